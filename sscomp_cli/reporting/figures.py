"""An experiment's figures: Figure 1's five panels, and accuracy against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sscomp_cli.reporting import style
from sscomp_cli.reporting.summary import Summary, title_of
from sscomp_cli.reporting.tables import MEASURES
from sscomp_cli.reporting.theory import draw_conditions

CAPTIONS = {
    "theory": "How often each sufficient condition holds, and how often OMP is in fact subspace preserving.",
    "errors": "The share of the sequences whose error is at most a given one. Higher is better.",
    "metrics": "Means over the trials, with one standard deviation either side.",
    "tradeoff": "Accuracy against the time of a fit. A line runs through the sizes, up to its large marker.",
}
_HOLLOW: dict[str, Any] = {"markerfacecolor": "none", "markersize": 9, "linestyle": "none"}


def draw_all(summary: Summary) -> dict[str, Figure]:
    if not summary.has("accuracy_pct"):
        return {}
    if summary.results.record["config"]["theory"]:
        return {"theory": draw_conditions(summary), "metrics": _metrics(summary)}
    if summary.has_sequences:
        return {"errors": _errors(summary), "tradeoff": _tradeoff(summary)}
    return {"metrics": _metrics(summary), "tradeoff": _tradeoff(summary)}


def _styles(summary: Summary) -> dict[str, dict[str, Any]]:
    entries = summary.results.record["config"]["methods"]
    return style.styles({label: entries.get(label, {}).get("name", "") for label in summary.methods})


def _legend(target: Axes, summary: Summary, paper: bool) -> None:
    looks = _styles(summary)
    handles = [Line2D([], [], markersize=5, **look) for look in looks.values()]
    # The space keeps matplotlib from dropping a label that starts with an underscore.
    labels = [f" {style.literal(title_of(label))}" for label in looks]
    if paper:
        handles, labels = (
            [*handles, Line2D([], [], color="0.3", marker="o", **_HOLLOW)],
            [*labels, " the paper's value"],
        )
    target.axis("off")
    target.legend(handles, labels, loc="center", frameon=False, ncols=1 + len(labels) // 12).set_in_layout(False)


def _metrics(summary: Summary) -> Figure:
    figure, axes = style.panels(2, 3)
    for letter, panel, (column, measure) in zip("abcde", axes, MEASURES.items(), strict=False):
        panel.set_title(f"({letter}) {measure.axis}", loc="left", fontsize=10)
        for place, (method, look) in enumerate(_styles(summary).items()):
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
            style.size_axis(panel, summary.sizes, summary.results.record["size_title"])
        else:
            panel.set(xticks=[], xlim=(-0.5, len(summary.methods) - 0.5))
            panel.set_xlabel(f"{summary.sizes[0]:,} {summary.results.record['size_title'].lower()}")
    axes[4].set_yscale("log")
    style.plain_log(axes[4].yaxis, _is_narrow(summary))
    _legend(axes[5], summary, summary.has("paper_error_pct"))
    return figure


def _errors(summary: Summary) -> Figure:
    figure, (panel, side) = style.panels(1, 2)
    for method, look in _styles(summary).items():
        if len(errors := np.sort(100 - summary.values(method, None, "accuracy_pct"))):
            steps = np.union1d([0, 70], errors)
            shares = 100 * np.searchsorted(errors, steps + 1e-9) / len(errors)
            panel.step(steps, shares, where="post", markevery=0.15, markersize=4.5, linewidth=1.4, **look)
    panel.set_xscale("symlog", linthresh=1, linscale=0.4)
    panel.set_xticks(ticks := [0, 1, 2, 5, 10, 20, 50], map(str, ticks))
    panel.set(xlim=(0, 70), ylim=(-2, 102), xlabel="Error (%)", ylabel="Sequences with at most that error (%)")
    return _with_legend(figure, panel, side, summary)


def _with_legend(figure: Figure, panel: Axes, side: Axes, summary: Summary) -> Figure:
    _legend(side, summary, paper=False)
    figure.set_size_inches(7.4, 3.6)
    panel.get_gridspec().set_width_ratios([2, 1])  # type: ignore[union-attr]
    return figure


def _is_narrow(summary: Summary) -> bool:
    seconds = np.array([summary.series(method, "seconds") for method in summary.methods])
    return bool(np.nanmax(seconds) < 100 * np.nanmin(seconds))


def _tradeoff(summary: Summary) -> Figure:
    figure, (panel, side) = style.panels(1, 2)
    for method, look in _styles(summary).items():
        seconds, accuracy = summary.series(method, "seconds"), summary.series(method, "accuracy_pct")
        spread, known = np.nan_to_num(summary.series(method, "accuracy_pct_sd")), ~np.isnan(seconds)
        panel.plot(seconds, accuracy, markersize=3.5, linewidth=1.2, **look)
        panel.vlines(seconds, accuracy - spread, np.minimum(accuracy + spread, 100), color=look["color"], alpha=0.35)
        panel.plot(seconds[known][-1:], accuracy[known][-1:], markersize=8, **look)
    panel.set(xscale="log", xlabel=MEASURES["seconds"].axis, ylabel=MEASURES["accuracy_pct"].axis)
    style.plain_log(panel.xaxis, _is_narrow(summary))
    return _with_legend(figure, panel, side, summary)
