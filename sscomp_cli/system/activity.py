"""What a long fit is doing. The stages report it here, which costs nothing unless the command line is watching."""

from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")


@dataclass
class Activity:
    title: str = "Preparing"
    share_done: float | None = None


WATCHED: ContextVar[Activity | None] = ContextVar("activity", default=None)


def begin(title: str) -> None:
    if activity := WATCHED.get():
        activity.title = title


def tracked(items: Iterable[Item], total: int) -> Iterator[Item]:
    """Report how many have been dealt with, unless an outer loop already does."""
    activity = WATCHED.get()
    if activity is None or activity.share_done is not None:
        yield from items
        return
    try:
        activity.share_done = 0.0
        for done, item in enumerate(items, 1):
            yield item
            activity.share_done = min(1, done / total)
    finally:
        activity.share_done = None
