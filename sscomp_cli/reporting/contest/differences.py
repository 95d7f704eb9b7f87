"""Paired differences in accuracy between the methods of joined results."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from sscomp_cli.experiments.results.folder import Results, Row
from sscomp_cli.reporting.contest.statistics import LEVEL, Paired, holm, p_text, paired
from sscomp_cli.reporting.tables.table import ABSENT, Block, Cell, Table, title_of


def differences(results: Results) -> list[Row]:
    """Each method against those of the earlier folders; or if one folder has them all, against its earlier ones."""
    sources, settings = results.record["joined"]["of"], results.record["config"]["methods"]
    is_one, accuracies = len(set(sources.values())) == 1, dict[tuple[str, int], list[float]]()
    for key in sorted(results.finished()):
        accuracies.setdefault((key.method, key.size), []).append(results.rows[key]["accuracy_pct"])
    rows = [
        {"method": method, "other": other, "size": size}
        | paired(np.array(accuracies[method, size]), np.array(accuracies[other, size]))._asdict()
        for other, method in combinations(sources, 2)
        if (is_one or sources[method] > sources[other]) and settings[method]["points"] == settings[other]["points"]
        for size in results.record["config"]["sizes"]
        if (method, size) in accuracies and (other, size) in accuracies
    ]
    return [row | {"p_holm": p} for row, p in zip(rows, holm([row["p_t"] for row in rows]), strict=True)]


def tables(rows: list[Row], size_title: str) -> Iterator[Table]:
    sizes, cells = sorted({row["size"] for row in rows}), dict[str, dict[str, dict[int, Cell]]]()
    for row in rows:
        text = f"{Paired._make(row[name] for name in Paired._fields).interval()}, {p_text(row['p_holm'])}"
        cell = Cell(text, best=row["p_holm"] < LEVEL)
        cells.setdefault(row["method"], {}).setdefault(row["other"], {})[row["size"]] = cell
    blocks = [
        Block(
            f"a% of {title_of(method)}, less that of",
            [
                (title_of(other), [by_size.get(size, Cell(ABSENT)) for size in sizes])
                for other, by_size in others.items()
            ],
        )
        for method, others in cells.items()
    ]
    if blocks:
        yield Table(size_title, sizes, blocks)


def notes(results: Results, rows: list[Row]) -> Iterator[str]:
    joined = results.record["joined"]
    held = ", ".join(f"{count} in {name}" for name, count in zip(joined["names"], joined["held"], strict=True))
    yield f"{joined['common']} trials of each method are in common, and only those are used (of {held})."
    if failures := joined.get("failed"):
        yield from failures
        yield "A trial in which one method failed is left out for all, which can flatter that method."
    if not joined["times"]:
        yield "Times are not compared: they are not known to be from the same machine."
    if rows:
        yield (
            "A difference is the mean over paired trials, with its 95% interval. Its p is the paired t test's, with "
            f"Holm's correction for all {len(rows)} differences, and it is marked if that is below 0.05. Where every "
            "trial takes all the points, this speaks only of the methods' random starts."
        )
