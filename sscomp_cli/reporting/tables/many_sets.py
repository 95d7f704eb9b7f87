"""The tables of an experiment on many sets."""

import math
from collections.abc import Iterator

from sscomp_cli.experiments.results.folder import Row
from sscomp_cli.reporting.contest.contenders import contenders_of, in_points
from sscomp_cli.reporting.contest.ranking import Ranking, is_too_large
from sscomp_cli.reporting.contest.statistics import LEVEL, interval_text, p_text
from sscomp_cli.reporting.published import published, published_methods
from sscomp_cli.reporting.tables.measures import MEASURES, best_of
from sscomp_cli.reporting.tables.table import FAILED, TOO_LARGE, Block, Cell, ReportTable, mark_best, title_of

BY_LABELS = ", chosen by labels"
AGREEMENT = 2  # points
CHANCE_ARI = 0.02
MOST_SETS_ACROSS = 24
_Rows = list[tuple[str, list[Cell]]]


def tables(rankings: list[Ranking]) -> Iterator[ReportTable]:
    """The ranks first, then their tests, the other metrics, and last the grids."""
    judged, *others = columns_of(rankings[0])
    for ranking in rankings:
        yield _fitted(scores_table(ranking, [judged]))
    yield from (_pairs_table(ranking) for ranking in rankings if ranking.pairs)
    for ranking in rankings if others else []:
        yield _fitted(scores_table(ranking, others))
    for ranking in rankings:
        if apart := [method for method in ranking.choices if method not in ranking.rivals]:
            yield _fitted(_grids_table(ranking, apart))
    if rankings[0].by_labels:
        yield _settings_table(rankings[0])


def columns_of(ranking: Ranking) -> list[str]:
    return list(dict.fromkeys([ranking.column, *ranking.results.metrics()]))


def _fitted(table: ReportTable) -> ReportTable:
    return table.upright() if len(table.headings) - table.n_summaries > MOST_SETS_ACROSS else table


def scores_table(ranking: Ranking, columns: list[str], with_times: bool = True) -> ReportTable:
    """A block for each metric, and in it a row for each rival, best first: its means and ranks, and then each set."""
    blocks, headings = [], list[str]()
    for column in columns:
        summaries = _summaries(ranking, column, with_times)
        headings = headings or list(summaries)
        rows = _rows(ranking, column, ranking.rivals)
        mark_best([cells for _, cells in rows], best_of(column))
        for method, (_, cells) in zip(ranking.rivals, rows, strict=True):
            cells[:1] = [summaries[heading][method] if heading in summaries else Cell("") for heading in headings]
        unranked = _rows(ranking, column, [m for m in ranking.rivals if m in ranking.by_labels], by_labels=True)
        for _, cells in (unranked := unranked + _published_rows(ranking, column)):
            cells[1:1] = [Cell("")] * (len(headings) - 1)
        blocks.append(Block(_title(ranking, MEASURES[column].title), rows + unranked))
    return ReportTable("Method", [*headings, *ranking.sets], blocks, "published", len(headings))


def _summaries(ranking: Ranking, column: str, with_times: bool) -> dict[str, dict[str, Cell]]:
    """By heading and rival."""
    scores, is_judged, n_shared = ranking.table(column), column == ranking.column, len(ranking.shared)
    measure, seconds = (_decimals(column), best_of(column)), ranking.table("seconds").loc[ranking.complete]
    columns = {"Mean": (ranking.means(column), *measure)}
    if is_judged:
        columns["Rank"] = ranking.ranks, 2, min
    if ranking.has_limited():
        columns[f"Mean ({n_shared})"] = scores.loc[ranking.shared].mean(skipna=False), *measure
    if ranking.has_limited() and is_judged:
        columns[f"Rank ({n_shared})"] = ranking.shared_ranks, 2, min
    if with_times and is_judged and seconds.notna().any(axis=None):
        columns["Seconds"] = seconds.sum(skipna=False), 1, min
    summaries = {}
    for heading, (values, decimals, pick) in columns.items():
        summaries[heading] = {method: Cell(values.get(method, math.nan), decimals) for method in ranking.rivals}
        mark_best([[cell] for cell in summaries[heading].values()], pick)
    return summaries


