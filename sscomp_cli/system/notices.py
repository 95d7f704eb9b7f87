"""Warnings that can be collected for one fit. Python's own recorder is shared by all threads."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Notice(NamedTuple):
    category: type[Warning]
    message: str


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Add to the notices being collected, or else warn at the line that called into this package."""
    if (notices := _collected.get()) is not None:
        notices.append(Notice(category, message))
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("sscomp_cli."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    notices: list[Notice] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)
