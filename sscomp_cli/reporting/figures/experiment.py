"""An experiment's figures: Figure 1's five panels, and accuracy against time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sscomp_cli.reporting.figures import style
from sscomp_cli.reporting.figures.contest import draw_differences, draw_ranks, draw_sets
from sscomp_cli.reporting.figures.grids import draw_grids
from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.measures import FIGURE_ONE, MEASURES
from sscomp_cli.reporting.theory import draw_conditions

CAPTIONS = {
    "theory": "How often each sufficient condition holds, and how often OMP is in fact subspace preserving.",
    "errors": "The share of the sequences whose error is at most a given one. Higher is better.",
    "sets": "Each method on each set. The darker, the nearer to the best on that set.",
    "ranks": "Mean ranks; 1 is best. The tests are Wilcoxon's, with Holm's correction.",
    "differences": "Paired differences in accuracy, with 95% intervals. To the right, the panel's method is better.",
    "grid": "Mean accuracy against the values of the grids.",
    "metrics": "Means over the trials, with one standard deviation either side.",
    "tradeoff": "Accuracy against the time of a fit. A line runs through the sizes, up to its large marker.",
}
_MOST_CURVES = 16
_HOLLOW: dict[str, Any] = {"markerfacecolor": "none", "markersize": 9, "linestyle": "none"}


def draw_all(summary: Summary) -> dict[str, Figure]:
    if not summary.has("accuracy_pct"):
        return {}
    record, figures = summary.results.record, {}
    if record.grids:
        figures["grid"] = draw_grids(summary)
    if summary.differences:
        figures["differences"] = draw_differences(summary)
    if summary.rankings:
        figures["sets"] = draw_sets(summary.rankings)
        tested = [ranking for ranking in summary.rankings if ranking.pairs]
        return figures | ({"ranks": draw_ranks(tested)} if tested else {})
    if record.grids and len(summary.methods) > _MOST_CURVES:
        return figures
    if record.config.theory:
        return figures | {"theory": draw_conditions(summary), "metrics": _metrics(summary)}
    figures |= {"errors": _errors(summary)} if summary.has_sequences else {"metrics": _metrics(summary)}
    return figures | ({"tradeoff": _tradeoff(summary)} if summary.has("seconds") else {})


def _metrics(summary: Summary) -> Figure:
    measures = {column: MEASURES[column] for column in FIGURE_ONE if summary.has(column)}
    looks = style.styles(summary.results, summary.methods)
    paper = {"the paper's value": {"color": "0.3", "marker": "o"} | _HOLLOW} if summary.has("paper_error_pct") else {}
    figure, axes = style.with_legend(len(measures), 3, looks | paper)
    for letter, panel, (column, measure) in zip("abcde", axes, measures.items(), strict=False):
        panel.set_title(f"({letter}) {measure.axis}", loc="left", fontsize=10)
        for place, (method, look) in enumerate(looks.items()):
            mean, sd = summary.series(method, column), np.nan_to_num(summary.series(method, f"{column}_sd"))
            low = np.maximum(mean - sd, mean / 3 if column == "seconds" else 0)
            high = np.minimum(mean + sd, 100 if column.endswith("_pct") else np.inf)
            positions = summary.sizes if len(summary.sizes) > 1 else [place]
            panel.plot(positions, mean, markersize=4.5, linewidth=1.4, **look)
            if len(positions) > 1:
                panel.fill_between(positions, low, high, color=look["color"], alpha=0.15, linewidth=0)
            else:
                panel.vlines(positions, low, high, color=look["color"])
            if column != "seconds":  # the paper's times are from another machine
                panel.plot(positions, summary.series(method, f"paper_{column}"), **(look | _HOLLOW))
        if len(summary.sizes) > 1:
            style.size_axis(panel, summary.sizes, summary.results.record.size_title)
        else:
            panel.set(xticks=[], xlim=(-0.5, len(summary.methods) - 0.5))
            panel.set_xlabel(f"{summary.sizes[0]:,} {summary.results.record.size_title.lower()}")
        if column == "seconds":
            panel.set_yscale("log")
            style.plain_log(panel.yaxis)
    return figure


def _errors(summary: Summary) -> Figure:
    looks = style.styles(summary.results, summary.methods)
    figure, (panel,) = style.with_legend(1, 2, looks)
    for method, look in looks.items():
        if len(errors := np.sort(100 - summary.values(method, None, "accuracy_pct"))):
            steps = np.union1d([0, 70], errors)
            shares = 100 * np.searchsorted(errors, steps + 1e-9) / len(errors)
            panel.step(steps, shares, where="post", markevery=0.15, markersize=4.5, linewidth=1.4, **look)
    panel.set_xscale("symlog", linthresh=1, linscale=0.4)
    ticks = [0, 1, 2, 5, 10, 20, 50]
    panel.set_xticks(ticks, map(str, ticks))
    panel.set(xlim=(0, 70), ylim=(-2, 102), xlabel="Error (%)", ylabel="Sequences with at most that error (%)")
    return figure


def _tradeoff(summary: Summary) -> Figure:
    looks = style.styles(summary.results, summary.methods)
    figure, (panel,) = style.with_legend(1, 2, looks)
    for method, look in looks.items():
        seconds, accuracy = summary.series(method, "seconds"), summary.series(method, "accuracy_pct")
        spread, known = np.nan_to_num(summary.series(method, "accuracy_pct_sd")), ~np.isnan(seconds)
        panel.plot(seconds, accuracy, markersize=3.5, linewidth=1.2, **look)
        panel.vlines(seconds, accuracy - spread, np.minimum(accuracy + spread, 100), color=look["color"], alpha=0.35)
        panel.plot(seconds[known][-1:], accuracy[known][-1:], markersize=8, **look)
    panel.set(xscale="log", xlabel=MEASURES["seconds"].axis, ylabel=MEASURES["accuracy_pct"].axis)
    style.plain_log(panel.xaxis)
    return figure
