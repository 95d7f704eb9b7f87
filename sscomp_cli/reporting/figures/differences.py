"""The figure of paired differences between methods on one data set."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sscomp_cli.experiments.results.folder import Row
from sscomp_cli.reporting.contest.contenders import contenders_of, judged_column
from sscomp_cli.reporting.figures import style
from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.measures import MEASURES
from sscomp_cli.reporting.tables.table import title_of
from sscomp_cli.system import drawing

_MOST_PANELS = 12


def draw_differences(summary: Summary) -> Figure:
    """A panel for each method, with its difference from each other at each size."""
    results = summary.results
    methods = list(dict.fromkeys(row["method"] for row in summary.differences))
    methods = methods[:_MOST_PANELS]
    shown = [row for row in summary.differences if row["method"] in methods]

    looks = style.styles(results, contenders_of(results))
    legend = {row["other"]: looks[row["other"]] for row in shown}
    figure, axes = style.with_legend(len(methods), most_columns=4, looks=legend)

    sizes = summary.sizes
    points = MEASURES[judged_column(results)].points
    for panel, method in zip(axes, methods, strict=True):
        rows = [row for row in shown if row["method"] == method]
        _draw_intervals(panel, rows, sizes, looks)
        panel.axvline(0, color="0.3", linewidth=0.8)
        panel.set_yticks(range(len(sizes)), [f"{size:,}" for size in sizes])
        panel.set(ylim=(len(sizes) - 0.5, -0.5), ylabel=results.record.size_title)
        panel.set_xlabel(f"Difference in {points}")
        style.set_title(panel, drawing.literal(title_of(method)))
    return figure


def _draw_intervals(
    panel: Axes, rows: list[Row], sizes: list[int], looks: dict[str, style.Look]
) -> None:
    """The intervals of one size are shifted up and down, so that none hides another."""
    others = list(dict.fromkeys(row["other"] for row in rows))
    shifts = np.linspace(-0.4, 0.4, len(others) + 2)[1:-1]
    for row in rows:
        height = sizes.index(row["size"]) + shifts[others.index(row["other"])]
        look = looks[row["other"]]
        panel.hlines(height, row["low"], row["high"], color=look["color"])
        panel.plot(row["difference"], height, markersize=4.5, **look)
