"""The options for reading a user's file, which `cluster` and `theory` share."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sscomp_cli.cli.lists import whole_numbers

if TYPE_CHECKING:
    from sscomp_cli.readers import PointFile


def _image_size(_context: click.Context, _parameter: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([1-9]\d*)\s*[x×X,]\s*([1-9]\d*)", text)):
        raise click.BadParameter(f"expected a width and a height such as 32x32, not {text!r}.")
    return [int(side) for side in match.groups()]


_OPTIONS = (
    click.option(
        "--labels",
        metavar="COLUMN",
        help="The true classes: a column's name or number (from 1; -1 is the last), a variable, or FILE[:COLUMN].",
    ),
    click.option("--ignore", metavar="COLUMN", multiple=True, help="Leave this column out.  [repeatable]"),
    click.option("--keep", metavar="COLUMN", multiple=True, help="Use a column that is left out; text goes one-hot."),
    click.option("--skip-rows", metavar="7,61", callback=whole_numbers, help="Leave out these rows of a table."),
    click.option("--header/--no-header", default=None, help="Whether a first row of numbers names the columns."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if the cells leave it open."),
    click.option("--encoding", metavar="NAME", help="A legacy code page, such as cp1251."),
    click.option("--variable", metavar="NAME", help="The array of a .mat, .npz or .h5 file that holds the points."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook that holds the points."),
    click.option(
        "--points",
        type=click.Choice(["rows", "columns", "pixels", "tracks", "subjects"]),
        help="How the points lie. The last three are for arrays with three axes.",
    ),
    click.option("--image-size", metavar="WxH", callback=_image_size, help="Resize a folder's images."),
    click.option("--missing", type=click.Choice(["fill"]), help="Fill gaps, such as empty cells, from the rest."),
    click.option("--no-data", type=float, metavar="VALUE", help="A number that stands for a gap, such as -9999."),
    click.option("--text", metavar="COLUMN", help="Cluster the texts in this column of a table."),
    click.option(
        "--model",
        metavar="NAME_OR_FOLDER",
        help="Take the features of photos or texts from a pretrained model, such as facebook/dinov2-small or "
        "sentence-transformers/all-MiniLM-L6-v2.",
    ),
    click.option(
        "--features",
        type=click.Choice(["pixels", "colour", "scatnet", "kymatio"]),
        default="pixels",
        help="Of images: grey pixels, colour ones, or the scattering features of small ones; scatnet is the paper's.",
    ),
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def inputs(path: Path, flags: dict[str, Any]) -> list[Path]:
    """What will be read, and so must not be written."""
    from sscomp_cli.readers import ReadOptions, label_file

    labels = label_file.locate(ReadOptions(labels=flags["labels"]))
    return [Path(os.path.expanduser(path)), *([labels[0]] if labels else [])]


def read(path: Path, flags: dict[str, Any]) -> "PointFile":
    """Read the file, and say how."""
    from sscomp_cli.readers import ReadOptions, read_points
    from sscomp_cli.system.console import say

    lists = {name: list(flags[name] or []) for name in ("ignore", "keep", "skip_rows")}
    found = read_points(path, ReadOptions.model_validate(flags | lists))
    say(f"Read {found.points.shape[0]:,} points with {found.points.shape[1]:,} features from {path}.")
    for note in found.notes:
        say(f"  {note}")
    return found
