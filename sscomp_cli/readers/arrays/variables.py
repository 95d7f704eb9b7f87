"""Telling which array of a file holds the points, and which the labels."""

import math
import re
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

from sscomp_cli.errors import InputError, UnknownNameError, suggest
from sscomp_cli.numerics.arrays import Array, Matrix, dense
from sscomp_cli.readers.limits import sized
from sscomp_cli.readers.options import ReadOptions

# A file's arrays. A field of a struct or group is named struct.field, and the matrices
# of a MATLAB cell array are cell{1}, cell{2} and so on.
Variables: TypeAlias = dict[str, Matrix]
# A struct or group as it is read: arrays, further groups, and values of other kinds.
Group: TypeAlias = dict[str, Any]

# The usual names, the likeliest first.
_POINT_NAMES = (
    "fea",
    "x",
    "data",
    "features",
    "points",
    "embeddings",
    "embedding",
    "images",
    "y",
)
_LABEL_NAMES = (
    "gnd",
    "y",
    "labels",
    "label",
    "target",
    "targets",
    "truth",
    "gt",
    "classes",
    "class",
)
_MOST_ONE_HOT_CLASSES = 1000
_MOST_LISTED = 30  # variables that a message names


class Fits(Protocol):
    """Whether labels suit the points. ``is_usual`` says that their name is usual."""

    def __call__(self, labels: Array, is_usual: bool) -> bool: ...


def short(name: str) -> str:
    """In lower case, without the struct or group around it or a cell's number."""
    without_number = re.sub(r"\{\d+\}", "", name)
    return without_number.rpartition(".")[2].lower()


def shape_of(array: Matrix) -> str:
    return " × ".join(map(str, array.shape))


def listing(variables: Variables) -> str:
    if not variables:
        return "nothing"
    listed = list(variables.items())[:_MOST_LISTED]
    return ", ".join(f"{name} ({shape_of(array)})" for name, array in listed)


def _n_long_axes(array: Matrix) -> int:
    return sum(length > 1 for length in array.shape)


def _is_real(array: Matrix) -> bool:
    return array.dtype.kind in "biuf"


def _is_in_cell_array(name: str) -> bool:
    return "{" in name


def is_map_of(labels: Matrix, cube: Matrix) -> bool:
    """Whether ``labels`` has a class for each pixel. The bands come last or first."""
    if cube.ndim != 3 or _n_long_axes(labels) != 2:
        return False
    if labels.shape not in (cube.shape[:2], cube.shape[1:]) or not _is_real(labels):
        return False
    fractions = np.nan_to_num(dense(labels) % 1)
    return not fractions.any()


def resolved(name: str, variables: Variables) -> str:
    """The full name, if only one struct or group has such a field."""
    fields = [full for full in variables if full.endswith(f".{name}")]
    if name not in variables and len(fields) == 1:
        return fields[0]
    return name


def with_shared_cells(variables: Variables) -> Variables:
    """A cell array whose cells all hold the same vector is that vector too.

    Files with several views of the points often repeat the labels for each view.
    """
    cell_arrays: dict[str, list[Matrix]] = {}
    for name, array in variables.items():
        if name.endswith("}"):
            cell_arrays.setdefault(name.rpartition("{")[0], []).append(array)

    shared = {}
    for name, cells in cell_arrays.items():
        if not all(_n_long_axes(cell) == 1 for cell in cells):
            continue
        vectors = [np.ravel(dense(cell)) for cell in cells]
        if all(np.array_equal(vector, vectors[0]) for vector in vectors):
            shared[name] = vectors[0]
    return variables | shared


def usual_labels(variables: Variables) -> list[str]:
    """The variables that are named as labels usually are, the likeliest first."""
    names = [name for name in variables if not _is_in_cell_array(name)]
    usual = [name for name in names if short(name) in _LABEL_NAMES]
    return sorted(usual, key=lambda name: _LABEL_NAMES.index(short(name)))


def lone_vector(variables: Variables) -> Matrix | None:
    """The file's vector of numbers as a row, if it has just one, and no matrix."""
    arrays = [array for array in variables.values() if _n_long_axes(array) > 0]
    numeric = list(filter(_is_real, arrays))
    if len(numeric) == 1 and _n_long_axes(numeric[0]) == 1:
        return numeric[0].reshape(1, -1)
    return None


