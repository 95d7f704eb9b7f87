"""Excel and OpenDocument workbooks."""

import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from sscomp_cli.errors import InputError, suggest
from sscomp_cli.readers.limits import check_count, check_expansion, damage_reported
from sscomp_cli.readers.tables.excel_percentages import count_percentages
from sscomp_cli.readers.tables.lists import is_list
from sscomp_cli.readers.tables.numbers import is_numeric

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# calamine holds a sheet's whole rectangle, empty cells too, at over 50 bytes each.
_MAX_CELLS = 50_000_000
_MOST_ODS_COLUMNS = 16_384
_SAMPLE_ROWS = 200
_SAMPLE_COLUMNS = 50

# An Excel cell that is not empty. The groups are its column's letters and its row.
_EXCEL_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
# The opening of a sheet, a row or a cell. The groups are the tag and its attributes.
_ODS_TAG = re.compile(
    rb"<table:(table-row|table-cell|covered-table-cell|table)(?![\w-])([^>]*)>"
)
_ODS_SPAN = re.compile(rb'rows-spanned="(\d+)"')
_ODS_REPEATS = re.compile(rb'repeated="(\d+)"')

Sheet = list[list[Any]]  # rows of texts, numbers, flags and times


class _MergedCell(NamedTuple):
    """The first column of a merged cell. All of its places are counted from 0."""

    sheet: int
    column: int
    top: int
    bottom: int


class _Markup(NamedTuple):
    """What OpenDocument states, and calamine omits."""

    merged: list[_MergedCell]
    percentages: Counter[tuple[int, int]]  # cells, by their sheet and column from 0


class SheetLines(NamedTuple):
    text: list[str]  # with tabs, and numbered as the rows are
    notes: list[str]
    fractions: frozenset[int] = frozenset()  # the columns shown as percentages


