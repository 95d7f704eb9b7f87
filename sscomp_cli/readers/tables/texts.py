"""Tables whose points are the texts of one column. Nothing is guessed from numbers, so the first row is the header."""

import csv
from itertools import product
from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.readers.items import Items, Written
from sscomp_cli.readers.limits import MAX_TEXT_BYTES
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.tables.lines import Lines
from sscomp_cli.readers.tables.points import skip_rows
from sscomp_cli.readers.tables.table import Table

_Row = tuple[int, list[str]]  # the line on which it starts, and its cells


def texts_of(path: Path, source: Table | Lines, options: ReadOptions) -> Items:
    table = source if isinstance(source, Table) else _table(path, source, options.header is not False)
    skip_rows(table, options.skip_rows)
    columns = list(dict.fromkeys(map(table.find, options.text_columns())))
    label = None if options.labels is None else table.find(options.labels)
    for column in columns:
        if column in table.lists or column == label:
            raise InputError(f"{path}: {table.describe(column)} holds lists or the labels. Give --text another column.")
    texts = ["\n".join(filter(None, parts)) for parts in zip(*table.texts(columns), strict=True)]
    others = [i for i in range(table.numbers.shape[1]) if i not in (*columns, label, *table.lists)]
    table.notes.append(f"The points are the texts of {' and '.join(map(table.describe, columns))}.")
    if others:
        table.notes.append(f"No other column is a feature, such as {table.describe(others[0])}.")
    return Items(
        np.empty((len(table.rows), 0)),
        None if label is None else np.array(table.text(label)),
        table.notes,
        ids=table.texts(others[:50]),
        n_left_out=table.n_left_out,
        texts=np.array(texts, object),
        cells=table.as_cells(),
        settled={"text": [table.name(column) or column + 1 for column in columns], "header": bool(table.names)},
    )


def _table(path: Path, source: Lines, has_header: bool) -> Table:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_TEXT_BYTES))
    lines = [line.removesuffix("\r") for line in source.text]
    while lines and not lines[-1].strip():
        lines.pop()
    is_prose = ".txt" in path.suffixes[-2:] and not has_header  # so commas and quotation marks are punctuation
    delimiter, names = source.delimiter or _delimiter(lines, "\t" if is_prose else "\t,;|"), list[str]()
    rows = _split(lines, delimiter) if is_prose else _rows(path, lines, delimiter)
    if has_header and rows:
        names = [name.strip() for name in rows.pop(0)[1]]
        source.notes.append(f"Row 1, {', '.join(names)[:60]!r}, names the columns (--no-header says otherwise).")
    if not rows:
        raise InputError(f"{path} has no rows. It needs a row for each text.")
    width = len(names or rows[0][1])
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"{path}, row {line} has {len(cells)} cells, where the first has {width}. Put texts that hold the "
                "delimiter in quotation marks."
            )
    rows = [(line, cells) for line, cells in rows if len(cells) > 1 or "".join(cells).strip() or width == 1]
    numbers, starts = np.full((len(rows), width), np.nan), np.array([line for line, _ in rows])

    def written(chosen: list[int]) -> Written:
        return Written(starts, [[cells[i] if i < len(cells) else "" for _, cells in rows] for i in chosen])

    return Table(path, names, starts, numbers, written, [""] * len(rows), notes=source.notes)


def _delimiter(lines: list[str], marks: str) -> str | None:
    """One that splits the first row, and most of the next ones alike. Without any, each line is a text."""
    sample = [line[:100_000] for line in lines[:200] if line] or [""]
    for delimiter, quoting in product(marks, (csv.QUOTE_MINIMAL, csv.QUOTE_NONE)):
        first, *rest = map(len, csv.reader(sample, delimiter=delimiter, quoting=quoting))  # type: ignore[arg-type]
        if first > 1 and 2 * sum(width >= first for width in rest) > len(rest):
            return delimiter
    return None


def _rows(path: Path, lines: list[str], delimiter: str | None) -> list[_Row]:
    """Quotation marks group a cell if they do so throughout. Otherwise they are text, unless commas need them."""
    reader, rows, line = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter or "\x1f", strict=True), [], 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:
        if delimiter in (None, "\t"):
            return _split(lines, delimiter)
        raise InputError(f"{path}, row {line}: a quotation mark is out of place. Within a text, double it.") from None
    return rows


def _split(lines: list[str], delimiter: str | None) -> list[_Row]:
    return [(number, line.split(delimiter or "\n") if line else []) for number, line in enumerate(lines, 1)]
