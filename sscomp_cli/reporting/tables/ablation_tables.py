"""The table of an ablation, and the rows of ablation.csv."""

import math
from collections.abc import Iterator

import pandas as pd

from sscomp_cli.experiments.columns import DATASET
from sscomp_cli.experiments.config.grids import described
from sscomp_cli.experiments.results.folder import Results, Row
from sscomp_cli.reporting.arrangement import arranged_sets, plus_minus
from sscomp_cli.reporting.contest.ablation import Ablation, place_column
from sscomp_cli.reporting.contest.contenders import judged_column
from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.measures import best_of, measure_of, short_decimals
from sscomp_cli.reporting.tables.table import (
    ABSENT,
    FAILED,
    Block,
    Cell,
    ReportTable,
    TableRow,
    blanks,
    family_titles,
    mark_best,
    title_of,
)

_Place = str | int  # a set, or a size


def tables(summary: Summary) -> Iterator[ReportTable]:
    """A table for each method that is ablated, with a block for each metric."""
    results = summary.whole
    for ablation in summary.ablations:
        places = _places(results, ablation)
        blocks = [
            _block(results, ablation, places, column) for column in _columns(results)
        ]
        summaries = _summary_headings(places)
        if len(ablation.settings) > 1:
            cells = [Cell(_settings_at(results, ablation, place)) for place in places]
            row = TableRow(title_of(ablation.full), blanks(len(summaries)) + cells)
            blocks.append(Block("The full method's setting", [row]))

        headings = [*summaries, *(_heading(results, place) for place in places)]
        yield ReportTable("Variant", headings, blocks, n_summaries=len(summaries))


def notes(summary: Summary) -> Iterator[str]:
    if not summary.ablations:
        return
    note = "In an ablation, Change is a variant's mean minus the full method's."
    if any(len(ablation.settings) > 1 for ablation in summary.ablations):
        unit = "set" if summary.rankings else "trial"
        note += (
            f" For each {unit}, the full method takes the setting that scored best on "
            f"the other {unit}s. A variant takes the same setting, apart from the "
            "parameters that it changes."
        )
    yield note
    for ablation in summary.ablations:
        yield from _on_drift(summary.whole, ablation)


def labels_in(summary: Summary) -> set[str]:
    """Those of the entries that the ablations show."""
    labels = set()
    for ablation in summary.ablations:
        for trials in ablation.trials.values():
            labels |= set(trials["method"])
    return labels


def _on_drift(results: Results, ablation: Ablation) -> Iterator[str]:
    """An entry that was run anew by itself may differ in more than its own keys."""
    full, *variants = (trials["method"] for trials in ablation.trials.values())
    drifted = []
    for labels in variants:
        pairs = dict.fromkeys(zip(full, labels, strict=True))
        drifted += [
            own for other, own in pairs if own and _has_drifted(results, other, own)
        ]
    if drifted:
        names = ", ".join(family_titles(results, drifted))
        yield (
            f"Warning: {names} ran with other code or settings than "
            f"{title_of(ablation.full)}. Run them all again."
        )


def _has_drifted(results: Results, full_label: str, label: str) -> bool:
    record = results.record
    full = record.config.methods[full_label]
    variant = record.config.methods[label]
    if (full["name"], full.get("run")) != (variant["name"], variant.get("run")):
        return False
    changed = record.standing_of(label).changed
    if "files" not in changed:
        code = record.outlines.get(label, variant.get("code"))
        if code != record.outlines.get(full_label, full.get("code")):
            return True
    names = (full["parameters"] | variant["parameters"]).keys() - changed
    return any(full["parameters"].get(n) != variant["parameters"].get(n) for n in names)


def _heading(results: Results, place: _Place) -> str:
    if isinstance(place, str):
        return place
    return f"{place:,} {results.record.size_title.lower()}"


def csv_rows(summary: Summary) -> list[Row]:
    results = summary.whole
    rows = []
    for ablation in summary.ablations:
        for name, trials in ablation.trials.items():
            for place in _places(results, ablation):
                own = _at(results, trials, place)
                row: Row = {"method": name, "full_method": ablation.full}
                row[place_column(results)] = place
                row["setting"] = _settings_of(results, own)
                row["trials"] = int((own["status"] == "ok").sum())
                for column in _columns(results):
                    row[column] = _mean(own, column)
                    row[f"{column}_sd"] = float(own[column].std(skipna=False))
                rows.append(row)
    return rows


def _columns(results: Results) -> list[str]:
    return list(dict.fromkeys([judged_column(results), *results.metrics()]))


def _places(results: Results, ablation: Ablation) -> list[_Place]:
    column = place_column(results)
    places = sorted(set(ablation.trials[ablation.full][column].tolist()))
    if column == DATASET:
        return list(arranged_sets(results, places))
    return places


def _summary_headings(places: list[_Place]) -> list[str]:
    if len(places) == 1:
        return ["Change"]
    return ["Mean", "Change"]


def _at(results: Results, trials: pd.DataFrame, place: _Place) -> pd.DataFrame:
    return trials[trials[place_column(results)] == place]


def _mean(trials: pd.DataFrame, column: str) -> float:
    """NaN unless all the trials finished, so that every row has the same ones."""
    return float(trials[column].astype(float).mean(skipna=False))


def _settings_at(results: Results, ablation: Ablation, place: _Place) -> str:
    return _settings_of(results, _at(results, ablation.trials[ablation.full], place))


def _settings_of(results: Results, trials: pd.DataFrame) -> str:
    grids = map(results.record.grid, trials["method"].unique())
    return " or ".join(described(grid.choices) for grid in grids)


def _block(
    results: Results, ablation: Ablation, places: list[_Place], column: str
) -> Block:
    decimals = short_decimals(column)
    scores = {}
    means = {}
    for name, trials in ablation.trials.items():
        parts = [_at(results, trials, place) for place in places]
        scores[name] = [_cell(results, part, column) for part in parts]
        overall = sum(_mean(part, column) for part in parts) / len(parts)
        means[name] = Cell(overall, decimals)
    mark_best([[means[name], *scores[name]] for name in scores], best_of(column))

    rows = []
    for name, cells in scores.items():
        change = Cell("")
        if name != ablation.full:
            change = _change(means[name], means[ablation.full])
        summaries = [change] if len(places) == 1 else [means[name], change]
        rows.append(TableRow(title_of(name), summaries + cells))
    title = f"Ablation of {title_of(ablation.full)}: {measure_of(column).axis}"
    return Block(title, rows)


def _cell(results: Results, trials: pd.DataFrame, column: str) -> Cell:
    keys = trials[["method", "size", "trial", DATASET]].itertuples(index=False)
    statuses = [results.rows.get(key, {}).get("status") for key in keys]
    if FAILED in statuses:
        return Cell(FAILED)
    sd = plus_minus(
        results, trials[column].astype(float).std(skipna=False), len(trials)
    )
    return Cell(_mean(trials, column), short_decimals(column), sd=sd)


def _change(mean: Cell, of_full: Cell) -> Cell:
    change = float(mean.value) - float(of_full.value)
    if math.isnan(change):
        return Cell(ABSENT)
    return Cell(f"{change:+z.{mean.decimals}f}")
