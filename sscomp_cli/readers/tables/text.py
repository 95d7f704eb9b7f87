"""Tables, as people really save them."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError, suggest
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.options import (
    PointFile,
    ReadOptions,
    check_count,
    column_number,
    is_number,
)
from sscomp_cli.readers.tables import column_roles as roles
from sscomp_cli.readers.tables import layout as table_layout
from sscomp_cli.readers.tables import numbers
from sscomp_cli.readers.tables.layout import Layout, Record
from sscomp_cli.readers.tables.lines import read_lines
from sscomp_cli.readers.tables.summary_rows import ends_in_its_sum, named_summaries


def read_table(path: Path, options: ReadOptions) -> PointFile:
    lines, notes, delimiter, has_header = read_lines(path, options)
    options = options.model_copy(update={"header": has_header or options.header})
    layout = table_layout.detect(lines, path, options, delimiter)
    if summaries := named_summaries(lines, layout, path):
        lines = ["" if number in summaries else line for number, line in enumerate(lines, 1)]
        layout = table_layout.detect(lines, path, options, layout.delimiter)
    table = _Table(path, layout)
    notes += [*layout.notes, *(f"Left out row {n}: it is a summary ({name!r})." for n, name in summaries.items())]
    label_column = None if options.labels is None else table.find(options.labels)
    ignored, kept = ({table.find(name) for name in names} for names in (options.ignore, options.keep))
    candidates = [i for i in range(table.width) if i != label_column and i not in ignored]
    reasons = table.reasons_to_leave_out(lines, [i for i in candidates if i not in kept])
    columns = [i for i in candidates if i not in reasons]
    others = sorted(set(range(table.width)) - set(columns))
    values, texts = table.read(lines, columns, others, options.decimal)
    if ends_in_its_sum(values):
        notes.append("Left out the last row: it is the total of the others.")
        values, texts = values[:-1], {i: cells[:-1] for i, cells in texts.items()}
    labels = None if label_column is None else np.array(texts.pop(label_column))
    for find, reason in (
        (roles.repeating_ids, "it is a repeating id or class"),
        (roles.counters, "it numbers the rows"),
    ):
        for place in find(values):
            if columns[place] not in kept:
                reasons[columns[place]], texts[columns[place]] = reason, [f"{v:.0f}" for v in values[:, place]]
    for i in sorted(reasons)[:10]:
        if reasons[i] != roles.EMPTY or (table.names and table.names[i]):
            hint = ""
            if reasons[i] == roles.TEXT and label_column is None:
                hint = f" (--labels {i + 1} takes it for the true classes)"
            elif reasons[i] not in (roles.TEXT, roles.EMPTY, roles.MISSING):
                hint = f" (--keep {i + 1} uses it as a feature)"
            notes.append(f"Left out {table.describe(i)}: {reasons[i]}{hint}.")
    if len(reasons) > 10:
        notes.append(f"Left out {len(reasons) - 10} more columns of the kind.")
    used = [place for place, i in enumerate(columns) if i not in reasons]
    values = values[:, used] if len(used) < len(columns) else values
    for place in roles.whole_among_fractions(values)[:10]:
        if (i := columns[used[place]]) not in kept:
            is_labels = label_column is None and len(np.unique(values[:, place])) <= len(values) / 3
            kind, flag = ("labels", "--labels") if is_labels else ("an id", "--ignore")
            notes.append(f"Used {table.describe(i)} as a feature, but it looks like {kind}: see {flag} {i + 1}.")
    if options.points == "columns":
        if labels is not None:
            raise InputError("With the points as columns, no column can hold labels. Give --labels a file instead.")
        return PointFile(
            values.T, None, notes, ids=[[table.names[columns[place]] for place in used]] if table.names else []
        )
    return PointFile(values, labels, notes, ids=list(texts.values()))


class _Table:
    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout, self.width = path, layout, len(layout.numeric)
        self.names = (layout.header or [])[: self.width]

    def describe(self, column: int) -> str:
        return f"column {column + 1}" + (f" ({self.names[column]!r})" if self.names and self.names[column] else "")

    def find(self, reference: str | int) -> int:
        """A name in the header comes before a position."""
        for same in (str, str.casefold):
            found = [i for i, name in enumerate(self.names) if same(name) == same(str(reference).strip())]
            if len(found) > 1:
                raise InputError(f"{self.path} has several columns {reference!r}. Give its number, as {found[0] + 1}.")
            if found:
                return found[0]
        if is_number(reference):
            return column_number(reference, self.width, self.path)
        hint = suggest(reference, filter(None, self.names)) if self.names else "It has no header: give a number."
        raise InputError(f"{self.path} has no column {reference!r}. {hint}")

    def reasons_to_leave_out(self, lines: list[str], columns: list[int]) -> dict[int, str]:
        """A column that starts with text or gaps is judged on more rows, so that bad cells are named, not dropped."""
        first = {i: [row[i] for row in self.layout.sample] for i in columns}
        doubtful = [i for i in columns if not (self.layout.numeric[i] and any(map(numbers.is_numeric, first[i])))]
        rows = [[cells[i] for i in doubtful] for _, cells in islice(self._data_rows(lines), 5000 * bool(doubtful))]
        reasons = dict(zip(doubtful, map(roles.reason_by_cells, zip(*rows, strict=True)), strict=False))
        for i in columns if self.names else ():
            reasons[i] = reasons.get(i) or roles.reason_by_name(self.names, i, first[i])
        return {i: reason for i, reason in reasons.items() if reason}

    def read(
        self, lines: list[str], columns: list[int], others: list[int], decimal: str | None
    ) -> tuple[Array, dict[int, list[str]]]:
        """The numbers in ``columns``, and the cells of the ``others``."""
        if not columns:
            raise InputError(f"{self.path} has no column of numbers to use as features.")
        decimal = decimal or self._decimal_mark(lines, columns)
        rows, texts = [], {i: list[str]() for i in others}
        for line, cells in self._data_rows(lines):
            row = numbers.parse_row([cells[i] for i in columns], decimal)
            if not np.isfinite(row).all():
                raise self._bad_cell(line, cells, columns[np.isfinite(row).argmin()])
            for i in others:
                texts[i].append(cells[i])
            rows.append(row)
            check_count(len(rows) * len(columns), self.path)
        return np.array(rows), texts

    def _data_rows(self, lines: list[str]) -> Iterator[Record]:
        for line, written in table_layout.records(lines, self.layout.delimiter, self.path):
            cells = table_layout.fitted(written, self.width)
            if line < self.layout.first_line or table_layout.is_remark(cells, self.width):
                continue
            if cells == self.names and not all(map(numbers.is_numeric, cells)):
                continue  # the header again, where files were joined
            if len(cells) > self.width:
                raise InputError(
                    f"{self.path}, row {line} has {len(cells)} cells, where the others have {self.width}. "
                    "Look for a stray delimiter in it."
                )
            yield line, cells

    def _decimal_mark(self, lines: list[str], columns: list[int]) -> str:
        """From the first cells that have a mark at all, wherever in the file those are."""
        cells = (row[i] for _, row in self._data_rows(lines) for i in columns)
        marked = list(islice((cell for cell in cells if "," in cell or "." in cell), 5000))
        mark, doubtful = numbers.decimal_mark(marked, self.layout.delimiter)
        if doubtful:
            raise InputError(
                f"{self.path}: {doubtful!r} could have decimals or thousands, and no other cell settles it. "
                "Give the decimal mark with --decimal . or --decimal , (in a config, `decimal`)."
            )
        return mark

    def _bad_cell(self, line: int, cells: list[str], column: int) -> InputError:
        problem = f"{cells[column][:40]!r} is not a finite number" if cells[column] else "the cell is empty"
        hint = " If that row names the columns, say --header." * (line == self.layout.first_line and not self.names)
        return InputError(
            f"{self.path}, row {line}, {self.describe(column)}: {problem}. Correct it, delete the row, or leave "
            f"the column out with --ignore {column + 1}.{hint}"
        )
