"""Dates as one number: the days since 1970."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.tables.numbers import is_missing
from sscomp_cli.readers.tables.table import Table

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_TIME = r"(?:[ T]\d\d?:\d\d.*)?"
_YEAR_FIRST = r"\d{4}[/.-]\d\d?([/.-]\d\d?)?"  # 2024-01-31, or 2024/1
_MONTH_BY_NAME = rf"(\d\d?[ -])?{_MONTH}[ -](\d\d?,? )?(\d\d){{1,2}}"  # 31 Jan 2024
_UNAMBIGUOUS = re.compile(rf"(?i)({_YEAR_FIRST}|{_MONTH_BY_NAME}){_TIME}")
_YEAR_LAST = re.compile(  # 31/01/2024, or 1-31-24
    r"(?P<first>\d\d?)(?P<mark>[/.-])(?P<second>\d\d?)(?P=mark)(\d{4}|\d\d)" + _TIME
)
_MONTH_AND_YEAR = rf"(?i)^({_MONTH})-(\d\d)$"  # Jan-24, as Excel shows a month
_FULL_YEAR = re.compile(r"\d{4}")
_DAY_AND_MONTH = r"^(\d\d?)[/.-](\d\d?)[/.-]"
_MORE_THAN_A_NUMBER = r"\d\W.*\d|[a-zA-Z].*\d"
_N_MONTHS = 12
_SECONDS_A_DAY = 86_400
_SAMPLE_CELLS = 200


def are_dates(cells: list[str]) -> bool:
    """Whether most of the first cells are written as dates are."""
    sample = cells[:_SAMPLE_CELLS]
    return 2 * sum(map(_looks_like_date, sample)) > len(sample)


def _looks_like_date(cell: str) -> bool:
    return bool(_YEAR_LAST.fullmatch(cell) or _UNAMBIGUOUS.fullmatch(cell))


def read_dates(
    table: Table, columns: list[int], fitted_day_first: bool | None = None
) -> None:
    """Give these columns their numbers.

    A date in any of them may show whether the day or the month comes first.
    """
    year_last: list[re.Match[str]] = []
    for column in columns:
        matches = map(_YEAR_LAST.fullmatch, table.text(column))
        year_last.extend(filter(None, matches))

    table.day_first = _is_day_first(year_last, fitted_day_first)
    if table.day_first is None:
        _refuse_ambiguous(year_last, table.path)

    for column in columns:
        table.numbers[:, column] = _days_since_1970(table.text(column), table.day_first)
        _note_short_years(table, column)


def _note_short_years(table: Table, column: int) -> None:
    """Two digits leave the century open, and even which of the numbers is the year.

    The note shows the latest such date, since a wrong century puts it in the future.
    """
    cells = table.text(column)
    days = table.numbers[:, column]
    is_short = np.array([not _FULL_YEAR.search(cell.split(":")[0]) for cell in cells])
    places = np.flatnonzero(is_short & np.isfinite(days))
    if len(places):
        latest = places[days[places].argmax()]
        table.notes.append(
            f"The years in {table.describe(column)} have two digits, and "
            f"{cells[latest]!r} was read as {as_date(days[latest])}. If that is wrong, "
            "write the dates as 2024-01-31."
        )


def _is_day_first(dates: list[re.Match[str]], fitted: bool | None) -> bool | None:
    """None if the dates disagree, or if neither they nor the fitted file tell."""
    has_day_first = any(int(date["first"]) > _N_MONTHS for date in dates)
    has_day_second = any(int(date["second"]) > _N_MONTHS for date in dates)
    if any(date["mark"] == "." for date in dates):
        has_day_first = True  # no country puts a month before a dot

    if has_day_first and has_day_second:
        return None
    if has_day_first or has_day_second:
        return has_day_first
    return fitted


def _refuse_ambiguous(dates: list[re.Match[str]], path: Path) -> None:
    for date in dates:
        if int(date["first"]) != int(date["second"]):
            raise InputError(
                f"{path}: in dates such as {date[0]!r}, the day or the month could "
                "come first, and the others do not settle it. Write them as 2024-01-31."
            )


def _days_since_1970(texts: list[str], day_first: bool | None) -> Array:
    """NaN for a gap, and infinity for any other cell that is no date."""
    cells = pd.Series(texts)
    if day_first:  # pandas' own `dayfirst` would turn 2024-01-02 round as well
        cells = cells.str.replace(_DAY_AND_MONTH, r"\2/\1/", regex=True)
    cells = cells.str.replace(_MONTH_AND_YEAR, r"1 \1 \2", regex=True)

    times = pd.to_datetime(cells, errors="coerce", format="mixed", utc=True)
    moments = times.dt.tz_localize(None).to_numpy("datetime64[us]", copy=True)
    is_unread = np.isnat(moments)
    if is_unread.any():
        far = {cell: _far_moment(cell) for cell in set(cells[is_unread])}
        moments[is_unread] = [far[cell] for cell in cells[is_unread]]
    days = (moments - np.datetime64(0, "us")) / np.timedelta64(1, "D")

    # pandas gives a date without a year, such as Jan 24, the year 1.
    is_in_year_1 = moments < np.datetime64("0002-01-01")
    days[is_in_year_1 & ~cells.str.contains(_FULL_YEAR.pattern).to_numpy(bool)] = np.nan

    is_date = cells.str.contains(_MORE_THAN_A_NUMBER) & ~np.isnan(days)
    gap_or_fault = np.where(cells.map(is_missing), np.nan, np.inf)
    return np.where(is_date, days, gap_or_fault)


def _far_moment(cell: str) -> np.datetime64:
    """pandas 2 reads a date such as 9999-12-31 only by itself. NaT if it is no date."""
    try:
        return pd.Timestamp(cell).to_datetime64().astype("datetime64[us]")
    except (ValueError, OverflowError):
        return np.datetime64("NaT", "us")


def as_date(days: float) -> str:
    """The date so many days after 1970 began, with its time unless that is 0 or noon.

    The median of two days may be a noon, which is no time that the user gave.
    """
    moment = str(np.datetime64(round(days * _SECONDS_A_DAY), "s"))
    if days % 0.5 == 0:
        return moment[: len("YYYY-MM-DD")]
    return moment.replace("T", " ")
