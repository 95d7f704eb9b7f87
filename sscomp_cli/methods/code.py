"""Finding and loading the code of a user's method: `file.py:name` or `module:name`."""

import ast
import hashlib
import linecache
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, reduce
from importlib import import_module, metadata, util
from pathlib import Path
from types import ModuleType
from typing import Any

from sscomp_cli.errors import InputError, suggest

_loading = threading.RLock()
_added: list[str] = []  # the methods' folders at the end of sys.path, the latest first


@dataclass(frozen=True)
class Code:
    """A file's text is read once and travels with the tasks, so an edit during a run changes none of its trials."""

    origin: str  # a module's name, or a file's absolute path
    attribute: str
    identity: str  # a digest or a version, which changes when the code does
    source: bytes | None = field(default=None, repr=False)
    siblings: tuple[str, ...] = ()  # the modules beside the file that it imports

    def load(self) -> Any:
        try:
            with _loading:
                module = import_module(self.origin) if self.source is None else _executed(self)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.origin} could not be imported. {_explained(error, self.origin)}") from None
        try:
            return reduce(getattr, self.attribute.split("."), module)
        except AttributeError:
            known = [name for name, value in vars(module).items() if callable(value) and not name.startswith("_")]
            raise InputError(f"{self.origin} has no {self.attribute!r}. {suggest(self.attribute, known)}") from None


def names_code(name: str) -> bool:
    return ":" in name or name.endswith(".py")


def short_name(reference: str) -> str:
    """Without the folders, which results must not depend on."""
    return reference.replace("\\", "/").rpartition("/")[2]


def find_code(reference: str, folder: Path = Path()) -> Code:
    """A file is looked for from ``folder``, and so is a module before the installed ones."""
    origin, _, attribute = reference.rpartition(":")
    if not origin or not all(map(str.isidentifier, attribute.split("."))):
        raise InputError(f"{reference!r} should name a function or a clusterer, as mine.py:tsc or module:Name do.")
    if origin.endswith(".py"):
        return _of_file(folder / Path(origin).expanduser(), attribute)
    if not all(map(str.isidentifier, parts := origin.split("."))):
        raise InputError(f"{origin!r} is neither a module's name nor a file that ends in .py.")
    spec = None if parts[0] == "__main__" else util.find_spec(parts[0])
    if (path := folder.joinpath(*parts).with_suffix(".py")).is_file() and not (spec and len(parts) > 1):
        return _of_file(path, attribute)
    if spec:
        return Code(origin, attribute, _installed_identity(parts[0], spec.origin, spec.submodule_search_locations))
    raise InputError(f"There is no module {parts[0]!r} to import. Install it, or name its file, as in mine.py:tsc.")


def _of_file(path: Path, attribute: str) -> Code:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    path, source = path.absolute(), path.read_bytes()
    siblings = _imported_beside(source, path.parent, {path.stem: []})
    texts = [source, *(file.read_bytes() for name in sorted(siblings) for file in siblings[name])]
    return Code(str(path), attribute, _digest(texts), source, tuple(name for name in siblings if siblings[name]))


def _imported_beside(source: bytes, folder: Path, found: dict[str, list[Path]]) -> dict[str, list[Path]]:
    """Adds the files of the modules and packages in ``folder`` that the source imports, directly or not."""
    with suppress(SyntaxError, ValueError):  # loading reports it
        for node in ast.walk(ast.parse(source)):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            modules += [node.module] if isinstance(node, ast.ImportFrom) and node.module else []
            for name in (module.partition(".")[0] for module in modules):
                if name not in found and not name.startswith("sscomp"):
                    found[name] = [*folder.glob(f"{name}.py"), *sorted(folder.glob(f"{name}/**/*.py"))]
                    for file in found[name]:
                        _imported_beside(file.read_bytes(), folder, found)
    return found


def _installed_identity(package: str, file: str | None, folders: list[str] | None) -> str:
    """The version. Code that is not in site-packages can be edited without a new one, so it gets a digest too."""
    parts = [f"{name} {metadata.version(name)}" for name in sorted(set(_distributions().get(package, [])))]
    places = [Path(place) for place in folders or [file or ""] if place]
    if not parts or not all({"site-packages", "dist-packages"} & set(place.parts) for place in places):
        files = [path for place in places for path in ([place] if place.is_file() else sorted(place.rglob("*.py")))]
        parts.append(_digest([path.read_bytes() for path in files]))
    return ", ".join(parts)


_distributions = cache(metadata.packages_distributions)


def _digest(texts: list[bytes]) -> str:
    return hashlib.sha256(b"\0".join(texts).replace(b"\r\n", b"\n")).hexdigest()[:12]


def _executed(code: Code) -> ModuleType:
    """The module has a name of its own, so a file called `umap.py` can still import umap."""
    name, folder = f"_sscomp_method_{code.identity}", Path(code.origin).parent
    if name not in sys.modules and code.source is not None:
        _make_importable(folder, code.siblings)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = code.origin
        try:
            compiled = compile(code.source, code.origin, "exec")
            lines = util.decode_source(code.source).splitlines(keepends=True)
            linecache.cache[code.origin] = len(code.source), None, lines, code.origin  # for tracebacks
            exec(compiled, vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _make_importable(folder: Path, siblings: tuple[str, ...]) -> None:
    """Modules of these names that an earlier method loaded, or an earlier version of this one, must not stand in."""
    sys.path[:] = [place for place in sys.path if place not in _added]
    _added[:] = dict.fromkeys([str(folder)] * (str(folder) not in sys.path) + _added)
    sys.path.extend(_added)
    places = {folder, *map(Path, _added)}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in siblings and places & set(Path(module.__file__ or "").parents):
            del sys.modules[name]


def _explained(error: BaseException, origin: str) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == origin]
    guard = ' Put what it runs as a script under `if __name__ == "__main__":`.' * isinstance(error, SystemExit)
    return f"{f'Line {lines[-1]}: ' if lines else ''}{type(error).__name__}: {error}{guard}"
