"""The table of labels as a file, and the checks that spare a user's work on one."""

import csv
import re
from contextlib import suppress
from pathlib import Path

import pandas as pd

from sscomp_cli.errors import InputError
from sscomp_cli.system.csv_text import csv_columns, original_name
from sscomp_cli.system.outputs import is_edited, text_content

_OUR_HEADER = re.compile(r"(file,|row,column,)?cluster,")


def check_holds_no_work(labels: Path) -> None:
    """Refuse to put the labels, unasked, in the place of what a person has made."""
    if not labels.is_file():
        return
    if is_edited(labels):
        raise InputError(
            f"{labels} was edited after sscomp wrote it. Choose another name with -o, "
            f"or give -o {labels} to replace the file. To go on from the edited "
            f"clusters, give sscomp cluster --clusters {labels}."
        )
    if not _OUR_HEADER.match(",".join(_header(labels)) + ","):
        raise InputError(
            f"{labels} exists, and is not an earlier output. Choose a name with -o."
        )


def check_keeps_columns(target: Path, table: pd.DataFrame) -> None:
    """For a file of clusters that is corrected in place."""
    kept = {original_name(str(name)) for name in table} | {"name"}
    for name in _header(target):
        if original_name(name) not in kept:
            raise InputError(
                f"Replacing {target} would lose its column {name[:60]!r}. Choose "
                "another name with -o."
            )


def csv_content(table: pd.DataFrame) -> bytes:
    columns = {str(name): _cells(values) for name, values in table.items()}
    return text_content(csv_columns(columns))


def _cells(values: pd.Series) -> list[object]:
    """The values, with None for each gap."""
    return values.astype(object).where(values.notna(), None).tolist()


def _header(path: Path) -> list[str]:
    with (
        path.open(encoding="utf-8-sig", errors="replace", newline="") as file,
        suppress(csv.Error),
    ):
        return next(csv.reader(file), [])
    return []
