"""A folder of .npy files that are the parts of one array."""

import re
from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.arrays.containers import read_variables
from sscomp_cli.readers.arrays.variables import shape_of
from sscomp_cli.readers.limits import check_count


def joined_shards(folder: Path, files: list[Path], by_columns: bool) -> Array:
    """The parts in the order of ``files``, one below the other or side by side."""
    _check_are_one_series(folder, files)
    axis = -1 if by_columns else 0
    parts: list[Array] = []
    n_values = 0
    for file in files:
        part = _matrix_in(file)
        if parts and _other_axes(part, axis) != _other_axes(parts[0], axis):
            raise InputError(
                f"{file} is {shape_of(part)}, and {files[0]} is {shape_of(parts[0])}, "
                "so they are no parts of one array. Move one out of the folder."
            )
        parts.append(part)
        n_values += part.size
        check_count(n_values, folder)
    return np.concatenate(parts, axis)


def _check_are_one_series(folder: Path, files: list[Path]) -> None:
    """The parts' names may differ only in their numbers, unlike X.npy and y.npy."""
    series: dict[str, Path] = {}
    for file in files:
        series.setdefault(re.sub(r"\d+", "", str(file.relative_to(folder))), file)
    if len(series) > 1:
        first, second, *_ = series.values()
        raise InputError(
            f"{folder} holds arrays with different names, such as {first} and "
            f"{second}. Give one file, or a folder whose arrays' names differ only in "
            "their numbers."
        )


def _matrix_in(file: Path) -> Array:
    variables = read_variables(file, notes=[])
    array = variables.get(file.stem)
    if not isinstance(array, np.ndarray) or array.ndim < 2:
        raise InputError(
            f"{file} is no matrix, so it cannot be a part of the points. Save a matrix "
            "with a row for each point."
        )
    return array


def _other_axes(part: Array, axis: int) -> list[int]:
    return np.delete(part.shape, axis).tolist()
