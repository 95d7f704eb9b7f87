"""Figures that set methods against each other: on many sets, by rank, and by paired differences."""

import math
import textwrap
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sscomp_cli.reporting.contest.contenders import contenders_of, in_points, judged_column
from sscomp_cli.reporting.contest.ranking import Ranking, cliques
from sscomp_cli.reporting.contest.statistics import LEVEL, p_text
from sscomp_cli.reporting.development import note_on_auto
from sscomp_cli.reporting.figures import style
from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.many_sets import MOST_SETS_ACROSS
from sscomp_cli.reporting.tables.measures import MEASURES
from sscomp_cli.reporting.tables.table import title_of
from sscomp_cli.system import drawing

_MOST_PANELS = 12
_MOST_NUMBERS = 2000  # written on a heat map
_PALEST = 25  # points below the best


def draw_sets(rankings: list[Ranking]) -> Figure:
    """A heat map of the methods, best first. Sets differ in difficulty, so the colour compares within a set."""
    first = rankings[0]
    scores = in_points(pd.concat([ranking.table(first.column) for ranking in rankings]), first.column)
    scores = scores[first.rivals].rename(columns=title_of)
    shades, is_turned = scores.sub(scores.max(axis=1), axis=0), len(scores) <= MOST_SETS_ACROSS
    if is_turned:
        scores, shades = scores.T, shades.T
    n_rows, n_columns = scores.shape
    figure, (panel,) = drawing.panels(1, 1)
    figure.set_size_inches(min(40, 4 + 0.33 * n_columns), np.clip(1.8 + 0.24 * n_rows, 3, 40))
    picture = panel.imshow(shades, "Blues", aspect="auto", vmin=-_PALEST, vmax=0)
    if scores.size <= _MOST_NUMBERS:
        style.write_cells(panel, picture, scores, decimals=0)
    figure.colorbar(picture, label="Difference from the set's best", extend="min", aspect=40)
    panel.set_yticks(range(n_rows), map(drawing.literal, scores.index))
    panel.set_xticks(range(n_columns), map(drawing.literal, scores), rotation=45, ha="right", rotation_mode="anchor")
    measure = MEASURES[first.column]
    title = measure.axis if first.column.endswith("_pct") else measure.points
    if len(rankings) > 1:
        (panel.axvline if is_turned else panel.axhline)(len(first.sets) - 0.5, color=drawing.COLOURS[1], linewidth=2.5)
        title += ": the headline sets, and after the line the others"
    panel.set_title(title, loc="left", fontsize=10)
    panel.grid(False)
    return _with_note(figure, first)


def _with_note(figure: Figure, ranking: Ranking) -> Figure:
    if lines := textwrap.wrap(note_on_auto(ranking.results), int(15 * figure.get_figwidth())):
        figure.supxlabel(drawing.literal("\n".join(lines)), fontsize=8)
        figure.set_figheight(figure.get_figheight() + 0.15 * len(lines))
    return figure


def draw_ranks(rankings: list[Ranking]) -> Figure:
    """If every pair was tested, the critical-difference diagram of Demšar (2006). If not, its gaps would mislead."""
    figure, axes = drawing.panels(len(rankings), 1)
    heights = []
    for panel, ranking in zip(axes, rankings, strict=True):
        has_all_pairs = len(ranking.pairs) == math.comb(len(ranking.ranks), 2)
        heights.append(0.9 + 0.3 * (_critical_differences if has_all_pairs else _ranks_and_tests)(panel, ranking))
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0].get_gridspec().set_height_ratios(heights)  # type: ignore[union-attr]
    longest = max(len(method) for ranking in rankings for method in ranking.ranks.index)
    figure.set_size_inches(6 + 0.17 * longest, min(40, sum(heights)))
    return _with_note(figure, rankings[0])