def points_name(variables: Variables, path: Path, options: ReadOptions) -> str:
    """The name of the variable that holds the points."""
    matrices = {
        name: array
        for name, array in variables.items()
        if _n_long_axes(array) > 1 and _is_real(array)
    }
    if not matrices:
        raise InputError(
            f"{path} has no matrix of real numbers to cluster. It holds "
            f"{listing(variables)}."
        )
    if options.variable:
        return _named_points(options.variable, matrices, path)
    if "X" in matrices and "obs._index" in variables:
        return "X"  # as AnnData states, whatever its layers are called

    names = _likeliest_points(matrices)
    if len(names) > 1:
        raise InputError(
            f"{path} holds several matrices: {listing(matrices)}. Pick one with "
            "--variable (in a config, `variable`)."
        )
    return names[0]


def _named_points(name: str, matrices: Variables, path: Path) -> str:
    full_name = resolved(name, matrices)
    if full_name not in matrices:
        message = f"{path} has no matrix {name!r}. {suggest(name, matrices)}"
        raise UnknownNameError(message, name)
    return full_name


def _likeliest_points(matrices: Variables) -> list[str]:
    """The matrices with the likeliest usual name, or else those outside cell arrays.

    A map of a cube's classes is never the points.
    """
    cubes = [array for array in matrices.values() if array.ndim == 3]
    names = []
    for name, array in matrices.items():
        if not any(is_map_of(array, cube) for cube in cubes):
            names.append(name)

    for usual in _POINT_NAMES:
        called_so = [name for name in names if short(name) == usual]
        if called_so:
            return called_so
    outside_cells = [name for name in names if not _is_in_cell_array(name)]
    return outside_cells or names


def _possible_labels(variables: Variables, points: Matrix) -> Variables:
    return {
        name: array
        for name, array in variables.items()
        if _n_long_axes(array) == 1
        or is_map_of(array, points)
        or (array is not points and _is_one_hot(array))
    }


def _is_one_hot(array: Matrix) -> bool:
    """Whether each point has a 1 under its class, and 0 or −1 under the others.

    The points run along the longer axis. A point with no 1 has no class.
    """
    if array.ndim != 2 or not _is_real(array) or array.shape[0] == array.shape[1]:
        return False
    if not 2 <= min(array.shape) <= _MOST_ONE_HOT_CLASSES:
        return False
    is_one = array == 1
    n_others = max((array == -1).sum(), math.prod(array.shape) - (array != 0).sum())
    if is_one.sum() + n_others != math.prod(array.shape):
        return False
    ones_of_points = is_one.sum(axis=int(np.argmin(array.shape)))
    return bool(ones_of_points.max() == 1)


def labels_in(variable: Matrix, path: Path) -> Array:
    """The variable as a dense array, without axes of length 1.

    One-hot labels become the numbers of their classes, from 1.
    """
    labels = dense(sized(variable, path)).squeeze()
    if not _is_one_hot(labels):
        return labels
    class_axis = int(np.argmin(labels.shape))
    has_class = labels.max(axis=class_axis) == 1
    return np.where(has_class, labels.argmax(axis=class_axis) + 1, np.nan)


def named_labels(
    name: str, variables: Variables, points: Matrix, path: Path, notes: list[str]
) -> str:
    """The full name of the labels that the user named."""
    full_name = resolved(name, variables)
    if full_name not in _possible_labels(variables, points):
        problem = (
            f"{path} has no vector or map of labels {name!r}. It holds "
            f"{listing(variables)}."
        )
        # The notes may say why that very variable was skipped.
        raise UnknownNameError(" ".join([problem, *notes]), name)
    return full_name


def guessed_labels(
    variables: Variables, points: Matrix, path: Path, notes: list[str], fits: Fits
) -> str | None:
    """The name of the labels: a usual one that fits, or else the only one that fits."""
    possible = {
        name: labels_in(variable, path)
        for name, variable in _possible_labels(variables, points).items()
    }
    usual = usual_labels(possible)
    for name in usual:
        if fits(possible[name], is_usual=True):
            return name
        notes.append(
            f"Did not take {name!r} for the labels: its {shape_of(possible[name])} "
            "values do not fit."
        )

    fitting = []
    for name, labels in possible.items():
        # Without a usual name, a one-hot matrix may be some category's features.
        if name in usual or _is_in_cell_array(name) or _is_one_hot(variables[name]):
            continue
        could_be_classes = 1 < len(np.unique(labels)) <= labels.size / 2
        if could_be_classes and fits(labels, is_usual=False):
            fitting.append(name)
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        notes.append(
            f"Any of {', '.join(fitting[:10])} could be the labels, so none was taken "
            "(see --labels)."
        )
    return None
