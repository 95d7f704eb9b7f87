"""Who leads an experiment on many sets, and what its ranks and marks mean."""

from collections.abc import Iterator

from sscomp_cli.reporting.contest.contenders import control_of, is_percentage
from sscomp_cli.reporting.contest.ranking import Ranking
from sscomp_cli.reporting.contest.statistics import LEVEL, sets_needed
from sscomp_cli.reporting.tables import empty_cells
from sscomp_cli.reporting.tables.many_sets import (
    AGREEMENT,
    CHANCE_ARI,
    LEAVE_ONE_OUT,
    TOTAL_SECONDS,
    columns_of,
    scores_table,
)
from sscomp_cli.reporting.tables.measures import MEASURES
from sscomp_cli.reporting.tables.opening import verdict
from sscomp_cli.reporting.tables.table import (
    ABSENT,
    CHANCE,
    FAILED,
    Cell,
    title_of,
)

_FEWEST_BESIDE_PUBLISHED = 3  # trials


def lead(ranking: Ranking) -> str:
    """The best two by rank, and whether a test tells them apart.

    The best of the grids that stand apart is named too, since it may come nearer to
    the leader than the second does.
    """
    ranks = ranking.ranks
    if len(ranks) < 2:
        return ""
    column = ranking.column
    means = ranking.means(column)
    first, second = ranks.index[:2]

    verb = "shares the lead" if ranks[first] == ranks[second] else "leads"
    text = (
        f"On {ranking.described()}, {title_of(first)} {verb}, "
        f"with a mean rank of {ranks[first]:.2f} "
        f"and a mean {MEASURES[column].name} of {_score_text(means[first], column)}. "
        f"Next by rank is {title_of(second)}, "
        f"with {ranks[second]:.2f} and {_score_text(means[second], column)}. "
    )
    text += f"The difference {verdict(ranking.pairs, first, second)}."

    apart = means.drop(ranking.rivals).dropna()
    if len(apart):
        text += (
            f" The grids are not ranked. Chosen {LEAVE_ONE_OUT}, the best is "
            f"{title_of(apart.idxmax())}, with {_score_text(apart.max(), column)}."
        )
    return text


def _score_text(score: float, column: str) -> str:
    if is_percentage(column):
        return f"{score:.1f}%"
    return f"{score:.3f}"


def key(ranking: Ranking) -> Iterator[str]:
    """The notes that one table needs, wherever it is pasted."""
    n_complete = len(ranking.complete)
    n_sets = len(ranking.sets)
    if n_complete < n_sets:
        yield (
            f"Means, ranks and tests take the {n_complete} of {n_sets} sets that every "
            f"ranked method finished. On the others, '{FAILED}' marks a method that "
            f"failed there, and {ABSENT} one that was not run."
        )

    if ranking.has_limited():
        n_shared = len(ranking.shared)
        sets = f"{ranking.group_name} sets".strip()
        yield (
            f"Mean ({n_shared}) and Rank ({n_shared}) are over the {n_shared} {sets} "
            f"on which every method ran: {', '.join(ranking.shared)}."
        )

    is_chance = ranking.table("ari") < CHANCE_ARI
    if is_chance.any(axis=None):
        yield (
            f"{CHANCE} marks a clustering that is at the level of chance: "
            f"its ARI is below {CHANCE_ARI}."
        )


def notes(rankings: list[Ranking]) -> Iterator[str]:
    first = rankings[0]
    results = first.results

    max_points = results.record.config.dataset.get("max_points")
    if max_points:
        yield (
            f"Of a set with over {max_points:,} points, one random sample of that "
            "size is used."
        )
    measure = MEASURES[first.column].name
    yield f"Rank is the mean of a method's ranks by {measure}; 1 is best."
    if first.table("seconds").notna().any(axis=None):
        yield f"{TOTAL_SECONDS} is the time to fit each of the ranked sets once."
    yield from empty_cells.on_many_sets(rankings, columns_of(first))
    yield from _keys_without_repeats(rankings)

    control = control_of(results)
    if first.pairs and control:
        yield f"Only the pairs with {title_of(control)} are tested."
    for ranking in rankings:
        if ranking.pairs:
            yield _on_tests(ranking)

    if any(ranking.pairs for ranking in rankings):
        yield (
            "Each interval is Student's, for that pair alone. The p beside it is "
            "from Wilcoxon's test, and is corrected for the number of pairs. So an "
            "interval can exclude 0 beside a p that is not significant: go by the p."
        )

    if first.by_labels:
        yield on_grids(rankings)
    if results.record.config.paper:
        yield from _on_published(first)


def _keys_without_repeats(rankings: list[Ranking]) -> list[str]:
    lines: list[str] = []
    for ranking in rankings:
        lines += key(ranking)
    return list(dict.fromkeys(lines))


def _on_tests(ranking: Ranking) -> str:
    n_pairs = len(ranking.pairs)
    needed = sets_needed(n_pairs)
    if len(ranking.complete) < needed:
        return (
            f"No difference can be significant on {ranking.described()}, as those are "
            f"too few sets. With {n_pairs} pair(s) to test, it takes at least {needed} "
            "sets, even if one method wins on all of them."
        )
    n_apart = sum(pair["p_holm"] < LEVEL for pair in ranking.pairs)
    return (
        f"On {ranking.described()}, {n_apart} of {n_pairs} pairs differ at the 5% "
        "level, by Wilcoxon's test and Holm's rule."
    )


def on_grids(rankings: list[Ranking]) -> str:
    n_sets = sum(len(ranking.sets) for ranking in rankings)
    if n_sets == 1:
        rule = "On this one set, a method with a grid stands with its first setting."
    else:
        measure = MEASURES[rankings[0].column].name
        rule = (
            f"A grid's setting is chosen {LEAVE_ONE_OUT}: each set takes the setting "
            f"with the best mean {measure} on all the other sets"
        )
        if len(rankings) > 1:
            rule += ", headline and supplementary alike"
        rule += "."
        if any(ranking.has_limited() for ranking in rankings):
            rule += " If a grid skips the large sets, its choice rests on the others."
    return (
        f"{rule} “Chosen by labels” means the setting that is best for the set "
        "itself. That needs the set's own labels, so it is shown only for contrast."
    )


def _on_published(ranking: Ranking) -> Iterator[str]:
    yield (
        "Published figures are those of Wei et al. (CVPR 2023). They are on pixels, "
        "and each is the best of a grid, chosen by labels. That paper calls them "
        "accuracy, but its program counts purity."
    )
    if ranking.results.record.config.trials < _FEWEST_BESIDE_PUBLISHED:
        yield (
            "These are too few trials to set beside published figures: one draw of "
            "k-means can be several points off."
        )
    columns = columns_of(ranking)
    blocks = scores_table(ranking, columns).blocks
    for column, block in zip(columns, blocks, strict=True):
        compared = [cell for cell in block.cells() if _is_compared(cell)]
        if compared:
            n_met = sum(not cell.miss for cell in compared)
            yield (
                f"In {MEASURES[column].name}, {n_met} of {len(compared)} published "
                f"cells are met within {AGREEMENT} points, and † marks the others."
            )


def _is_compared(cell: Cell) -> bool:
    """Whether the cell has a number of ours beside a published figure."""
    return bool(cell.paper) and not isinstance(cell.value, str)