def _ranks_and_tests(panel: Axes, ranking: Ranking) -> float:
    """A row for each method, and beside it the tests that it had. Gives the height, in lines."""
    looks, tests = style.styles(ranking.results, ranking.choices), dict[str, list[str]]()
    for pair in ranking.pairs:
        verdict = "differs from" if pair["p_holm"] < LEVEL else "not told apart from"
        tests.setdefault(pair["other"], []).append(f"{verdict} {title_of(pair['method'])}, {p_text(pair['p_holm'])}")
    for place, (method, rank) in enumerate(ranking.ranks.items()):
        panel.plot(rank, place, **looks[method])
    places, spacing = range(len(ranking.ranks)), max(1, 0.7 * max(map(len, tests.values())))
    panel.set_yticks(places, [drawing.literal(f"{title_of(m)} ({rank:.2f})") for m, rank in ranking.ranks.items()])
    beside = panel.secondary_yaxis("right")
    beside.set_ticks(places, [drawing.literal("\n".join(tests.get(m, []))) for m in ranking.ranks.index], fontsize=9)
    panel.set(xlim=(0.8, len(places) + 0.2), ylim=(len(places) - 0.5, -0.5))
    panel.set_title(f"Mean rank on {ranking.described()}, with every test that was made", loc="left", fontsize=10)
    return 0.8 * spacing * len(places)


def _critical_differences(panel: Axes, ranking: Ranking) -> float:
    ranks, looks = ranking.ranks, style.styles(ranking.results, ranking.choices)
    bars = cliques(list(ranks.index), ranking.pairs)
    n_left, top = -(-len(ranks) // 2), 1 + 0.5 * len(bars)
    for place, (method, rank) in enumerate(ranks.items()):
        is_left, look = place < n_left, looks[method]
        depth, edge = top + (place if is_left else len(ranks) - 1 - place), 0.8 if is_left else len(ranks) + 0.2
        panel.plot([rank, rank, edge], [0, depth, depth], color=look["color"], linewidth=1.2)
        panel.plot(edge, depth, color=look["color"], marker=look["marker"], clip_on=False)
        placing: dict[str, Any] = {"xytext": (-8 if is_left else 8, 0), "ha": "right" if is_left else "left"}
        text = drawing.literal(f"{title_of(method)} ({rank:.2f})")
        panel.annotate(text, (edge, depth), textcoords="offset points", va="center", annotation_clip=False, **placing)
    for level, (first, last) in enumerate(bars, 1):
        panel.plot([ranks.iloc[first] - 0.04, ranks.iloc[last] + 0.04], [0.5 * level] * 2, color="black", linewidth=4)
    panel.set(xlim=(0.8, len(ranks) + 0.2), ylim=(top + n_left - 0.5, 0), yticks=[])
    joined = {pair for first, last in bars for pair in combinations(range(first, last + 1), 2)}
    title = f"Mean rank on {ranking.described()}\nA bar joins methods that no test tells apart"
    if n_unjoined := sum(pair["p_holm"] >= LEVEL for pair in ranking.pairs) - len(joined):
        title += f"\nNor are {n_unjoined} more pair(s) told apart: see pairs.csv"
    panel.set_title(title, fontsize=10)
    panel.xaxis.tick_top()
    panel.spines[["left", "bottom"]].set_visible(False)
    panel.spines["top"].set_visible(True)
    panel.grid(False)
    return top + n_left + 1


def draw_differences(summary: Summary) -> Figure:
    methods = list(dict.fromkeys(row["method"] for row in summary.differences))[:_MOST_PANELS]
    looks = style.styles(summary.results, contenders_of(summary.results))
    shown = {row["other"]: looks[row["other"]] for row in summary.differences if row["method"] in methods}
    figure, axes = style.with_legend(len(methods), 4, shown)
    for panel, method in zip(axes, methods, strict=True):
        rows = [row for row in summary.differences if row["method"] == method]
        others = list(dict.fromkeys(row["other"] for row in rows))
        shifts = dict(zip(others, np.linspace(-0.4, 0.4, len(others) + 2)[1:-1], strict=True))
        for row in rows:
            height, look = summary.sizes.index(row["size"]) + shifts[row["other"]], looks[row["other"]]
            panel.hlines(height, row["low"], row["high"], color=look["color"])
            panel.plot(row["difference"], height, markersize=4.5, **look)
        panel.axvline(0, color="0.3", linewidth=0.8)
        panel.set_yticks(range(len(summary.sizes)), [f"{size:,}" for size in summary.sizes])
        panel.set(ylim=(len(summary.sizes) - 0.5, -0.5), ylabel=summary.results.record.size_title)
        panel.set_xlabel(f"Its {MEASURES[judged_column(summary.results)].points} less the other's")
        panel.set_title(drawing.literal(title_of(method)), loc="left", fontsize=10)
    return figure
