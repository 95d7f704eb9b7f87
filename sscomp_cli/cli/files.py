"""The options that commands share, for reading a user's file and for writing rows."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from sscomp_cli.cli.lists import whole_numbers

Command = Callable[..., Any]
FILE_TO_WRITE = click.Path(dir_okay=False, path_type=Path)


def _image_size(
    _context: click.Context, _parameter: click.Parameter, text: str | None
) -> list[int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"([1-9]\d*)\s*[x×X,]\s*([1-9]\d*)", text)
    if not match:
        raise click.BadParameter(
            f"expected a width and a height such as 32x32, not {text!r}."
        )
    return [int(side) for side in match.groups()]


_OPTIONS = {
    "out": click.option(
        "-o",
        "--out",
        type=FILE_TO_WRITE,
        help="Write the labels to this CSV file.  [default: labels.csv]",
    ),
    "id": click.option(
        "--id",
        "id_column",
        metavar="COLUMN",
        help="Copy each row's id from this column to the output. The column is not "
        "used as a feature.",
    ),
    "copy": click.option(
        "--copy",
        metavar="COLUMNS|all",
        multiple=True,
        help="Copy these columns to the output, as in name,date.",
    ),
    "details": click.option(
        "--details",
        is_flag=True,
        help="Add the columns id, confidence and outlier_score. `sscomp cluster` "
        "also prints more about the fit.",
    ),
    "device": click.option(
        "--device",
        metavar="NAME",
        help="Where to compute: cpu, cuda, cuda:N, or auto, which takes a GPU if there "
        "is one. torch-cpu runs the GPU's code on the processor, for testing. A "
        "GPU needs the gpu extra.",
    ),
    "labels": click.option(
        "--labels",
        metavar="COLUMN",
        help="The true classes, used only to score the clusters. Give a column's name "
        "or number (1 is the first, -1 the last), a variable's name, or "
        "FILE[:COLUMN].",
    ),
    "ignore": click.option(
        "--ignore",
        metavar="COLUMNS",
        multiple=True,
        help="Leave these columns out of the features, as in postcode,year.",
    ),
    "keep": click.option(
        "--keep",
        metavar="COLUMNS",
        multiple=True,
        help="Use columns of categories, dates or ids as features, as in region,plan.",
    ),
    "skip_rows": click.option(
        "--skip-rows",
        metavar="7,61",
        callback=whole_numbers,
        help="Leave out these rows of a table.",
    ),
    "header": click.option(
        "--header/--no-header",
        default=None,
        help="Say whether the first row holds the columns' names, if the guess is "
        "wrong.",
    ),
    "decimal": click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="Say which mark is the decimal one, if numbers such as 1,234 leave that "
        "open.",
    ),
    "encoding": click.option(
        "--encoding",
        metavar="NAME",
        help="The encoding of a text file that is not UTF-8, such as cp1251.",
    ),
    "variable": click.option(
        "--variable",
        metavar="NAME",
        help="In a file with several arrays, such as .mat or .npz, the one that holds "
        "the points.",
    ),
    "sheet": click.option(
        "--sheet", metavar="NAME", help="The sheet of a workbook that holds the points."
    ),
    "points": click.option(
        "--points",
        type=click.Choice(["rows", "columns", "pixels", "tracks", "subjects"]),
        help="Say whether the points are the rows or the columns. For an array with "
        "three axes, they may also be pixels (rows × columns × bands), tracks (3 × "
        "points × frames of a video) or subjects (pixels × images × subjects).",
    ),
    "image_size": click.option(
        "--image-size",
        metavar="WxH",
        callback=_image_size,
        help="Resize a folder's images to this width and height, as in 32x32.",
    ),
    "no_data": click.option(
        "--no-data",
        type=float,
        metavar="VALUE",
        multiple=True,
        help="Treat this number, such as -9999, as a missing value.  [repeatable]",
    ),
    "text": click.option(
        "--text",
        metavar="COLUMN",
        multiple=True,
        help="Cluster the rows by the texts in this column.  [repeatable]",
    ),
    "missing": click.option(
        "--missing",
        type=click.Choice(["fill"]),
        help="Fill in missing values, such as empty cells, from the rest of their row.",
    ),
    "model": click.option(
        "--model",
        metavar="NAME_OR_FOLDER",
        help="Take the features of photos or texts from a pretrained model, such as "
        "facebook/dinov2-small or sentence-transformers/all-MiniLM-L6-v2.",
    ),
    "features": click.option(
        "--features",
        type=click.Choice(["pixels", "colour", "scatnet", "kymatio"]),
        default="pixels",
        help="The features of images: grey pixels, colour pixels, or the scattering "
        "transform of small images. scatnet is the paper's transform, and kymatio "
        "is that library's.",
    ),
}
ROWS = ("out", "id", "copy", "details")
LAYOUT = (
    "labels",
    "skip_rows",
    "header",
    "decimal",
    "encoding",
    "variable",
    "sheet",
    "points",
    "image_size",
    "no_data",
    "text",
)
FEATURES = ("ignore", "keep", "missing", "model", "features")


def shared_options(*names: str) -> Callable[[Command], Command]:
    """A decorator that gives a command these options, in this order."""

    def decorate(command: Command) -> Command:
        for name in reversed(names):
            command = _OPTIONS[name](command)
        return command

    return decorate
