"""A list of numbers in one cell, as JSON, Python, NumPy and torch print it."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from sscomp_cli.numerics.arrays import Array

_CALL = re.compile(r"(?s)(?:array|tensor)\((\[.*\])(?:,\s*\w+=.*)?\)")
_PUNCTUATION = str.maketrans(dict.fromkeys("[](){},", " "))
_SCALAR = re.compile(r"np\.\w+")
_ELISIONS = ("...", "…")


def _items(cell: str) -> list[str]:
    if cell.startswith(("array(", "tensor(")) and (call := _CALL.fullmatch(cell)):
        cell = call[1]
    if cell[:1] + cell[-1:] not in ("[]", "()", "{}"):
        return []
    return _SCALAR.sub("", cell).translate(_PUNCTUATION).replace("null", "nan").replace("None", "nan").split()


def as_vector(value: Any) -> Array | None:
    """The numbers of a list, or of its printed form. None for anything else."""
    if not isinstance(value, str | list | np.ndarray):
        return None
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = [item.tolist() if isinstance(item, np.ndarray) else item for item in value]
    try:
        vector = np.array(_items(value) if isinstance(value, str) else value, np.float64).ravel()
    except (ValueError, TypeError, OverflowError):
        return None
    return vector if len(vector) else None


def is_truncated(cell: str) -> bool:
    """Whether it is a list whose middle or end was lost in printing."""
    pieces = cell.removeprefix("array").removeprefix("tensor")
    if not pieces.startswith(("[", "(")) or not any(mark in pieces for mark in _ELISIONS):
        return False
    head = re.split(r"\.\.\.|…", pieces)[0].translate(_PUNCTUATION).split()
    return len(head) > 1 and as_vector(head[:-1]) is not None


def is_list(value: Any) -> bool:
    vector = as_vector(value)
    return len(vector) > 1 if vector is not None else isinstance(value, str) and is_truncated(value)


def stacked(values: Sequence[Any], is_gap: Sequence[bool]) -> Array | None:
    """A row for each value, marked as in a `Table`, if most are lists of one length."""
    present = [value for value, gap in zip(values, is_gap, strict=True) if not gap]
    if 2 * sum(map(is_list, present[:50])) <= len(present[:50]):
        return None
    vectors = list(map(as_vector, values))
    lengths = Counter(len(vector) for vector in vectors if vector is not None)
    width, count = lengths.most_common(1)[0] if lengths else (2**10, 0)  # all truncated, so they were long
    if 2 * count <= lengths.total() and count:
        return None
    rows = np.full((len(values), width), np.inf)
    rows[np.asarray(is_gap)] = np.nan
    for place, vector in enumerate(vectors):
        if vector is not None and len(vector) == width:
            rows[place] = vector
    return rows
