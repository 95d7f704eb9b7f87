"""Excel and OpenDocument workbooks."""

import re
import zipfile
from pathlib import Path
from typing import Any

from sscomp_cli.errors import InputError, suggest
from sscomp_cli.readers.limits import check_count, check_expansion, damage_reported
from sscomp_cli.readers.tables.lists import is_list
from sscomp_cli.readers.tables.numbers import is_numeric

SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_MAX_CELLS = 50_000_000  # the reader holds a sheet's whole rectangle, empty cells too, at over 50 bytes each
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_ODS_PART = re.compile(rb"<table:(table-row|table-cell|covered-table-cell|table)(?![\w-])([^>]*)>")
_ODS_SPAN = re.compile(rb'rows-spanned="(\d+)"')
_ODS_REPEATS = re.compile(rb'repeated="(\d+)"')


def sheet_lines(path: Path, wanted: str | None) -> tuple[list[str], list[str]]:
    """A sheet as lines with tabs, numbered as its rows are, and notes."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with damage_reported(path):
        spans = _inspect(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{path} has no sheet {wanted!r}. {suggest(wanted, book.sheet_names)}")
        shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in ([wanted] if wanted else shown)}
    filled = [name for name in sheets if sheets[name]]
    tables = [name for name in filled if _holds_a_table(sheets[name])] or filled
    if len(tables) > 1:
        raise InputError(
            f"{path} has several sheets: {', '.join(tables)}. Pick one with --sheet (in a config, `sheet`)."
        )
    notes = [f"Read the sheet {name!r}." for name in tables if len(book.sheet_names) > 1]
    for name in tables:
        with damage_reported(path):
            ranges = book.get_sheet_by_name(name).merged_cell_ranges or []
        merged = [(top, left, bottom) for (top, left), (bottom, _) in ranges]
        merged += [span[1:] for span in spans if span[0] == book.sheet_names.index(name)]
        if n_filled := sum(_fill_down(sheets[name], *span) for span in merged):
            notes.append(f"Gave {n_filled:,} merged cells the value that they show.")
    return ["\t".join(map(_text, row)) for name in tables for row in sheets[name]], notes


def _fill_down(rows: list[list[Any]], top: int, column: int, bottom: int) -> int:
    """A cell merged over several rows holds for each. One merged across columns is a title, and is left alone."""
    covered = rows[top + 1 : bottom + 1] if top < len(rows) and column < len(rows[top]) else []
    for row in covered:
        row[column] = rows[top][column]
    return len(covered)


def _holds_a_table(rows: list[list[Any]]) -> bool:
    texts = ([str(cell).strip() for cell in row[:50]] for row in rows[:200])
    return sum(sum(map(is_numeric, row)) >= 2 or any(map(is_list, row)) for row in texts) >= 3


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        is_plain = '"' not in cell and cell == " ".join(cell.split())
        return cell if is_plain else '"' + cell.replace('"', '""') + '"'
    return str(cell).removesuffix(".0")


def _inspect(path: Path) -> list[tuple[int, int, int, int]]:
    """Check the size, and return OpenDocument's merged cells, which the reader does not give."""
    spans: list[tuple[int, int, int, int]] = []
    if not zipfile.is_zipfile(path):
        return spans  # the old .xls has at most 17 million cells
    with zipfile.ZipFile(path) as archive:
        check_expansion(sum(entry.file_size for entry in archive.infolist()), path)
        for name in archive.namelist():
            if name == "content.xml":
                check_count(_ods_cells(archive.read(name), spans), path, _MAX_CELLS)
            elif "worksheets/" in name and (cells := _CELL.findall(archive.read(name))):
                letters = max({column for column, _ in cells}, key=lambda column: (len(column), column))
                width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                check_count(width * max(int(row) for _, row in cells), path, _MAX_CELLS)
    return spans


def _ods_cells(content: bytes, spans: list[tuple[int, int, int, int]]) -> int:
    """The rectangle around the cells that have values. Rows and cells may each be repeated any number of times.

    ``spans`` gains the sheet, top row, column and bottom row of each merged cell.
    """
    sheet = row = column = height = width = 0
    for kind, attributes in _ODS_PART.findall(content):
        count = int(match[1]) if (match := _ODS_REPEATS.search(attributes)) else 1
        row = 0 if kind == b"table" else row + count * (kind == b"table-row")
        column = column + count if kind.endswith(b"cell") else 0
        sheet += kind == b"table"
        if span := _ODS_SPAN.search(attributes):
            spans.append((sheet - 1, row - 1, column - 1, row + int(span[1]) - 2))
        if b"value" in attributes:
            height, width = max(height, row), max(width, column)
    return height * width
