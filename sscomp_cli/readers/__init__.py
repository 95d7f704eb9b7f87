"""Users' own files: tables and sheets, files of arrays, and folders of images."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import row_norms, unit_rows
from sscomp_cli.readers import label_file
from sscomp_cli.readers.arrays.containers import holds_arrays
from sscomp_cli.readers.arrays.matrices import read_matrices
from sscomp_cli.readers.arrays.variables import shape_of
from sscomp_cli.readers.classes import classes_of
from sscomp_cli.readers.featuring import embedded, scattered
from sscomp_cli.readers.gaps import without_gaps
from sscomp_cli.readers.label_file import LabelFile
from sscomp_cli.readers.labels import paired
from sscomp_cli.readers.options import PointFile, ReadOptions
from sscomp_cli.readers.tables import open_table
from sscomp_cli.readers.tables.points import points_of
from sscomp_cli.readers.tables.table import Table
from sscomp_cli.readers.tables.text import text_table
from sscomp_cli.readers.tables.texts import texts_of

__all__ = ["PointFile", "ReadOptions", "read_points"]

_FOREIGN = {
    (".pt", ".pth", ".ckpt"): (
        "It is a torch file, which is a pickle, and pickles are never opened. If you trust it, convert it in Python: "
        'numpy.save("points.npy", torch.load("{}").float().numpy())'
    ),
    (".pkl", ".pickle", ".joblib"): "Pickles are never opened. If you trust it, load it and use numpy.save or to_csv.",
    (".feather", ".arrow", ".ipc"): 'Convert it in Python: pandas.read_feather("{}").to_parquet("points.parquet")',
    (".rds", ".rdata", ".rda"): "Load it in R, and save the table with write.csv.",
    (".sav", ".dta", ".sas7bdat", ".numbers", ".db", ".sqlite", ".arff", ".orc", ".avro"): "Export the table as CSV.",
    (".zip", ".tar", ".tgz", ".7z", ".bz2", ".xz", ".zst"): "Unpack it first.",
    (".png", ".jpg", ".jpeg", ".tif", ".tiff"): "Give the folder that holds the images.",
}
_DOMINANT = 0.9  # of the squared length of a typical point


def read_points(path: Path, options: ReadOptions, folder: Path = Path()) -> PointFile:
    """Finite points as rows, with any labels. A file of labels, or a model's folder, is looked for from ``folder``."""
    path = Path(os.path.expanduser(path))
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    for suffixes, advice in _FOREIGN.items():
        if path.suffix.lower() in suffixes and not path.is_dir():
            raise InputError(f"{path}: {path.suffix.lower()} files are not read. {advice.format(path.name)}")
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
    found = _with_classes(found, path)
    if options.model or options.text is not None:
        found = embedded(found, path, options, folder)
    convert = sparse.csr_array if sparse.issparse(found.points) else np.ascontiguousarray
    found = without_gaps(replace(found, points=convert(found.points, dtype=np.float64)), path, options)
    n_points, dimension = found.points.shape
    if n_points < 2 or dimension < 2:
        raise InputError(f"{path} gives {n_points} point(s) with {dimension} feature(s); it takes at least 2 of each.")
    _note_dominant_column(found)
    return scattered(found, options)


def _read(path: Path, options: ReadOptions, given: LabelFile | None) -> PointFile:
    if (options.skip_rows or options.text is not None) and (holds_arrays(path) or path.is_dir()):
        raise InputError(f"{'--skip-rows' if options.skip_rows else '--text'} is for tables, which {path} is not.")
    if options.model and options.text is None and not path.is_dir():
        raise InputError("--model takes a folder of images, or a table with --text COLUMN to name its texts.")
    if options.features != "pixels" and (options.model or options.text is not None):
        raise InputError(f"--features {options.features} does not go with --model or --text. Leave one of them out.")
    if holds_arrays(path):
        return read_matrices(path, options, given)
    if options.points not in (None, "rows", "columns"):
        raise InputError(f"--points {options.points} is for a file with an array of three axes, which {path} is not.")
    if not path.is_dir():
        source = open_table(path, options)
        if options.text is not None:
            return texts_of(path, source, options)
        return points_of(source if isinstance(source, Table) else text_table(path, source, options), options)
    from sscomp_cli.readers.images.folder import read_images

    return read_images(path, options)


def _with_classes(found: PointFile, path: Path) -> PointFile:
    n_points, labels = found.points.shape[0], found.labels
    if labels is None:
        return found
    if labels.shape != (n_points,):
        reason = "Check --labels and --points."
        if found.n_left_out:
            reason = " ".join([*found.notes, "Give a label for each point that is left, and none for the rest."])
        raise InputError(f"{path} has {n_points} points, but there are {shape_of(labels)} labels. {reason}")
    return replace(found, labels=classes_of(labels, found.notes))


def _note_dominant_column(found: PointFile) -> None:
    sample = unit_rows(found.points[:: -(-found.points.shape[0] // 1000)])
    shares = row_norms(sample.T) ** 2 / sample.shape[0]
    if shares.max() > _DOMINANT and len(shares) > 2:
        found.notes.append(
            f"{found.feature_name(int(shares.argmax()))!r} carries {shares.max():.0%} of the points' squared length, "
            "so it can drown the other features, except in auto's z-scores. If it is no feature, use --ignore."
        )
