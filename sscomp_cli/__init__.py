"""Subspace clustering estimators, imported on first use so that ``sscomp --help`` starts at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sscomp_cli.methods import DSSC, LRSC, LSR, SCC, SSCBP, SSCOMP, EnSC

__version__ = "0.1.0"
__all__ = ["DSSC", "LRSC", "LSR", "SCC", "SSCBP", "SSCOMP", "EnSC"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("sscomp_cli.methods"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
