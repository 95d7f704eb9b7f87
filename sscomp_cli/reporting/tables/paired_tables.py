"""The table of paired differences, and the notes on a comparison."""

from collections.abc import Iterator

from sscomp_cli.experiments.results.folder import Results, Row
from sscomp_cli.experiments.results.record import SEVERAL, Joined
from sscomp_cli.reporting.contest.contenders import judged_column
from sscomp_cli.reporting.contest.statistics import LEVEL, interval_text, p_text
from sscomp_cli.reporting.tables.measures import MEASURES
from sscomp_cli.reporting.tables.table import ABSENT, Block, Cell, ReportTable, title_of


def tables(results: Results, rows: list[Row]) -> Iterator[ReportTable]:
    sizes, points = sorted({row["size"] for row in rows}), MEASURES[judged_column(results)].points
    cells: dict[str, dict[str, list[Cell]]] = {}  # by method, and by the other
    for row in rows:
        text = f"{interval_text(row['difference'], row['low'], row['high'])}, {p_text(row['p_holm'])}"
        line = cells.setdefault(row["method"], {}).setdefault(row["other"], [Cell(ABSENT)] * len(sizes))
        line[sizes.index(row["size"])] = Cell(text, best=row["p_holm"] < LEVEL)
    blocks = [
        Block(f"{points} of {title_of(method)}, less that of", [(title_of(other), lines[other]) for other in lines])
        for method, lines in cells.items()
    ]
    if blocks:
        yield ReportTable(results.record.size_title, sizes, blocks)


def notes_on_joining(joined: Joined, device: str) -> Iterator[str]:
    held = ", ".join(f"{count} in {name}" for name, count in zip(joined.names, joined.held, strict=True))
    yield f"{joined.common} trials of each method are in common, and only those are used (of {held})."
    if joined.failed:
        yield from joined.failed
        yield "A trial in which one method failed is left out for all, which can flatter that method."
    if device == SEVERAL:
        yield "Times are not compared: they are from more than one device."
    elif not joined.times:
        yield "Times are not compared: they are not known to be from the same machine."


def notes(results: Results, rows: list[Row]) -> Iterator[str]:
    if rows and any(grid.choices for grid in results.record.grids.values()):
        yield "A grid is tested as one method. Each trial takes the setting that did best, by labels, in the others."
    if rows:
        yield (
            "A difference is the mean over paired trials, with its 95% interval. Its p is the paired t test's, with "
            f"Holm's correction for all {len(rows)} differences, and it is marked if that is below 0.05. Where every "
            "trial takes all the points, this speaks only of the methods' random starts."
        )
