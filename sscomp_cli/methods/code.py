"""Finding the code of a user's method, `file.py:name` or `module:name`, and what identifies its version."""

import ast
import hashlib
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata, util
from pathlib import Path

from sscomp_cli.errors import InputError

Modules = dict[str, list[Path]]  # the files of each top-level module or package


@dataclass(frozen=True)
class Code:
    """A file's text is read once and travels with the tasks, so an edit during a run changes none of its trials."""

    origin: str  # a module's name, or a file's absolute path
    attribute: str
    identity: str  # a digest or a version, which changes when the code does
    source: bytes | None = field(default=None, repr=False)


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
    parts = origin.split(".")
    if not all(map(str.isidentifier, parts)):
        raise InputError(f"{origin!r} is neither a module's name nor a file that ends in .py.")
    is_importable = parts[0] != "__main__" and util.find_spec(parts[0]) is not None
    path = folder.joinpath(*parts).with_suffix(".py")
    if path.is_file() and not (is_importable and len(parts) > 1):
        return _of_file(path, attribute)
    if is_importable:
        return Code(origin, attribute, survey(origin, None)[0])
    raise InputError(f"There is no module {parts[0]!r} to import. Install it, or name its file, as in mine.py:tsc.")


def _of_file(path: Path, attribute: str) -> Code:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    origin, source = str(path.absolute()), path.read_bytes()
    return Code(origin, attribute, survey(origin, source)[0], source)


def survey(origin: str, source: bytes | None) -> tuple[str, Modules]:
    """The identity of the code as this machine has it now, and the modules that the user can edit in it.

    An installed package is known by its version. Other code is known by a digest, which takes in the modules beside
    it that it imports.
    """
    if source is not None:
        path = Path(origin)
        siblings = _imported_beside([source], path.parent, {path.stem: []})
        return _digest([source, *_texts(siblings)]), siblings
    package = origin.partition(".")[0]
    spec = util.find_spec(package)
    if spec is None:
        raise ModuleNotFoundError(f"No module named {package!r}")
    places = [Path(place) for place in spec.submodule_search_locations or [spec.origin or ""] if place]
    versions = [f"{name} {metadata.version(name)}" for name in sorted(set(_distributions().get(package, [])))]
    if not places or (versions and all({"site-packages", "dist-packages"} & set(place.parts) for place in places)):
        return ", ".join(versions), {}
    modules = {package: [path for place in places for path in _files_at(place)]}
    modules = _imported_beside(_texts(modules), places[0].parent, modules)
    return ", ".join([*versions, _digest(_texts(modules))]), modules


_distributions = cache(metadata.packages_distributions)


def _files_at(place: Path) -> list[Path]:
    return [place] if place.is_file() else sorted(place.rglob("*.py"))


def _imported_beside(sources: list[bytes], folder: Path, known: Modules) -> Modules:
    """The ``known`` modules, and those in ``folder`` that the sources import, directly or not."""
    found, pending = dict(known), list(sources)
    while pending:
        for name in _imported_names(pending.pop()):
            if name not in found and not name.startswith("sscomp"):
                found[name] = [*folder.glob(f"{name}.py"), *sorted(folder.glob(f"{name}/**/*.py"))]
                pending += [file.read_bytes() for file in found[name]]
    return {name: files for name, files in found.items() if files}


def _imported_names(source: bytes) -> list[str]:
    modules = []
    with suppress(SyntaxError, ValueError):  # loading reports it
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                modules += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                modules.append(node.module)
    return [module.partition(".")[0] for module in modules]


def _texts(modules: Modules) -> list[bytes]:
    return [file.read_bytes() for name in sorted(modules) for file in modules[name]]


def _digest(texts: list[bytes]) -> str:
    return hashlib.sha256(b"\0".join(texts).replace(b"\r\n", b"\n")).hexdigest()[:12]
