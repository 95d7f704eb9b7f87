"""Users' own files: tables and sheets, files of arrays, and folders of images."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from sscomp_cli.errors import InputError
from sscomp_cli.readers import label_file
from sscomp_cli.readers.arrays.containers import holds_arrays
from sscomp_cli.readers.arrays.matrices import read_matrices
from sscomp_cli.readers.arrays.variables import shape_of
from sscomp_cli.readers.label_file import LabelFile
from sscomp_cli.readers.labels import classes_of, paired
from sscomp_cli.readers.options import PointFile, ReadOptions
from sscomp_cli.readers.tables.text import read_table

__all__ = ["PointFile", "ReadOptions", "read_points"]

_FOREIGN = {
    **dict.fromkeys((".json", ".feather", ".rds", ".rdata", ".numbers"), "Save the table as CSV."),
    **dict.fromkeys((".pkl", ".pickle", ".pt", ".joblib"), "Pickles are never opened: use numpy.save or CSV."),
    **dict.fromkeys((".zip", ".tar", ".tgz", ".7z", ".bz2", ".xz"), "Unpack it first."),
}


def read_points(path: Path, options: ReadOptions, folder: Path = Path()) -> PointFile:
    """Finite float64 points as rows, with any labels. A file of labels is looked for from ``folder``."""
    path = Path(os.path.expanduser(path))
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if (suffix := path.suffix.lower()) in _FOREIGN and not path.is_dir():
        raise InputError(f"{path}: {suffix} files are not read. {_FOREIGN[suffix]}")
    given = None
    if separate := label_file.locate(options, folder):
        given, options = label_file.read_label_file(*separate, options), options.model_copy(update={"labels": None})
    try:
        found = _read(path, options, given)
    except InputError as error:
        if label_file.is_file_name(options.labels) and repr(options.labels) in str(error):
            raise InputError(f"The labels file {options.labels} does not exist. Check the path.") from None
        raise
    if given and (given.rows or not holds_arrays(path)):
        found = replace(found, labels=paired(given, found))
    convert = sparse.csr_array if sparse.issparse(found.points) else np.ascontiguousarray
    return _checked(replace(found, points=convert(found.points, dtype=np.float64)), path)


def _read(path: Path, options: ReadOptions, given: LabelFile | None) -> PointFile:
    if holds_arrays(path):
        return read_matrices(path, options, given)
    if options.points not in (None, "rows", "columns"):
        raise InputError(f"--points {options.points} is for a file with an array of three axes, which {path} is not.")
    if not path.is_dir():
        return read_table(path, options)
    if options.labels is not None:
        raise InputError(f"A folder of images has no column {options.labels!r}. Give --labels a file, or leave it out.")
    from sscomp_cli.readers.images.folder import read_images

    return read_images(path, options)


def _checked(found: PointFile, path: Path) -> PointFile:
    (n_points, dimension), labels = found.points.shape, found.labels
    if n_points < 2 or dimension < 2:
        raise InputError(f"{path} gives {n_points} point(s) with {dimension} feature(s); it takes at least 2 of each.")
    if not np.isfinite(found.points.data if sparse.issparse(found.points) else found.points).all():
        with np.errstate(invalid="ignore"):  # ∞ − ∞ is NaN, not 0
            row, column = (int(places[0]) for places in (found.points - found.points).nonzero())
        raise InputError(
            f"{path}: point {row + 1}, feature {column + 1} is {found.points[row, column]}. Fill it in or remove it."
        )
    if labels is None:
        return found
    if labels.shape != (n_points,):
        raise InputError(
            f"{path} has {n_points} points, but there are {shape_of(labels)} labels. Check --labels and --points."
        )
    return replace(found, labels=classes_of(labels, found.notes))
