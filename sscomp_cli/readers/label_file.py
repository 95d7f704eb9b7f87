"""Labels that come in a file of their own."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.readers.containers import ARRAY_SUFFIXES, read_variables
from sscomp_cli.readers.numbers import is_numeric
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.table import canonical_labels, read_lines
from sscomp_cli.solvers.arrays import Array

_INDEXED = re.compile(r'"?(\d+)"?[,;\t](.+)')


def labels_file(options: ReadOptions, folder: Path = Path()) -> Path | None:
    """The file that `labels` names, if it names one rather than a column or a variable."""
    path = folder / str(options.labels)
    return path if path.suffix and len(path.name) < 200 and path.is_file() else None


def read_labels(path: Path, options: ReadOptions) -> Array:
    """The first may still be a heading, which only the number of points can tell: see `without_heading`."""
    if path.suffix.lower() in ARRAY_SUFFIXES:
        arrays = list(read_variables(path).values())
        if len(arrays) != 1 or arrays[0].size != max(arrays[0].shape, default=0):
            raise InputError(f"{path} should hold a single vector of labels.")
        return arrays[0].ravel()
    lines = [line.strip() for line in read_lines(path, options.encoding)[0] if line.strip()]
    cells = [cell.strip().strip('"') for cell in _without_index(lines)]
    if len(cells) > 1 and not is_numeric(cells[0]) and all(map(is_numeric, cells[1:])):
        cells = cells[1:]
    if len(set(cells)) == len(cells):
        raise InputError(f"{path} should hold one label per line and nothing else, but no two of its lines are alike.")
    return canonical_labels(cells)


def _without_index(lines: list[str]) -> list[str]:
    """Rid of a first column that counts up, as pandas and R write it. Any other might mean another order."""
    matches = [match for line in lines if (match := _INDEXED.fullmatch(line))]
    if len(matches) < max(2, len(lines) - 1) or (np.diff([float(match[1]) for match in matches]) != 1).any():
        return lines
    return [match[2] for match in matches]


def without_heading(labels: Array, counts: Collection[int], notes: list[str]) -> Array:
    """Drop the first of one label too many, if it is unlike the rest or is 0, pandas' name for a column."""
    if len(labels) in counts or len(labels) - 1 not in counts:
        return labels
    if labels[0] != 0 and np.count_nonzero(labels == labels[0]) > 1:
        return labels
    notes.append("The labels are one more than the points, so the first was taken as their heading.")
    return labels[1:]
