"""Dates as one number: the days since 1970."""

import re

import numpy as np
import pandas as pd

from sscomp_cli.errors import InputError
from sscomp_cli.readers.tables.numbers import is_missing
from sscomp_cli.readers.tables.table import Table

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_TIME = r"(?:[ T]\d\d?:\d\d.*)?"
_YEAR_LAST = re.compile(rf"(\d\d?)([/.-])(\d\d?)\2(\d{{4}}|\d\d){_TIME}")
_OTHER = re.compile(rf"(?i)(\d{{4}}[/.-]\d\d?([/.-]\d\d?)?|(\d\d?[ -])?{_MONTH}[ -](\d\d?,? )?(\d\d){{1,2}}){_TIME}")


def are_dates(cells: list[str]) -> bool:
    sample = cells[:200]
    return 2 * sum(bool(_YEAR_LAST.fullmatch(cell) or _OTHER.fullmatch(cell)) for cell in sample) > len(sample)


def read_dates(table: Table, columns: list[int], fitted_day_first: bool | None = None) -> None:
    """Give these columns their numbers. Any date among them may show whether the day or the month comes first."""
    found = [match for column in columns for cell in table.text(column) if (match := _YEAR_LAST.fullmatch(cell))]
    orders = {True for match in found if int(match[1]) > 12 or match[2] == "."}  # no country puts a month before a dot
    orders |= {False for match in found if int(match[3]) > 12}
    table.day_first = next(iter(orders)) if len(orders) == 1 else None if orders else fitted_day_first
    if table.day_first is None and (unsettled := [match[0] for match in found if int(match[1]) != int(match[3])]):
        raise InputError(
            f"{table.path}: in dates such as {unsettled[0]!r}, the day or the month could come first, and the others "
            "do not settle it. Write them as 2024-01-31."
        )
    for column in columns:
        cells = pd.Series(table.text(column))
        if table.day_first:  # pandas would turn 2024-01-02 round as well
            cells = cells.str.replace(r"^(\d\d?)[/.-](\d\d?)[/.-]", r"\2/\1/", regex=True)
        times = pd.to_datetime(cells, errors="coerce", format="mixed", utc=True)
        days = ((times - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)).to_numpy(float)
        is_date = cells.str.contains(r"\d\W.*\d|[a-zA-Z].*\d") & ~np.isnan(days)  # a bare number is none
        table.numbers[:, column] = np.where(is_date, days, np.where(cells.map(is_missing), np.nan, np.inf))
