"""Importing the very version of a user's method that a run names, even in a process that has held others."""

import importlib
import linecache
import sys
import threading
import traceback
from contextlib import suppress
from functools import reduce
from importlib import util
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import psutil
from joblib.externals.loky import reusable_executor

from sscomp_cli.errors import InputError, suggest
from sscomp_cli.methods.code import Code, Modules, survey


class _Loaded(NamedTuple):
    module: ModuleType
    own_modules: dict[str, ModuleType]  # those of the user's that it was imported with


_lock = threading.RLock()
_loaded: dict[tuple[str, str], _Loaded] = {}  # by origin and identity
_added: list[str] = []  # the folders that were put on sys.path here


def load(code: Code) -> Any:
    """The function, class or instance."""
    try:
        with _lock:
            module = _module(code)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{code.origin} could not be imported. {_explained(error, code.origin)}") from None
    try:
        return reduce(getattr, code.attribute.split("."), module)
    except AttributeError:
        known = [name for name, value in vars(module).items() if callable(value) and not name.startswith("_")]
        raise InputError(f"{code.origin} has no {code.attribute!r}. {suggest(code.attribute, known)}") from None


def _module(code: Code) -> ModuleType:
    """Two methods may have modules of the same names, so each gets its own back before it runs."""
    if code.source is not None:
        _put_on_path(Path(code.origin))
    key = code.origin, code.identity
    if key not in _loaded:
        _loaded[key] = _imported(code)
    elif any(sys.modules.get(name) is not module for name, module in _loaded[key].own_modules.items()):
        sys.modules.update(_loaded[key].own_modules)
        _stop_joblib_workers()
    return _loaded[key].module


def _imported(code: Code) -> _Loaded:
    importlib.invalidate_caches()
    identity, editable = survey(code.origin, code.source)
    if identity != code.identity:
        raise InputError(
            f"The run began with {code.origin} at {code.identity}, but this worker finds {identity}. Give every "
            "worker the same code, and do not edit it during a run."
        )
    if code.source is not None:
        _forget(editable)
        module = _executed(Path(code.origin), code.source, code.identity)
    else:
        _refresh(code, editable)
        module = importlib.import_module(code.origin)
    if code.source is None and not editable:  # an installed package
        return _Loaded(module, {})
    _stop_joblib_workers()
    names = {module.__name__, *editable}
    return _Loaded(module, {name: sys.modules[name] for name in list(sys.modules) if name.partition(".")[0] in names})


def _refresh(code: Code, editable: Modules) -> None:
    """Forget an importable module if it may have changed since this process imported it."""
    package = code.origin.partition(".")[0]
    was_loaded = any(origin == code.origin for origin, _ in _loaded)
    if package not in sys.modules:
        _forget(editable)
    elif editable and not package.startswith("sscomp"):
        if was_loaded or _changed_since_start([file for files in editable.values() for file in files]):
            _forget(editable)
    elif was_loaded or _is_outdated(sys.modules[package], code):  # compiled code cannot be imported twice
        raise InputError(
            f"{package} was upgraded after this process imported it. Restart the notebook's kernel or the workers."
        )


def _is_outdated(package: ModuleType, code: Code) -> bool:
    file, version = getattr(package, "__file__", None), getattr(package, "__version__", None)
    is_rewritten = file is not None and _changed_since_start([Path(file)])
    return is_rewritten and isinstance(version, str) and version not in code.identity


def _changed_since_start(files: list[Path]) -> bool:
    started = psutil.Process().create_time() - 2  # it is known only to about a second
    return any(max(file.stat().st_mtime, file.stat().st_ctime) >= started for file in files)


def _forget(modules: Modules) -> None:
    """Drop the user's modules of these names, and bytecode that an edit within the same second would not outdate."""
    files = [file for files in modules.values() for file in files]
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in modules and _is_users(module, files):
            del sys.modules[name]
    for file in files:
        _drop_old_bytecode(file)


def _is_users(module: ModuleType, files: list[Path]) -> bool:
    """And not a library that happens to have the name of a file in the user's folder."""
    file = getattr(module, "__file__", None)
    if file is None:
        return hasattr(module, "__path__")  # a package without __init__.py
    return Path(file) in files or any(module in loaded.own_modules.values() for loaded in _loaded.values())


def _drop_old_bytecode(file: Path) -> None:
    with suppress(OSError):
        compiled = Path(util.cache_from_source(str(file)))
        if compiled.stat().st_mtime_ns <= file.stat().st_ctime_ns:
            compiled.unlink()


def _is_name_taken(path: Path) -> bool:
    """Whether a library has the file's name. A file called `umap.py` must still be able to import umap."""
    if not path.stem.isidentifier() or path.stem in {*sys.stdlib_module_names, "__main__"}:
        return True
    libraries = [place for place in sys.path if place not in _added and Path(place).absolute() != path.parent]
    spec = PathFinder.find_spec(path.stem, libraries)
    return spec is not None and spec.origin is not None


def _put_on_path(path: Path) -> None:
    """First, as `python file.py` has it, unless the file would then hide a library."""
    folder = str(path.parent)
    if folder not in sys.path:
        sys.path.append(folder)
        _added.append(folder)
    if sys.path[0] != folder and not (path.stem.isidentifier() and _is_name_taken(path)):
        sys.path.remove(folder)
        sys.path.insert(0, folder)


def _executed(path: Path, source: bytes, identity: str) -> ModuleType:
    """Under the file's own name if that is free, since joblib's workers and numba's cache import it by name."""
    name = f"_sscomp_method_{identity}" if _is_name_taken(path) else path.stem
    spec = util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = util.module_from_spec(spec)
    _drop_old_bytecode(path)
    try:
        compiled = compile(source, str(path), "exec")
        lines = util.decode_source(source).splitlines(keepends=True)
        linecache.cache[str(path)] = len(source), None, lines, str(path)  # for tracebacks
        exec(compiled, vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _stop_joblib_workers() -> None:
    """joblib keeps its workers between calls, and they would keep their old modules and their old path."""
    if (executor := getattr(reusable_executor, "_executor", None)) is not None:
        executor.shutdown(wait=True)


def _explained(error: BaseException, origin: str) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == origin]
    text = f"{type(error).__name__}: {error}"
    if isinstance(error, SystemExit):
        text += ' Put what it runs as a script under `if __name__ == "__main__":`.'
    return f"Line {lines[-1]}: {text}" if lines else text
