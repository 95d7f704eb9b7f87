"""The options of `sscomp cluster` spelt out again, for the commands on its page."""

from pathlib import Path
from typing import Any

import click

from sscomp_cli.cli.typed import was_typed
from sscomp_cli.explorer import Commands
from sscomp_cli.pipeline.fitting import Clustering
from sscomp_cli.pipeline.targets import DEFAULT_OUT
from sscomp_cli.readers.label_file import locate
from sscomp_cli.system.replacing import is_stream

# The written labels already hold what these options did, so a correction drops them.
_SPENT = {
    "n_clusters",
    "known",
    "clusters",
    "shown",
    "merge",
    "split",
    "names",
    "out",
    "scheduler",
}


def commands_for(result: Clustering, out: Path) -> Commands:
    """The command that repeats this fit, and the one that corrects its labels."""
    context = click.get_current_context()
    repeating = ["sscomp", "cluster"]
    correcting = ["sscomp", "cluster"]
    for parameter in context.command.params:
        name = parameter.name
        if not name or not was_typed(name):
            continue
        value = context.params[name]
        words = _spelt(parameter, value)
        repeating += words
        if name not in _SPENT:
            correcting += words
        elif name in ("known", "clusters"):
            column = _own_column(value, result)
            if column:
                correcting += ["--ignore", column]  # or it would become a feature
    if was_typed("out") and not is_stream(out):
        correcting += ["-o", _as_argument(out)]  # or all pages would share labels.csv
    correcting += ["--clusters", _labels_file(out)]
    correcting += ["--shown", result.partition.digest()]
    return Commands(repeating=_as_text(repeating), correcting=_as_text(correcting))


def _as_text(words: list[str]) -> list[str]:
    """A file's name may hold bytes that are no text."""
    return [click.format_filename(word) for word in words]


def _own_column(reference: str, result: Clustering) -> str | None:
    """The column of the input table that COLUMN or FILE:COLUMN names, if any."""
    reading = result.featured.items.reading
    located = locate(reference)
    if not reading.is_table or reading.cells is None:
        return None
    if located is None:
        return reference
    file, column = located
    if file.samefile(reading.cells.path):
        return column
    return None


def _labels_file(out: Path) -> str:
    """The written labels, as --clusters must name them."""
    if is_stream(out):
        return DEFAULT_OUT
    if not out.suffix:
        return _as_argument(out.absolute())  # a bare name would be taken for a column
    return _as_argument(out)


def _as_argument(path: Path) -> str:
    """The path in a form that cannot be taken for an option."""
    if str(path).startswith("-"):
        return f"./{path}"
    return str(path)


def _spelt(parameter: click.Parameter, value: Any) -> list[str]:
    """The words on a command line that give the parameter this value."""
    if not isinstance(value, tuple):
        return _spelt_once(parameter, value)
    if parameter.name == "n_clusters":
        least, most = value
        return _spelt_once(parameter, f"{least}..{most}")
    words = []
    for repeat in value:
        words += _spelt_once(parameter, repeat)
    return words


def _spelt_once(parameter: click.Parameter, value: Any) -> list[str]:
    if isinstance(parameter, click.Argument):
        return [_as_argument(value)]
    if value is False:
        return parameter.secondary_opts  # such as --no-header
    flag = parameter.opts[0]
    if value is True or value == "":
        return [flag]
    if isinstance(value, list):
        separator = "x" if parameter.name == "image_size" else ","
        return [flag, separator.join(map(str, value))]
    return [flag, str(value)]