def sheet_lines(path: Path, wanted: str | None) -> SheetLines:
    from python_calamine import CalamineWorkbook

    with damage_reported(path):
        merged, percentages = _inspect(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {name: _rows(book, name) for name in _candidates(book, wanted, path)}
    name = _only_table(sheets, path)
    if name is None:
        return SheetLines([], [])
    rows = sheets[name]
    notes = []
    if len(book.sheet_names) > 1:
        notes.append(f"Read the sheet {name!r}.")

    number = book.sheet_names.index(name)
    with damage_reported(path):
        merged += _excel_merged_cells(book, name)
        for column, count in _excel_percentages(path, name).items():
            percentages[number, column] = count
    n_filled = sum(_fill_down(rows, cell) for cell in merged if cell.sheet == number)
    if n_filled:
        notes.append(f"Gave {n_filled:,} merged cells the value that they show.")

    fractions = frozenset(
        column
        for (sheet, column), count in percentages.items()
        if sheet == number and 2 * count > _n_numbers(rows, column)
    )
    return SheetLines(["\t".join(map(_text, row)) for row in rows], notes, fractions)


def _rows(book: "CalamineWorkbook", name: str) -> Sheet:
    sheet = book.get_sheet_by_name(name, load_merged_cells=False)
    return sheet.to_python(skip_empty_area=False)


def _excel_merged_cells(book: "CalamineWorkbook", name: str) -> list[_MergedCell]:
    from python_calamine import MergedCellsNotSupported

    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
    except MergedCellsNotSupported:  # OpenDocument, whose own are in its `_Markup`
        return []
    number = book.sheet_names.index(name)
    return [
        _MergedCell(sheet=number, column=left, top=top, bottom=bottom)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges
    ]


def _excel_percentages(path: Path, sheet: str) -> dict[int, int]:
    """The number of cells that are shown as percentages, by their column from 0."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        counts = count_percentages(archive, sheet)
    return {_column_number(letters) - 1: count for letters, count in counts.items()}


def _n_numbers(rows: Sheet, column: int) -> int:
    cells = (row[column] for row in rows if column < len(row))
    return sum(isinstance(cell, int | float) for cell in cells)


def _candidates(book: "CalamineWorkbook", wanted: str | None, path: Path) -> list[str]:
    """The name of the wanted sheet, or else the names of all that are not hidden."""
    from python_calamine import SheetVisibleEnum

    if wanted is not None and wanted not in book.sheet_names:
        hint = suggest(wanted, book.sheet_names)
        raise InputError(f"{path} has no sheet {wanted!r}. {hint}")
    if wanted:
        return [wanted]
    visible = SheetVisibleEnum.Visible
    return [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]


def _only_table(sheets: dict[str, Sheet], path: Path) -> str | None:
    """The name of the one sheet with numbers, or else of the one with anything."""
    filled = [name for name, rows in sheets.items() if rows]
    tables = [name for name in filled if _holds_a_table(sheets[name])]
    if not tables:
        tables = filled
    if len(tables) > 1:
        raise InputError(
            f"{path} has several sheets: {', '.join(tables)}. Pick one with --sheet "
            "(in a config, `sheet`)."
        )
    if not tables:
        return None
    return tables[0]


def _holds_a_table(rows: Sheet) -> bool:
    return sum(map(_may_be_point, rows[:_SAMPLE_ROWS])) >= 3


def _may_be_point(row: list[Any]) -> bool:
    cells = [str(cell).strip() for cell in row[:_SAMPLE_COLUMNS]]
    return sum(map(is_numeric, cells)) >= 2 or any(map(is_list, cells))


def _fill_down(rows: Sheet, cell: _MergedCell) -> int:
    """Give a merged cell's value to each further row that it covers, and count those.

    A cell that is merged across columns is a title, and is left alone.
    """
    is_within_sheet = cell.top < len(rows) and cell.column < len(rows[cell.top])
    if not is_within_sheet:
        return 0
    covered = rows[cell.top + 1 : cell.bottom + 1]
    for row in covered:
        row[cell.column] = rows[cell.top][cell.column]
    return len(covered)


def _text(cell: object) -> str:
    """The cell as a file with tabs would hold it."""
    if not isinstance(cell, str):
        return str(cell).removesuffix(".0")
    is_plain = '"' not in cell and cell == " ".join(cell.split())
    if is_plain:
        return cell
    return '"' + cell.replace('"', '""') + '"'


def _inspect(path: Path) -> _Markup:
    """Check the size. The markup is empty for any format but OpenDocument."""
    markup = _Markup([], Counter())
    if not zipfile.is_zipfile(path):
        return markup  # the old .xls has at most 17 million cells

    with zipfile.ZipFile(path) as archive:
        check_expansion(sum(entry.file_size for entry in archive.infolist()), path)
        for name in archive.namelist():
            if name == "content.xml":
                n_cells, markup = _scan_ods(archive.read(name))
                check_count(n_cells, path, _MAX_CELLS)
            elif "worksheets/" in name:
                check_count(_n_excel_cells(archive.read(name)), path, _MAX_CELLS)
    return markup


def _n_excel_cells(content: bytes) -> int:
    """The size of the rectangle from A1 to the last row and column with a value."""
    cells = _EXCEL_CELL.findall(content)
    if not cells:
        return 0
    columns = {letters for letters, _ in cells}
    width = max(map(_column_number, columns))
    height = max(int(row) for _, row in cells)
    return width * height


def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + (letter - ord("A") + 1)
    return number


def _scan_ods(content: bytes) -> tuple[int, _Markup]:
    """The size of the rectangle around the cells with values, and the markup.

    Rows and cells may each be repeated any number of times.
    """
    merged = []
    percentages: Counter[tuple[int, int]] = Counter()
    n_rows = 1  # that the latest row stands for
    height = 0
    width = 0
    # The sheet, row and column of the latest tag, counted from 1.
    sheet = 0
    row = 0
    column = 0
    for tag, attributes in _ODS_TAG.findall(content):
        count = 1
        repeats = _ODS_REPEATS.search(attributes)
        if repeats:
            count = int(repeats[1])

        if tag == b"table":
            sheet += 1
            row = 0
            column = 0
        elif tag == b"table-row":
            row += count
            n_rows = count
            column = 0
        else:
            column += count

        span = _ODS_SPAN.search(attributes)
        if span:
            top = row - 1
            bottom = top + int(span[1]) - 1
            merged.append(
                _MergedCell(sheet=sheet - 1, column=column - 1, top=top, bottom=bottom)
            )
        if b"value" in attributes:
            height = max(height, row)
            width = max(width, column)
        if b'value-type="percentage"' in attributes and column <= _MOST_ODS_COLUMNS:
            for place in range(column - count, column):
                percentages[sheet - 1, place] += n_rows
    return height * width, _Markup(merged, percentages)
