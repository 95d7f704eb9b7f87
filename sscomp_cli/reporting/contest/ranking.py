"""Methods over many data sets: their ranks, and tests between each pair."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations

import pandas as pd

from sscomp_cli.experiments.config.grids import described, label_of
from sscomp_cli.experiments.results.folder import Results, Row
from sscomp_cli.reporting.contest.statistics import LEVEL, Paired, holm, p_text, paired, sets_needed, tied
from sscomp_cli.reporting.tables.table import ABSENT, Block, Cell, Table, number, title_of, with_best


@dataclass(frozen=True)
class Ranking:
    """Each frame has a row for each set. A method with a grid has the setting that did best on the other sets."""

    accuracy: pd.DataFrame  # a column for each method
    seconds: pd.DataFrame
    by_labels: pd.DataFrame  # for each method with a grid: its best accuracy on that set
    settings: dict[str, pd.DataFrame]  # for the same: the columns "others" and "labels"
    ranks: pd.Series  # means over the sets that all methods finished, best first
    pairs: list[Row]

    @property
    def complete(self) -> pd.DataFrame:
        return self.accuracy[self.ranks.index].dropna()

    def rank_rows(self) -> list[Row]:
        means, by_labels = self.complete.mean(), self.by_labels.loc[self.complete.index].mean()
        return [
            {"method": method, "mean_rank": rank, "mean_accuracy_pct": means[method]}
            | ({"best_by_labels_pct": by_labels.get(method)} if self.settings else {})
            for method, rank in self.ranks.items()
        ]

    def cliques(self) -> list[tuple[int, int]]:
        """The longest runs of neighbouring ranks within which no pair differs significantly, as first and last."""
        place = {method: i for i, method in enumerate(self.ranks.index)}
        apart = [(place[row["method"]], place[row["other"]]) for row in self.pairs if row["p_holm"] < LEVEL]
        ends = [min([len(place), *(j for i, j in apart if i >= first)]) - 1 for first in range(len(place))]
        return [(first, last) for first, last in enumerate(ends) if last > max([first, *ends[:first]])]


def rank(results: Results) -> Ranking:
    accuracy, seconds = (_means(results, column) for column in ("accuracy_pct", "seconds"))
    contenders: dict[str, dict[str, str]] = {}  # for each, the labels of its settings
    for label in accuracy:
        grid = results.record["grids"].get(label, {"conditions": {}, "choices": {}})
        method = label_of(results.family(label), described(grid["conditions"]))
        contenders.setdefault(method, {})[label] = described(grid["choices"])
    fair, times, by_labels = (pd.DataFrame(index=accuracy.index, dtype=float) for _ in range(3))
    settings = {}
    for method, labels in contenders.items():
        own = accuracy[list(labels)]
        chosen = {name: _best(own.drop(name)) for name in own.index}
        fair[method] = [own.at[name, label] for name, label in chosen.items()]
        times[method] = [seconds.at[name, label] for name, label in chosen.items()]
        if len(labels) > 1:
            by_labels[method] = own.max(axis=1)
            rows = {name: [labels[chosen[name]], labels[_best(own.loc[[name]])]] for name in own.index}
            settings[method] = pd.DataFrame.from_dict(rows, orient="index", columns=["others", "labels"])
    complete = fair.dropna(axis=1, how="all").dropna()
    complete = pd.DataFrame([tied(row) for row in complete.values], complete.index, complete.columns, float)
    ranks = complete.rank(axis=1, ascending=False).mean().dropna().sort_values(kind="stable")
    pairs = [
        {"method": one, "other": other}
        | paired(fair[one][complete.index].values, fair[other][complete.index].values)._asdict()
        for one, other in combinations(ranks.index, 2)
    ]
    adjusted = holm([row["p_wilcoxon"] for row in pairs])
    pairs = [row | {"p_holm": p} for row, p in zip(pairs, adjusted, strict=True)]
    return Ranking(fair, times, by_labels, settings, ranks, pairs)


def _means(results: Results, column: str) -> pd.DataFrame:
    """Sets by entries. A mean over the trials that happened to finish could mislead, so that is missing."""
    finished, keys = results.finished(), results.planned()
    values = pd.Series([finished.get(key, {}).get(column) for key in keys], dtype=float)
    groups = values.groupby([pd.Series([key.dataset for key in keys]), pd.Series([key.method for key in keys])])
    return (
        groups.mean().where(groups.count() == groups.size()).unstack().reindex(columns=list(results.record["planned"]))
    )


def _best(accuracy: pd.DataFrame) -> str:
    """The column that finished most sets, and then has the best mean. With nothing to go by, the first."""
    means = dict(zip(accuracy, tied(accuracy.mean().fillna(0).values), strict=True))
    return max(accuracy, key=lambda label: (accuracy[label].count(), means[label]))


def tables(ranking: Ranking) -> Iterator[Table]:
    methods, grids, sets = list(ranking.accuracy), list(ranking.by_labels), ranking.complete.index
    both = pd.concat([ranking.accuracy, ranking.by_labels], axis=1)

    def row(values: pd.Series, decimals: int, pick: Callable[..., float]) -> list[Cell]:
        cells = [Cell(number(value, decimals)) for value in values] + [Cell("")] * (both.shape[1] - len(values))
        return with_best(cells[: len(methods)], pick) + cells[len(methods) :]

    rows = [(name, row(values, 1, max)) for name, values in both.iterrows()]
    rows += [("Mean", row(both.loc[sets].mean(), 1, max)), ("Mean rank", row(ranking.ranks.reindex(methods), 2, min))]
    if ranking.seconds.notna().any(axis=None):
        rows.append(("Seconds in all", row(ranking.seconds.loc[sets].sum(min_count=1), 1, min)))
    headings = [*map(title_of, methods), *(f"{title_of(method)}, chosen by labels" for method in grids)]
    yield Table("Data set", headings, [Block("a%: clustering accuracy", rows)])
    if grids:
        chosen = pd.concat(ranking.settings.values(), axis=1)
        rows = [(name, [Cell(text) for text in texts]) for name, texts in chosen.iterrows()]
        headings = [f"{title_of(m)}, chosen {how}" for m in grids for how in ("on the other sets", "by labels")]
        yield Table("Data set", headings, [Block("Settings", rows)])
    if ranking.pairs:
        rows = [
            (f"{title_of(pair['method'])} against {title_of(pair['other'])}", _pair_cells(pair))
            for pair in ranking.pairs
        ]
        headings = ["Wins", "Ties", "Losses", "Difference in a% [95% interval]", "Wilcoxon, Holm"]
        yield Table("Pair", headings, [Block("Each pair, over the sets", rows)])


def _pair_cells(pair: Row) -> list[Cell]:
    test = Paired._make(pair[name] for name in Paired._fields)
    counts = [Cell(str(count)) for count in (test.wins, test.ties, test.losses)]
    return [*counts, Cell(test.interval()), Cell(p_text(pair["p_holm"]), best=pair["p_holm"] < LEVEL)]


def notes(ranking: Ranking) -> Iterator[str]:
    n_sets, n_ranked = len(ranking.complete) * bool(len(ranking.ranks)), len(ranking.ranks)
    if n_sets < len(ranking.accuracy):
        yield (
            f"Means, ranks and tests take the {n_sets} of {len(ranking.accuracy)} sets that every ranked method "
            f"finished. {ABSENT} marks the others."
        )
    if ranking.pairs and n_sets < (needed := sets_needed(len(ranking.pairs))):
        yield (
            f"There are too few sets to tell these methods apart: with {n_ranked} methods it takes at least "
            f"{needed} sets, not {n_sets}, for even a clean sweep to be significant."
        )
    elif ranking.pairs:
        n_apart = sum(row["p_holm"] < LEVEL for row in ranking.pairs)
        yield f"{n_apart} of {len(ranking.pairs)} pairs differ at the 5% level, by Wilcoxon's test and Holm's rule."
    if ranking.settings:
        yield (
            "A method with a grid is ranked by the setting that did best on the other sets"
            f"{' (with one set, by its first)' * (len(ranking.accuracy) == 1)}. Its best setting for each set is "
            "chosen by labels, which no user has, and is shown only for contrast."
        )
