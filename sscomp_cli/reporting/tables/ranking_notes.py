"""Who leads an experiment on many sets, and what its ranks and marks mean."""

from collections.abc import Iterator

from sscomp_cli.reporting.contest.contenders import control_of
from sscomp_cli.reporting.contest.ranking import Ranking
from sscomp_cli.reporting.contest.statistics import LEVEL, p_text, sets_needed
from sscomp_cli.reporting.tables.many_sets import AGREEMENT, CHANCE_ARI, columns_of, scores_table
from sscomp_cli.reporting.tables.measures import MEASURES
from sscomp_cli.reporting.tables.table import ABSENT, CHANCE, FAILED, TOO_LARGE, title_of


def lead(ranking: Ranking) -> str:
    """The best two by rank, and whether a test tells them apart. A grid that stands apart may come nearer."""
    if len(ranking.ranks) < 2:
        return ""
    means = ranking.means(ranking.column)
    first, second = ranking.ranks.index[:2]
    measure = MEASURES[ranking.column]
    unit = "{:.1f}%" if ranking.column.endswith("_pct") else "{:.3f}"
    one, other = (unit.format(means[method]) for method in (first, second))
    verb = "shares the lead" if ranking.ranks[first] == ranking.ranks[second] else "leads"
    verdict = "That pair was not tested."
    for pair in ranking.pairs:
        if {pair["method"], pair["other"]} == {first, second}:
            verdict = (
                f"The difference is {'' if pair['p_holm'] < LEVEL else 'not '}significant ({p_text(pair['p_holm'])})."
            )
    if len(apart := means.drop(ranking.rivals).dropna()):
        best = f"{title_of(apart.idxmax())}, with {unit.format(apart.max())}"
        verdict += f" The best of the grids, which are not ranked, is {best}."
    return (
        f"On {ranking.described()}, {title_of(first)} {verb}, with a mean rank of {ranking.ranks[first]:.2f} and a "
        f"mean {measure.name} of {one}. Next by rank is {title_of(second)}, with {ranking.ranks[second]:.2f} and "
        f"{other}. {verdict}"
    )


def key(ranking: Ranking) -> Iterator[str]:
    """What one table needs, wherever it is pasted."""
    if len(ranking.complete) < len(ranking.sets):
        yield (
            f"Means, ranks and tests take the {len(ranking.complete)} of {len(ranking.sets)} sets that every ranked "
            f"method finished. On the others, '{FAILED}' marks a method that did, and {ABSENT} one that was not run."
        )
    if ranking.has_limited():
        count, sets = len(ranking.shared), f"{ranking.group} sets".strip()
        yield f"Mean ({count}) and Rank ({count}) are over the {sets} that all share: {', '.join(ranking.shared)}."
    if (ranking.table("ari") < CHANCE_ARI).any(axis=None):
        yield f"{CHANCE} marks a clustering that is at the level of chance: its ARI is below {CHANCE_ARI}."


def notes(rankings: list[Ranking]) -> Iterator[str]:
    first, results = rankings[0], rankings[0].results
    if limit := results.record.config.dataset.get("max_points"):
        yield f"A set with over {limit:,} points is stood for by one random sample of that size."
    yield f"Rank is the mean of a method's ranks by {MEASURES[first.column].name}; 1 is best."
    limits: dict[int, dict[str, None]] = {}
    for label, standing in results.record.standing.items():
        if standing.max_size:
            limits.setdefault(standing.max_size, {})[title_of(results.family(label))] = None
    for limit, names in limits.items():
        yield f"A set is '{TOO_LARGE}' beyond {limit:,} points for {', '.join(names)}."
    yield from dict.fromkeys(line for ranking in rankings for line in key(ranking))
    if first.pairs and (control := control_of(results)):
        yield f"Only the pairs with {title_of(control)} are tested."
    yield from (_of_tests(ranking) for ranking in rankings if ranking.pairs)
    if first.by_labels:
        has_others = sum(len(ranking.sets) for ranking in rankings) > 1
        how = "the setting that did best on the other sets" if has_others else "its first setting, on this one set"
        yield (
            f"A method with a grid stands with {how}. Its best setting for each set is chosen by labels, which no "
            "user has, and is shown only for contrast."
        )
    if results.record.config.paper:
        yield from _of_published(first)


def _of_tests(ranking: Ranking) -> str:
    n_pairs, needed = len(ranking.pairs), sets_needed(len(ranking.pairs))
    if len(ranking.complete) < needed:
        return (
            f"There are too few sets to tell these methods apart on {ranking.described()}: with {n_pairs} pair(s) to "
            f"test it takes at least {needed} for even a clean sweep to be significant."
        )
    n_apart = sum(row["p_holm"] < LEVEL for row in ranking.pairs)
    return (
        f"On {ranking.described()}, {n_apart} of {n_pairs} pairs differ at the 5% level, by Wilcoxon's test and "
        "Holm's rule."
    )


def _of_published(ranking: Ranking) -> Iterator[str]:
    yield (
        "Published figures are those of Wei et al. (CVPR 2023): on pixels, and the best of a grid by labels. The "
        "paper heads them accuracy, but its program counts purity."
    )
    columns = columns_of(ranking)
    for column, block in zip(columns, scores_table(ranking, columns).blocks, strict=True):
        cells = [cell for _, cells in block.rows for cell in cells if cell.paper and not isinstance(cell.value, str)]
        if cells:
            yield (
                f"In {MEASURES[column].name}, {sum(not cell.miss for cell in cells)} of {len(cells)} published cells "
                f"are met within {AGREEMENT} points, and † marks the others."
            )