def _rows(ranking: Ranking, column: str, methods: list[str], by_labels: bool = False) -> _Rows:
    """Each method's mean, and then its cell for each set."""
    results, decimals, rows = ranking.results, _decimals(column), []
    failed = {(key.dataset, key.method) for key, row in results.rows.items() if row["status"] != "ok"}
    means, spreads = (ranking.table(column, statistic, by_labels) for statistic in ("mean", "std"))
    is_chance = ranking.table("ari", by_labels=by_labels) < CHANCE_ARI
    for method in methods:
        cells = [Cell(means[method][ranking.complete].mean(skipna=False), decimals)]
        for name in ranking.sets:
            label, mean = (ranking.by_labels if by_labels else ranking.choices)[method][name], means.at[name, method]
            if (name, label) in failed:
                cell = Cell(FAILED)
            elif is_too_large(results, label, name):
                cell = Cell(TOO_LARGE)
            else:
                cell = Cell(mean, decimals, spreads.at[name, method])
                cell.is_chance = column == ranking.column and is_chance.at[name, method]
            paper = published(results.record.config.paper, method).on(name).get(column)
            if by_labels and paper is not None:  # a set's published figure is the best of a grid, by labels
                cell.paper, cell.miss = f"{paper:.{decimals + 1}f}", abs(in_points(mean - paper, column)) > AGREEMENT
            cells.append(cell)
        rows.append((title_of(method) + (BY_LABELS if by_labels else ""), cells))
    return rows


def _published_rows(ranking: Ranking, column: str) -> _Rows:
    """Of the paper's methods that were not run."""
    rows = []
    for method, theirs in published_methods(ranking.results.record.config.paper).items():
        figures = [theirs.on(name).get(column, math.nan) for name in ranking.sets]
        if method not in ranking.choices and not all(map(math.isnan, figures)):
            cells = [Cell(figure, _decimals(column) + 1) for figure in figures]
            rows.append((f"{title_of(method)}, published", [Cell(""), *cells]))
    return rows


def _grids_table(ranking: Ranking, methods: list[str]) -> ReportTable:
    title = _title(ranking, f"Grids, {MEASURES[ranking.column].title}")
    fair = _rows(ranking, ranking.column, methods)
    tuned = _rows(ranking, ranking.column, [method for method in methods if method in ranking.by_labels], True)
    blocks = [Block(f"{title}. Chosen on the other sets", fair), Block(f"{title}. Chosen by labels", tuned)]
    return ReportTable("Method", ["Mean", *ranking.sets], blocks, "published", 1)


def _settings_table(ranking: Ranking) -> ReportTable:
    results, rows = ranking.results, []
    contenders = contenders_of(results)
    for method, by_labels in ranking.by_labels.items():
        for how, labels in ((", chosen on the other sets", ranking.choices[method]), (BY_LABELS, by_labels)):
            texts = [
                TOO_LARGE if is_too_large(results, label, str(name)) else contenders[method].settings[label]
                for name, label in labels.items()
            ]
            rows.append((title_of(method) + how, list(map(Cell, texts))))
    return ReportTable("Method", list(map(str, by_labels)), [Block("Settings", rows)])


def _pairs_table(ranking: Ranking) -> ReportTable:
    difference = f"Difference in {MEASURES[ranking.column].points} [95% interval]"
    block = Block(_title(ranking, "Each tested pair"), list(map(_pair_row, ranking.pairs)))
    return ReportTable("Pair", ["Wins", "Ties", "Losses", difference, "Wilcoxon, Holm"], [block])


def _pair_row(pair: Row) -> tuple[str, list[Cell]]:
    counts = [Cell(pair[name]) for name in ("wins", "ties", "losses")]
    interval = Cell(interval_text(pair["difference"], pair["low"], pair["high"]))
    test = Cell(p_text(pair["p_holm"]), best=pair["p_holm"] < LEVEL)
    return f"{title_of(pair['method'])} against {title_of(pair['other'])}", [*counts, interval, test]


def _title(ranking: Ranking, title: str) -> str:
    return f"{title}, on the {ranking.group} sets" if ranking.group else title


def _decimals(column: str) -> int:
    return 1 if column.endswith("_pct") else 3
