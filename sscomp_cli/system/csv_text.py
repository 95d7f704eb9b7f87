"""Writing CSV in which users' text stays inert."""

import csv
import io
from collections.abc import Iterable
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def quote_formula(text: str) -> str:
    """A leading apostrophe stops spreadsheets from running the cell as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def unquote_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text


def csv_lines(rows: Iterable[dict[str, Any]], columns: Iterable[str]) -> str:
    buffer, names = io.StringIO(), list(columns)
    csv.writer(buffer, lineterminator="\n").writerows([_cell(n, row.get(n)) for n in names] for row in rows)
    return buffer.getvalue()


def csv_table(rows: Iterable[dict[str, Any]], columns: Iterable[str]) -> str:
    names = list(columns)
    return csv_lines([dict(zip(names, names, strict=True))], names) + csv_lines(rows, names)


def _cell(name: str, value: Any) -> str:
    if isinstance(value, str):
        return quote_formula(value)
    if value is None or value != value:
        return ""
    return f"{value:.{4 if 'seconds' in name else 8}g}" if isinstance(value, float) else str(value)
