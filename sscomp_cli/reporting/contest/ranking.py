"""Methods over many data sets: their ranks, and tests between pairs."""

from dataclasses import dataclass

import pandas as pd

from sscomp_cli.experiments.results.folder import METRICS, Results, Row
from sscomp_cli.reporting.contest.contenders import (
    best_column,
    chosen_elsewhere,
    contenders_of,
    in_points,
    judged_column,
    tested_pairs,
)
from sscomp_cli.reporting.contest.statistics import LEVEL, holm, paired, tied

Choices = dict[str, dict[object, str]]  # by method and set, the label of the entry that stands for the method there
_Tables = dict[tuple[str, str], pd.DataFrame]  # by column and statistic: sets by entries


@dataclass(frozen=True)
class Ranking:
    """On one group of sets. A method that some of them are too large for has only a rank on the `shared` ones."""

    results: Results
    of_entries: _Tables
    group: str  # "headline" or "other", or "" if the sets are not divided
    sets: list[str]
    column: str  # what is ranked and tested
    choices: Choices  # of a grid, the setting that did best on all the other sets
    by_labels: Choices  # for grids only, the setting that did best on that set
    rivals: list[str]  # the methods that compete, best first
    ranks: pd.Series  # means over the `complete` sets
    complete: list[str]  # the sets that all the ranked methods finished
    shared_ranks: pd.Series
    shared: list[str]  # the sets that all the rivals finished
    pairs: list[Row]

    def table(self, column: str, statistic: str = "mean", by_labels: bool = False) -> pd.DataFrame:
        """Sets by methods. With ``by_labels``, only the methods that have a grid."""
        values = self.of_entries[column, statistic].loc[self.sets]
        return _picked(values, self.by_labels if by_labels else self.choices)

    def means(self, column: str, by_labels: bool = False) -> pd.Series:
        """Over the `complete` sets."""
        return self.table(column, by_labels=by_labels).loc[self.complete].mean(skipna=False)

    def has_limited(self) -> bool:
        return len(self.shared_ranks) > len(self.ranks)

    def described(self) -> str:
        count = len(self.complete)
        return " ".join(filter(None, ["the", str(count), self.group, "set" if count == 1 else "sets"]))

    def rank_rows(self) -> list[Row]:
        columns = {"mean_rank": self.ranks, "mean_accuracy_pct": self.means("accuracy_pct")}
        if self.by_labels.keys() & self.rivals:
            columns["best_by_labels_pct"] = self.means("accuracy_pct", by_labels=True)
        if self.has_limited():
            columns["shared_rank"] = self.shared_ranks
        ranked = [method for method in self.rivals if method in self.ranks or method in self.shared_ranks]
        return pd.DataFrame(columns, ranked).reset_index(names="method").to_dict("records")


def cliques(order: list[str], pairs: list[Row]) -> list[tuple[int, int]]:
    """The longest runs of neighbouring ranks whose pairs were all tested and do not differ, as first and last."""
    place = {method: i for i, method in enumerate(order)}
    alike = {frozenset((place[row["method"]], place[row["other"]])) for row in pairs if row["p_holm"] >= LEVEL}
    runs: list[tuple[int, int]] = []
    for first in range(len(place)):
        last = first
        while all(frozenset((member, last + 1)) in alike for member in range(first, last + 1)):
            last += 1
        if last > (max(first, runs[-1][1]) if runs else first):
            runs.append((first, last))
    return runs


def rankings(results: Results) -> list[Ranking]:
    """That of the config's headline sets and that of the others, or else one of all."""
    column, record = judged_column(results), results.record
    of_entries = _of_entries(results)
    scores = in_points(of_entries[column, "mean"], column)
    choices, by_labels = {}, {}
    for method, contender in contenders_of(results).items():
        own = scores[list(contender.settings)]
        choices[method] = chosen_elsewhere(own)
        if own.shape[1] > 1:
            by_labels[method] = {name: best_column(own.loc[[name]]) for name in own.index}
    any_label = {method: next(iter(labels.values())) for method, labels in choices.items()}
    rivals = [method for method in choices if not record.standing_of(any_label[method]).is_apart] or list(choices)
    groups: dict[str, list[str]] = {"headline": [], "other": [], "": []}
    for name in scores.index:
        groups["headline" if name in record.config.headline else "other" if record.config.headline else ""].append(name)

    def ranking(group: str, sets: list[str]) -> Ranking:
        table = _picked(scores.loc[sets], choices)[rivals].dropna(axis=1, how="all")
        unlimited = [m for m in table if not any(is_too_large(results, any_label[m], name) for name in sets)]
        complete, shared = table[unlimited].dropna(), table.dropna()
        ranks, shared_ranks = _mean_ranks(complete), _mean_ranks(shared)
        pairs: list[Row] = [
            {"method": one, "other": other} | paired(complete[one].values, complete[other].values)._asdict()
            for one, other in tested_pairs(results, ranks.index)
        ]
        adjusted = holm([row["p_wilcoxon"] for row in pairs])
        return Ranking(
            results=results,
            of_entries=of_entries,
            group=group,
            sets=sets,
            column=column,
            choices=choices,
            by_labels=by_labels,
            rivals=list(dict.fromkeys([*ranks.index, *shared_ranks.index, *rivals])),
            ranks=ranks,
            complete=list(complete.index) if len(ranks) else [],
            shared_ranks=shared_ranks,
            shared=list(shared.index),
            pairs=[row | {"p_holm": p} for row, p in zip(pairs, adjusted, strict=True)],
        )

    return [ranking(group, sets) for group, sets in groups.items() if sets]


def is_too_large(results: Results, label: str, set_name: str) -> bool:
    limit = results.record.standing_of(label).max_size
    return limit is not None and limit < results.set_sizes[set_name]


def _of_entries(results: Results) -> _Tables:
    """A mean over the trials that happened to finish could mislead, so that is missing."""
    groups, tables = results.frame.groupby(["dataset", "method"]), {}
    for column in (*METRICS, "seconds"):
        for statistic in ("mean", "std"):
            whole = groups[column].agg(statistic).where(groups[column].count() == groups.size())
            tables[column, statistic] = whole.unstack().reindex(columns=list(results.record.planned))
    return tables


def _mean_ranks(scores: pd.DataFrame) -> pd.Series:
    """Best first."""
    levelled = pd.DataFrame([tied(row) for row in scores.values], scores.index, scores.columns, float)
    return levelled.rank(axis=1, ascending=False).mean().dropna().sort_values(kind="stable")


def _picked(values: pd.DataFrame, labels: Choices) -> pd.DataFrame:
    columns = {method: [values.at[name, chosen[name]] for name in values.index] for method, chosen in labels.items()}
    return pd.DataFrame(columns, values.index, dtype=float)
