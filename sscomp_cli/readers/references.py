"""A column as a user names it: by its heading, or by its number."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from sscomp_cli.errors import InputError, UnknownNameError, suggest

Reference: TypeAlias = str | int


def find_column(reference: Reference, names: list[str], width: int, path: Path) -> int:
    """The column's place, from 0. A name in the header comes before a number."""
    places = columns_named(str(reference), names)
    if len(places) > 1:
        raise InputError(
            f"{path} has several columns {reference!r}. Give its number, as "
            f"{places[0] + 1}."
        )
    if places:
        return places[0]
    if is_number(reference):
        return column_number(reference, width, path)

    if any(names):
        hint = suggest(reference, filter(None, names))
    else:
        hint = "It has no header: give a number."
    raise UnknownNameError(f"{path} has no column {reference!r}. {hint}", reference)


def find_columns(
    references: Iterable[Reference], names: list[str], width: int, path: Path
) -> list[int]:
    """A text that is no column's name may list several, parted by commas."""
    places = []
    for reference in references:
        parts = [reference]
        if not columns_named(str(reference), names):
            parts = listed_in(reference)
        places += [find_column(part, names, width, path) for part in parts]
    return places


def listed_in(reference: Reference) -> list[Reference]:
    """The parts of a text such as "region, plan"."""
    if isinstance(reference, int) or "," not in reference:
        return [reference]
    return [part.strip() for part in reference.split(",") if part.strip()]


def column_title(name: str, place: int) -> str:
    """The title under which a column's ids are kept, and saved models look for them."""
    return name or f"column {place + 1}"


def columns_named(name: str, names: list[str]) -> list[int]:
    """The places of ``name`` among ``names``.

    Spacing never matters, and case only where it tells columns apart.
    """
    words = name.split()
    exact = [place for place, other in enumerate(names) if other.split() == words]
    if exact:
        return exact
    words = name.casefold().split()
    folded = map(str.casefold, names)
    return [place for place, other in enumerate(folded) if other.split() == words]


def column_number(reference: Reference, width: int, path: Path) -> int:
    """The place, from 0, of a column that is counted from 1, or from -1 at the end."""
    number = int(reference)
    if not 1 <= abs(number) <= width:
        raise InputError(
            f"{path} has no column {number}. Its columns are 1 to {width}, or -1 for "
            "the last."
        )
    if number > 0:
        return number - 1
    return width + number


def is_number(reference: Reference) -> bool:
    return str(reference).removeprefix("-").isdecimal()
