"""From labels as they are spelt to classes."""

import re
import unicodedata
from collections import Counter

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.cells import as_text
from sscomp_cli.readers.tables.numbers import parse_any_mark
from sscomp_cli.system.text import printable

UNLABELLED = {
    "",
    "NA",
    "N/A",
    "n/a",
    "<NA>",
    "#N/A",
    "NaN",
    "nan",
    "NAN",
    "NULL",
    "null",
}
_EXACT_BELOW = 2**53  # from here on, a float cannot hold every whole number
_LONGEST_NAME = 40  # of a class, when it is printed


def classes_of(labels: Array, notes: list[str]) -> Array:
    """The true classes, masked where a point has none, with a note on their sizes."""
    classes = _spelt_alike(labels, notes)
    if not classes.count():
        raise InputError("Every label is empty or NA. Check --labels, or leave it out.")

    _, sizes = np.unique(classes.compressed(), return_counts=True)
    size_range = f"{sizes.min():,}"
    if sizes.max() > sizes.min():
        size_range += f" to {sizes.max():,}"
    noun = "classes" if len(sizes) > 1 else "class"
    notes.append(f"Found {len(sizes):,} {noun}, of {size_range} points.")

    n_unlabelled = len(classes) - classes.count()
    if n_unlabelled:
        notes.append(
            f"{n_unlabelled:,} points are unlabelled. They are clustered, but not "
            "scored."
        )
    return classes


def known_classes(cells: Array, notes: list[str]) -> tuple[Array, list[str]]:
    """Each point's place among the names, or −1; and the names as they were typed."""
    spellings = [as_text(cell).strip() for cell in cells.tolist()]
    filled = (cell for cell in spellings if cell not in UNLABELLED)
    if all(re.fullmatch(r"-?\d+\.0", cell) for cell in filled):
        # In pandas, empty cells turn a column of whole numbers into floats.
        spellings = [cell.removesuffix(".0") for cell in spellings]

    unlabelled = unlabelled_among(spellings, notes)
    if not unlabelled:  # a file with no empty cell may use −1 instead, as Python does
        unlabelled = {"-1"}
    known_rows = [row for row, cell in enumerate(spellings) if cell not in unlabelled]
    if not known_rows:
        raise InputError(
            "--known names no class: all its cells are empty. Fill in a few, or leave "
            "it out."
        )

    places, names = numbered([spellings[row] for row in known_rows], notes)
    known = np.full(len(spellings), -1)
    known[known_rows] = places
    notes.append(f"{len(known_rows):,} points are known, of {len(names):,} classes.")
    return known, names


def numbered(cells: list[str], notes: list[str]) -> tuple[Array, list[str]]:
    """Each cell's place among the sorted names, and the names."""
    typed = list(map(_tidy, cells))
    corrections = _misspellings(Counter(typed), notes)

    names = sorted(set(typed) - corrections.keys())
    are_numbers = not np.isnan([parse_any_mark(name) for name in names]).any()
    if are_numbers:
        names.sort(key=parse_any_mark)

    places = {name: place for place, name in enumerate(names)}
    return np.array([places[corrections.get(name, name)] for name in typed]), names


def unlabelled_among(spellings: list[str], notes: list[str]) -> set[str]:
    """The spellings that mean no class.

    Where empty cells mean that, NA is a name, as North America's is.
    """
    unlabelled = UNLABELLED.intersection(spellings)
    if {"", "NA"} <= unlabelled:
        notes.append(
            "NA was taken for a class, since empty cells stand for none. If it is "
            "none, empty its cells."
        )
        unlabelled.remove("NA")
    return unlabelled


def class_name(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value)


def class_shares(labels: Array) -> list[tuple[str, float]]:
    """Each class's name and share of the labelled points, the commonest first.

    The names are safe to print.
    """
    classes, counts = np.unique(np.ma.compressed(labels), return_counts=True)
    names = [printable(class_name(value), _LONGEST_NAME) for value in classes.tolist()]
    commonest_first = np.argsort(-counts, kind="stable")
    return [(names[place], counts[place] / counts.sum()) for place in commonest_first]


