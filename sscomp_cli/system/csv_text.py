"""Writing CSV in which users' text stays inert."""

import re
from collections.abc import Iterable
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_INERT = re.compile(r"(?s)'.*|[-+]|[-+]?[\d.,]+([eE][-+]?\d+)?%?")  # of those, what no spreadsheet runs
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def quote_formula(text: str) -> str:
    """A leading apostrophe stops spreadsheets from running the cell as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def unquote_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text


def free_name(name: str, taken: set[str]) -> str:
    """The heading of a user's column beside ours."""
    while name in taken:
        name = f"input_{name}"
    return name


def original_name(name: str) -> str:
    """Without what `free_name` and `quote_formula` put before it."""
    return re.sub("^(input_)+", "", unquote_formula(name))


def csv_lines(rows: Iterable[dict[str, Any]], columns: Iterable[str]) -> str:
    names = list(columns)
    return "".join(_line([_cell(name, row.get(name)) for name in names]) for row in rows)


def csv_table(rows: Iterable[dict[str, Any]], columns: Iterable[str]) -> str:
    names = list(columns)
    return csv_lines([dict(zip(names, names, strict=True))], names) + csv_lines(rows, names)


def csv_columns(columns: dict[str, list[Any]]) -> str:
    """For a user's own cells. They stay as they are, unless a spreadsheet would run them."""
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "".join(_line([_users_cell(value) for value in row]) for row in rows)


def _users_cell(value: Any) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
    return value if _INERT.fullmatch(value) else quote_formula(value)


def _line(cells: list[str]) -> str:
    """The csv module would leave a carriage return unquoted, and it would end the row."""
    quoted = ['"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell for cell in cells]
    return (",".join(quoted) or '""') + "\n"


def _cell(name: str, value: Any) -> str:
    if isinstance(value, str):
        return quote_formula(value)
    if value is None or value != value:
        return ""
    return f"{value:.{4 if 'seconds' in name else 8}g}" if isinstance(value, float) else str(value)
