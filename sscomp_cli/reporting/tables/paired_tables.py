"""The table of paired differences, and the notes on a comparison."""

from collections.abc import Iterator

from sscomp_cli.experiments.results.folder import Results, Row
from sscomp_cli.experiments.results.record import SEVERAL, Joined
from sscomp_cli.reporting.contest.contenders import judged_column
from sscomp_cli.reporting.contest.statistics import LEVEL, interval_text, p_text
from sscomp_cli.reporting.tables.measures import MEASURES
from sscomp_cli.reporting.tables.table import (
    ABSENT,
    Block,
    Cell,
    ReportTable,
    TableRow,
    title_of,
)


def tables(results: Results, differences: list[Row]) -> Iterator[ReportTable]:
    """One table with a block for each method, or none if there are no differences."""
    if not differences:
        return
    sizes = sorted({row["size"] for row in differences})
    measure = MEASURES[judged_column(results)].points

    blocks = []
    for method in dict.fromkeys(row["method"] for row in differences):
        own = [row for row in differences if row["method"] == method]
        title = f"Difference in {measure}: {title_of(method)} minus each method"
        blocks.append(Block(title, _rows(own, sizes)))
    yield ReportTable(results.record.size_title, sizes, blocks)


def _rows(differences: list[Row], sizes: list[int]) -> list[TableRow]:
    """From one method's differences, a row for each method that it is set against."""
    cells_by_other: dict[str, list[Cell]] = {}
    for row in differences:
        cells = cells_by_other.setdefault(row["other"], [Cell(ABSENT)] * len(sizes))
        cells[sizes.index(row["size"])] = _cell(row)
    return [TableRow(title_of(other), cells) for other, cells in cells_by_other.items()]


def _cell(row: Row) -> Cell:
    interval = interval_text(row["difference"], row["low"], row["high"])
    p = row["p_holm"]
    return Cell(f"{interval}, {p_text(p)}", best=p < LEVEL)


def notes_on_joining(joined: Joined, device: str) -> Iterator[str]:
    note = (
        f"Counting all sizes and sets, {joined.common:,} trials of each method are "
        "in common."
    )
    if max(joined.held) > joined.common:
        folders = zip(joined.names, joined.held, strict=True)
        held = ", ".join(f"{count:,} in “{name}”" for name, count in folders)
        note += f" Only those are used, out of {held}."
    yield note

    if joined.failed:
        yield from joined.failed
        yield (
            "A trial in which one method failed is left out for all, "
            "which can flatter that method."
        )

    if device == SEVERAL:
        yield "Times are not compared: they are from more than one device."
    elif not joined.times:
        yield "Times are not compared: they are not known to be from the same machine."


def notes(results: Results, differences: list[Row]) -> Iterator[str]:
    if not differences:
        return
    if any(grid.choices for grid in results.record.grids.values()):
        yield (
            "A grid is tested as one method. Each trial is scored with the setting "
            "that did best, by labels, in the other trials."
        )
    yield (
        "A difference is the mean over paired trials, with its 95% interval. Its p "
        "is from the paired t test, with Holm's correction for all "
        f"{len(differences)} differences. A difference is marked if that p is below "
        "0.05. The interval has no such correction, so it can exclude 0 beside a p "
        "that is not significant. If every trial in a column has the same points, its "
        "test shows only that a difference holds with other seeds, not on other data."
    )
