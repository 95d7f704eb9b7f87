"""The terminal: tables on standard output, and messages and progress on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Table

_LOG_EVERY = 30.0  # seconds between progress lines where there is no terminal to redraw
_console = Console(stderr=True, markup=False, emoji=False, highlight=False)


def say(message: str) -> None:
    _console.print(message, soft_wrap=True)


def print_table(table: Table) -> None:
    """At its natural width, since a number cut short is worse than a long line."""
    Console(markup=False, emoji=False, highlight=False, width=1000).print(table, crop=False)


def new_table(first: str, *others: str) -> Table:
    table = Table(first, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in others:
        table.add_column(heading, justify="right")
    return table


def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"


@contextmanager
def progress(title: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Show progress and the time left. Yields the function to call with each further amount done."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    live = _console.is_terminal
    bar = Progress(*columns, TextColumn("{task.fields[left]}"), console=_console, transient=True, disable=not live)
    task = bar.add_task(title, total=total, left="")
    started = logged = time.monotonic()
    done = 0

    def advance(amount: int) -> None:
        nonlocal done, logged
        done, now = done + amount, time.monotonic()
        left = f"about {duration((now - started) * max(total - done, 0) / done)} left" if total and done else ""
        bar.update(task, completed=done, left=left)
        if not live and now - logged > _LOG_EVERY:
            logged = now
            say(f"{title}: {done:,} of {total:,}, {left}" if total else f"{title}: {done:,}")

    if live:
        with bar:
            yield advance
    else:
        yield advance


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Yields the function that says what is happening: beside a spinner, or without a terminal, now and then."""
    logged = time.monotonic()

    def log(text: str) -> None:
        nonlocal logged
        if time.monotonic() - logged > _LOG_EVERY:
            logged = time.monotonic()
            say(text)

    if _console.is_terminal:
        with _console.status("") as status:
            yield status.update
    else:
        yield log