def _spelt_alike(labels: Array, notes: list[str]) -> np.ma.MaskedArray:
    """A masked array of numbers or text, with one spelling for each class."""
    values = np.ma.getdata(labels)
    is_text = values.dtype.kind in "SUO"
    if not is_text:
        return np.ma.masked_invalid(labels)

    spellings, codes = np.unique(values.astype(str), return_inverse=True)
    counts = np.bincount(codes)
    trimmed = np.char.strip(spellings)
    unlabelled = unlabelled_among(trimmed.tolist(), notes)
    is_class = ~np.isin(trimmed, list(unlabelled))

    names = _names(spellings[is_class].tolist(), counts[is_class].tolist(), notes)
    name_of_code = np.zeros(len(spellings), names.dtype)
    name_of_code[is_class] = names
    return np.ma.array(name_of_code[codes], mask=~is_class[codes])


def _names(spellings: list[str], counts: list[int], notes: list[str]) -> Array:
    """The class of each spelling: a number if all can be numbers, and otherwise text.

    1 and 1.0 are one class, and so are texts that a reader could not tell apart. But
    1.1 and 1.10 are two classes.
    """
    numbers = np.array([parse_any_mark(spelling) for spelling in spellings])
    names = []
    for spelling, number in zip(spellings, numbers.tolist(), strict=True):
        is_whole = abs(number) < _EXACT_BELOW and number.is_integer()
        # 1e+03 is a number as programs write it, but 1E3 may be a code.
        if is_whole and "e" not in spelling.lower().replace("e+", ""):
            names.append(f"{number:.0f}")
        else:
            names.append(_tidy(spelling))

    are_numbers = (np.abs(numbers) < _EXACT_BELOW).all()
    if are_numbers and len(set(names)) == len(set(numbers)):
        return numbers

    sizes = Counter[str]()
    for name, count in zip(names, counts, strict=True):
        sizes[name] += count
    corrections = _misspellings(sizes, notes)
    return np.array([corrections.get(name, name) for name in names])


def _misspellings(sizes: Counter[str], notes: list[str]) -> dict[str, str]:
    """The rare variants of the classes' names, each with the usual name.

    If any variant is common, as Aa is beside AA, then form matters in this file, and
    nothing is a misspelling.
    """
    commonest: dict[str, str] = {}  # of the names with each bare form
    for name, _ in sizes.most_common():
        commonest.setdefault(bare_form(name), name)
    variants = {}
    for name in sizes:
        usual = commonest[bare_form(name)]
        if usual != name:
            variants[name] = usual
    if not variants:
        return {}

    would_leave_one_class = len(commonest) == 1
    for name, usual in variants.items():
        if would_leave_one_class or sizes[name] > _most_slips(sizes[usual]):
            notes.append(
                f"Labels that differ only in case or form, such as {name!r} and "
                f"{usual!r}, are kept apart."
            )
            return {}

    n_rows = sum(sizes[name] for name in variants)
    noun = "labels" if n_rows > 1 else "label"
    name, usual = next(iter(variants.items()))
    notes.append(f"Corrected {n_rows} misspelt {noun}, such as {name!r} to {usual!r}.")
    return variants


def _most_slips(n_usual: int) -> float:
    """How often a variant may occur and still be a slip, beside the usual name."""
    if n_usual <= 5:
        return 1
    if n_usual <= 25:
        return n_usual / 5
    if n_usual <= 100:
        return 5
    return n_usual / 20


def _tidy(spelling: str) -> str:
    """Without the differences that a reader cannot see."""
    return " ".join(unicodedata.normalize("NFC", spelling).split())


def bare_form(name: str) -> str:
    """Without case, spaces or a full stop at the end."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(folded.split()).rstrip(".")
