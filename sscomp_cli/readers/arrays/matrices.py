"""Points from a file of arrays."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import dense
from sscomp_cli.readers.arrays.containers import read_variables
from sscomp_cli.readers.arrays.layouts import Source, arranged, layout_of
from sscomp_cli.readers.arrays.variables import labels_name, points_name
from sscomp_cli.readers.label_file import LabelFile
from sscomp_cli.readers.labels import in_order
from sscomp_cli.readers.options import PointFile, ReadOptions, column_number, is_number, sized


def read_matrices(path: Path, options: ReadOptions, given: LabelFile | None) -> PointFile:
    """Labels ``given`` in another file help to tell the layout."""
    variables, notes = read_variables(path), list[str]()
    name = points_name(variables, path, options)
    array = sized(variables[name], path)
    labels = given and in_order(given, [*array.shape, math.prod(array.shape[1:])], notes)
    by_column = options.labels is not None and str(options.labels) not in variables and is_number(options.labels)
    if labels is None and not by_column and (chosen := labels_name(variables, array, path, options)):
        labels = dense(sized(variables[chosen], path)).squeeze()
        notes.append(f"The points are {name!r}, and the labels {chosen!r}.")
    elif len(variables) > 1:
        notes.append(f"The points are {name!r}.")
    source = Source(name, f"{path}: {name!r}", path.suffix.lower() == ".mat")
    layout = options.points or layout_of(array, labels, source)
    if layout == "rows" and labels is None and not options.points:
        notes.append("Each row is a point (--points says otherwise).")
    found = arranged(array, labels, layout, source, notes)
    width = found.points.shape[1]
    dropped = [_column(reference, width, path) for reference in options.ignore]
    if by_column:
        dropped.append(_column(str(options.labels), width, path))
        found = replace(found, labels=dense(found.points[:, dropped[-1:]]).ravel())
    if dropped:
        return replace(found, points=found.points[:, np.delete(np.arange(width), dropped)], image_shape=None)
    return found


def _column(reference: str | int, width: int, path: Path) -> int:
    if not is_number(reference):
        raise InputError(f"The columns of {path} have no names, so give a number in place of {reference!r}.")
    return column_number(reference, width, path)
