"""Telling which array of a file holds the points, which the labels, and which way round the points lie."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from sscomp_cli.errors import InputError, suggest
from sscomp_cli.readers.containers import read_variables
from sscomp_cli.readers.label_file import without_heading
from sscomp_cli.readers.options import PointFile, ReadOptions, column_number, is_number, sized
from sscomp_cli.solvers.arrays import Array, dense

_POINT_NAMES = ("fea", "x", "data", "features", "points", "images", "y")
_LABEL_NAMES = ("gnd", "y", "labels", "label", "target", "targets", "truth", "gt", "classes", "class")
_ORIENT = "Say which with --points rows or --points columns (in a config, `points`)."


def read_matrices(path: Path, options: ReadOptions, labels: Array | None) -> PointFile:
    """``labels`` are those from another file, if any."""
    variables = read_variables(path)
    notes: list[str] = []
    name = _points_name(variables, path, options)
    array = sized(variables[name], path)
    if labels is not None:
        labels = without_heading(labels, [*array.shape, math.prod(array.shape[1:])], notes)
    by_column = options.labels is not None and str(options.labels) not in variables and is_number(options.labels)
    if labels is None and not by_column and (found := _labels_name(variables, array, path, options)):
        labels = dense(sized(variables[found], path)).ravel()
        notes.append(f"The points are {name!r}, and the labels {found!r}.")
    elif len(variables) > 1:
        notes.append(f"The points are {name!r}.")
    is_matlab = path.suffix.lower() == ".mat"
    if array.ndim == 3 and is_matlab and not options.points and not _labels_slices(labels, array):
        pixels, images, subjects = array.shape
        notes.append(f"Read as {pixels} pixels × {images} images × {subjects} subjects (--points says otherwise).")
        labels = np.arange(1, subjects + 1) if labels is None else labels
        each = np.repeat(labels, images) if len(labels) == subjects else labels
        return PointFile(array.T.reshape(-1, pixels), each, notes)
    conventional = not is_matlab or _short(name) == "fea"
    if (options.points or _orientation(array, labels, conventional, f"{path}: {name!r}")) == "columns":
        notes.append(f"The points run along the last axis of the {' × '.join(map(str, array.shape))} array.")
        array = array.T.tocsr() if sparse.issparse(array) else np.moveaxis(array, -1, 0)
    elif labels is None and not options.points:
        notes.append("Each row is a point (--points columns says otherwise).")
    points, shape = (
        array if array.ndim == 2 else array.reshape(len(array), -1),
        array.shape[1:] if array.ndim == 3 else None,
    )
    dropped = [_column(reference, points.shape[1], path) for reference in options.ignore]
    if by_column:
        dropped.append(_column(str(options.labels), points.shape[1], path))
        labels = dense(points[:, dropped[-1:]]).ravel()
    return PointFile(
        points[:, np.delete(np.arange(points.shape[1]), dropped)] if dropped else points, labels, notes, None, shape
    )


def _labels_slices(labels: Array | None, array: Array) -> bool:
    """Whether there is a label for each image of a stack. Labels that all differ name subjects instead."""
    return labels is not None and len(labels) in array.shape and len(np.unique(labels)) < len(labels)


def _column(reference: str | int, width: int, path: Path) -> int:
    if not is_number(reference):
        raise InputError(f"The columns of {path} have no names, so give a number in place of {reference!r}.")
    return column_number(reference, width, path)


def _short(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _n_long_axes(array: Any) -> int:
    return sum(length > 1 for length in array.shape)


def _listing(variables: dict[str, Any]) -> str:
    return ", ".join(f"{name} ({' × '.join(map(str, array.shape))})" for name, array in variables.items()) or "nothing"


def _points_name(variables: dict[str, Any], path: Path, options: ReadOptions) -> str:
    matrices = {
        name: array for name, array in variables.items() if _n_long_axes(array) > 1 and array.dtype.kind in "biuf"
    }
    if not matrices:
        raise InputError(f"{path} has no matrix of real numbers to cluster. It holds {_listing(variables)}.")
    if options.variable:
        if options.variable not in matrices:
            raise InputError(f"{path} has no matrix {options.variable!r}. {suggest(options.variable, matrices)}")
        return options.variable
    for names in [*([name for name in matrices if _short(name) == usual] for usual in _POINT_NAMES), list(matrices)]:
        if len(names) == 1:
            return names[0]
    raise InputError(
        f"{path} holds several matrices: {_listing(matrices)}. Pick one with --variable (in a config, `variable`)."
    )


def _labels_name(variables: dict[str, Any], points: Array, path: Path, options: ReadOptions) -> str | None:
    vectors = {name: array for name, array in variables.items() if _n_long_axes(array) == 1}
    if options.labels is not None:
        if str(options.labels) not in vectors:
            raise InputError(
                f"{path} has no vector of labels {options.labels!r}, and no file has that name. "
                f"It holds {_listing(variables)}."
            )
        return str(options.labels)
    if usual := [name for wanted in _LABEL_NAMES for name in vectors if _short(name) == wanted]:
        return usual[0]
    fitting = [
        name
        for name, vector in vectors.items()
        if max(vector.shape) in points.shape and 1 < len(np.unique(dense(sized(vector, path)))) <= max(vector.shape) / 2
    ]
    return fitting[0] if len(fitting) == 1 else None


def _orientation(array: Array, labels: Array | None, conventional: bool, where: str) -> str:
    shape = " × ".join(map(str, array.shape))
    if labels is None:
        if conventional:
            return "rows"
        raise InputError(f"{where} is {shape}, and without labels its points could be rows or columns. {_ORIENT}")
    as_rows, as_columns = array.shape[0] == len(labels), array.shape[-1] == len(labels)
    if as_rows and as_columns:
        raise InputError(f"{where} is {shape}, so it is ambiguous whether its points are rows or columns. {_ORIENT}")
    if not as_rows and not as_columns:
        raise InputError(
            f"{where} is {shape}, which does not fit {len(labels)} labels. Name the right ones with --labels."
        )
    return "rows" if as_rows else "columns"
