"""Choosing the reader for a file, a folder or a DataFrame."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from sscomp_cli.errors import InputError
from sscomp_cli.readers import folders
from sscomp_cli.readers.arrays.containers import holds_arrays
from sscomp_cli.readers.arrays.matrices import read_matrices, read_shards
from sscomp_cli.readers.arrays.single_cells import tenx_matrices
from sscomp_cli.readers.images.bands import TIFF_SUFFIXES
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.label_file import LabelFile
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.tables import open_table
from sscomp_cli.readers.tables.frames import FRAME, frame_table
from sscomp_cli.readers.tables.lines import Lines
from sscomp_cli.readers.tables.parquet import parquet_table, table_parts
from sscomp_cli.readers.tables.points import points_of
from sscomp_cli.readers.tables.table import Table
from sscomp_cli.readers.tables.text import text_table

# A TIFF is read by itself too, since its pixels or its pages can be the points.
_LONE_IMAGES = tuple(folders.IMAGE_SUFFIXES.difference(TIFF_SUFFIXES))
# What to do with the formats that are not read. {} stands for the file's name.
_ADVICE = {
    (".pkl", ".pickle", ".joblib"): (
        "Pickles are never opened. If you trust it, load it and use numpy.save or "
        "to_csv."
    ),
    (".feather", ".arrow", ".ipc"): (
        'Convert it in Python: pandas.read_feather("{}").to_parquet("points.parquet")'
    ),
    (".rds", ".rdata", ".rda"): "Load it in R, and save the table with write.csv.",
    (".sav", ".dta", ".sas7bdat", ".numbers", ".arff"): "Export the table as CSV.",
    (".db", ".sqlite", ".orc", ".avro"): "Export the table as CSV.",
    (".zip", ".tar", ".tgz", ".7z", ".bz2", ".xz", ".zst"): "Unpack it first.",
    _LONE_IMAGES: "Give the folder that holds the images.",
}


def read_frame(frame: pd.DataFrame, options: ReadOptions) -> Items:
    return _of_table(FRAME, frame_table(frame), options)


def read_path(path: Path, options: ReadOptions, true_file: LabelFile | None) -> Items:
    """The items of a file or a folder. ``true_file`` is the file of --labels."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if path.is_dir():
        return _of_folder(path, options, true_file)

    _refuse_unread_format(path)
    if holds_arrays(path):
        _refuse_options_of_tables(path, options)
        return read_matrices(path, options, true_file)
    return _of_table(path, open_table(path, options), options)


def _of_table(path: Path, content: Table | Lines, options: ReadOptions) -> Items:
    _refuse_three_axes(path, options)
    if isinstance(content, Table):
        return points_of(content, options)
    return points_of(text_table(path, content, options), options)


def _of_folder(
    folder: Path, options: ReadOptions, true_file: LabelFile | None
) -> Items:
    """A folder is read as the kind of file that it holds most of."""
    files = folders.visible_files(folder)
    matrices = tenx_matrices(files)
    if len(matrices) > 1:
        raise InputError(
            f"{folder} holds {len(matrices)} 10x Genomics matrices. Give one, such as "
            f"{matrices[0]}."
        )
    if matrices:
        return read_path(matrices[0], options, true_file)

    parts = table_parts(folder, files)
    images = _ending_in(folders.IMAGE_SUFFIXES, files)
    texts = _ending_in(folders.TEXT_SUFFIXES, files)
    arrays = _ending_in([".npy"], files)
    if true_file:
        texts = [path for path in texts if not path.samefile(true_file.path)]
        arrays = [path for path in arrays if not path.samefile(true_file.path)]
    # An image may have an array or two beside it, such as its mask.
    if len(arrays) > max(2 * len(images), len(texts), len(parts) - 1):
        _refuse_table_beside_arrays(folder, arrays, parts)
        _refuse_options_of_tables(folder, options)
        notes = folders.skipped_note(folder, files, arrays, "parts of the array")
        return read_shards(folder, arrays, options, true_file, notes)
    if parts and len(parts) >= max(len(images), len(texts)):
        return _of_parts(folder, files, parts, options)
    if not images and not texts:
        raise InputError(_nothing_to_read(folder, files))

    _refuse_options_of_tables(folder, options)
    _refuse_three_axes(folder, options)
    # Images count double, since each may have a caption or annotations beside it.
    if 2 * len(images) < len(texts):
        notes = folders.skipped_note(folder, files, texts, "texts")
        return folders.read_texts(folder, texts, options, notes)

    from sscomp_cli.readers.images.folder import read_images

    notes = folders.skipped_note(folder, files, images, "images")
    return read_images(folder, images, options, notes)


def _ending_in(suffixes: Collection[str], files: list[Path]) -> list[Path]:
    return [path for path in files if path.suffix.lower() in suffixes]


def _refuse_table_beside_arrays(
    folder: Path, arrays: list[Path], parts: list[Path]
) -> None:
    """Embeddings are often exported with a table that only describes them."""
    if not parts:
        return
    advice = "Move one kind to a folder of its own, and give that folder."
    if parts[0].parent != arrays[0].parent != folder:
        advice = f"Give the folder that holds the points, such as {arrays[0].parent}."
    raise InputError(
        f"{folder} holds both arrays, such as {arrays[0]}, and Parquet files, such as "
        f"{parts[0]}. {advice}"
    )


def _of_parts(
    folder: Path, files: list[Path], parts: list[Path], options: ReadOptions
) -> Items:
    table = parquet_table(folder, parts)
    table.notes.append(f"Read {len(parts):,} Parquet files as one table.")
    table.notes += folders.skipped_note(folder, files, parts, "parts of the table")
    return _of_table(folder, table, options)


def _nothing_to_read(folder: Path, files: list[Path]) -> str:
    message = (
        f"{folder} holds no images, text files, Parquet files, .npy files or 10x "
        "Genomics matrix, at any depth."
    )
    if files:
        message += f" To read one of its files, name that, as in {files[0]}."
    return message


def _refuse_unread_format(path: Path) -> None:
    suffix = path.suffix.lower()
    for suffixes, advice in _ADVICE.items():
        if suffix in suffixes:
            raise InputError(
                f"{path}: {suffix} files are not read. {advice.format(path.name)}"
            )


def _refuse_options_of_tables(path: Path, options: ReadOptions) -> None:
    if options.skip_rows:
        raise InputError(f"--skip-rows is for tables, which {path} is not.")
    if options.text is not None:
        raise InputError(f"--text is for tables, which {path} is not.")


def _refuse_three_axes(path: Path, options: ReadOptions) -> None:
    if options.points not in (None, "rows", "columns"):
        raise InputError(
            f"--points {options.points} is for a file with an array of three axes, "
            f"which {path} is not."
        )
