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
        help="The CSV file to write.  [default: labels.csv]",
    ),
    "id": click.option(
        "--id",
        "id_column",
        metavar="COLUMN",
        help="Give each row's id from this column, as it is written.",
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
        help="Add each point's id, confidence and outlier score. A fit also prints "
        "the measures of its graph.",
    ),
    "device": click.option(
        "--device",
        metavar="NAME",
        help="Compute on cuda, cuda:N, auto (a GPU if there is one), torch-cpu (the "
        "GPU's code, on the processor) or cpu. A GPU needs the gpu extra.",
    ),
    "labels": click.option(
        "--labels",
        metavar="COLUMN",
        help="The true classes: a column's name or number (from 1; -1 is the last), "
        "a variable, or FILE[:COLUMN].",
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
        help="Whether a first row of numbers names the columns.",
    ),
    "decimal": click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark, if the cells leave it open.",
    ),
    "encoding": click.option(
        "--encoding", metavar="NAME", help="A legacy code page, such as cp1251."
    ),
    "variable": click.option(
        "--variable",
        metavar="NAME",
        help="The array of a .mat, .npz or .h5 file that holds the points.",
    ),
    "sheet": click.option(
        "--sheet", metavar="NAME", help="The sheet of a workbook that holds the points."
    ),
    "points": click.option(
        "--points",
        type=click.Choice(["rows", "columns", "pixels", "tracks", "subjects"]),
        help="How the points lie. The last three are for arrays with three axes.",
    ),
    "image_size": click.option(
        "--image-size",
        metavar="WxH",
        callback=_image_size,
        help="Resize a folder's images.",
    ),
    "no_data": click.option(
        "--no-data",
        type=float,
        metavar="VALUE",
        multiple=True,
        help="A number that stands for a gap.  [repeatable]",
    ),
    "text": click.option(
        "--text",
        metavar="COLUMN",
        multiple=True,
        help="Use the texts in this column.  [repeatable]",
    ),
    "missing": click.option(
        "--missing",
        type=click.Choice(["fill"]),
        help="Fill gaps, such as empty cells, from the rest.",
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
        help="Of images: grey pixels, colour ones, or the scattering features of "
        "small ones; scatnet is the paper's.",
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
