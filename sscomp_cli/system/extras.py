"""Imports of optional dependencies."""

from importlib import import_module
from types import ModuleType

from sscomp_cli.errors import InputError
from sscomp_cli.system.shortage import raise_if_out_of_memory


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise_if_out_of_memory(error)
        raise InputError(
            f"This needs {module}, which comes with the {extra!r} extra ({error}). "
            f'In a clone of sscomp, run: pip install ".[{extra}]"'
        ) from error
