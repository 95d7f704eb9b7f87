"""Users' own files: tables, NumPy and MATLAB arrays, and folders of images."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from sscomp_cli.errors import InputError
from sscomp_cli.readers.containers import ARRAY_SUFFIXES
from sscomp_cli.readers.label_file import labels_file, read_labels, without_heading
from sscomp_cli.readers.matrices import read_matrices
from sscomp_cli.readers.options import PointFile, ReadOptions
from sscomp_cli.readers.table import read_table

__all__ = ["PointFile", "ReadOptions", "read_points"]

_FOREIGN = {
    **dict.fromkeys((".xlsx", ".xls", ".ods", ".parquet", ".json", ".h5", ".hdf5"), "Save the table as CSV."),
    **dict.fromkeys((".pkl", ".pickle", ".pt", ".joblib"), "Pickles are never opened: use numpy.save or CSV."),
    **dict.fromkeys((".zip", ".tar", ".tgz", ".7z", ".bz2", ".xz"), "Unpack it first."),
}


def read_points(path: Path, options: ReadOptions, folder: Path = Path()) -> PointFile:
    """Finite float64 points as rows, with any labels. A file of labels is looked for from ``folder``."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if (suffix := path.suffix.lower()) in _FOREIGN and not path.is_dir():
        raise InputError(f"{path}: {suffix} files are not read. {_FOREIGN[suffix]}")
    labels = None
    if separate := labels_file(options, folder):
        labels, options = read_labels(separate, options), options.model_copy(update={"labels": None})
    if suffix in ARRAY_SUFFIXES and not path.is_dir():
        found = read_matrices(path, options, labels)
    else:
        from sscomp_cli.readers.image_folder import read_images

        found = read_images(path, options) if path.is_dir() else read_table(path, options)
        if labels is not None:
            found = replace(found, labels=without_heading(labels, [len(found.points)], found.notes))
    convert = sparse.csr_array if sparse.issparse(found.points) else np.ascontiguousarray
    return _checked(replace(found, points=convert(found.points, dtype=np.float64)), path)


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
    if labels is not None and len(labels) != n_points:
        raise InputError(
            f"{path} has {n_points} points, but there are {len(labels)} labels. Check --labels and --points."
        )
    if labels is not None and labels.dtype.kind == "f" and np.isnan(labels).any():
        raise InputError(f"{path}: the label of point {np.isnan(labels).argmax() + 1} is NaN. Fill it in.")
    return found
