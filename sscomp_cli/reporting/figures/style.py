"""One colour and marker for each method, and the axes that an experiment's figures share."""

import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from sscomp_cli.experiments.results.folder import FIGURE_FORMATS, Results
from sscomp_cli.methods import METHODS
from sscomp_cli.reporting.contest.contenders import contenders_of
from sscomp_cli.reporting.tables.table import title_of
from sscomp_cli.system.drawing import COLOURS, literal, panels, save

_MARKERS = "os^vDPXh*<"
# For all other methods: Tol's muted palette, and markers that none of ours has.
_OTHER_COLOURS = ("#CC6677", "#332288", "#999933", "#117733", "#AA4499", "#44AA99", "#882255")
_OTHER_MARKERS = ("p", ">", "d", "H", "8", "+", "x")
_IN_LEGEND: dict[str, Any] = {"markersize": 5}
_LINES = ("-", "--", ":", "-.")


def save_figure(figure: Figure, folder: Path, name: str) -> None:
    for kind in FIGURE_FORMATS:
        save(figure, folder / f"{name}.{kind}")


def styles(results: Results, labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A method of ours has a fixed look, and any other gets one from its label, so it is the same in every figure.

    It gives way only if that look is taken. The settings of a grid differ in their markers and lines.
    """
    looks, seen = dict[str, tuple[str, str]](), Counter[str]()
    for label, entry in results.record.config.methods.items():
        family, taken = results.family(label), {colour for colour, _ in looks.values()}
        if family in looks:
            continue
        ours = dict(zip(METHODS, zip(COLOURS, _MARKERS, strict=True), strict=False)).get(entry["name"])
        if ours and ours[0] not in taken:
            looks[family] = ours
        else:
            looks[family] = _free_look(family, set(looks.values()))
    chosen = {}
    families = {name: contender.family for name, contender in contenders_of(results).items()}
    for label in labels:
        family = label if label in looks else families.get(label, results.family(label))
        colour, marker = looks.get(family, (COLOURS[7], "o"))
        if seen[family]:
            others = [other for other in (*_MARKERS, *_OTHER_MARKERS) if other != marker]
            marker = others[(seen[family] - 1) % len(others)]
        chosen[label] = {"color": colour, "marker": marker, "linestyle": _LINES[seen[family] % len(_LINES)]}
        seen[family] += 1
    return chosen


def _free_look(label: str, taken: set[tuple[str, str]]) -> tuple[str, str]:
    """A colour and a marker. Once every colour is taken, they come round again with other markers."""
    count = len(_OTHER_COLOURS)
    start = zlib.crc32(label.encode())
    looks = [
        (_OTHER_COLOURS[place % count], _OTHER_MARKERS[(place + lap) % count])
        for lap in range(count)
        for place in range(start, start + count)
    ]
    return next((look for look in looks if look not in taken), looks[0])


def legend_label(label: str) -> str:
    """The space keeps matplotlib from dropping a label that starts with an underscore."""
    return f" {literal(title_of(label))}"


def with_legend(count: int, most_columns: int, looks: dict[str, dict[str, Any]]) -> tuple[Figure, list[Axes]]:
    """That many panels, and a legend of these labels: in a spare panel if it fits there, and otherwise below."""
    n_columns = min(most_columns, count)
    figure, axes = panels(-(-count // n_columns), n_columns)
    if count == 1:
        figure.set_size_inches(6, 3.6)
    for spare in axes[count:]:
        spare.axis("off")
    handles = [Line2D([], [], label=legend_label(label), **(_IN_LEGEND | look)) for label, look in looks.items()]
    trial = figure.legend(handles=handles)
    width, height = np.divide(trial.get_window_extent().size, figure.dpi)  # in one column
    trial.remove()
    if axes[count:] and width < 3 and height < 2.4:
        axes[count].legend(handles=handles, loc="center", frameon=False).set_in_layout(False)
    else:
        figure.set_figwidth(max(figure.get_figwidth(), width + 0.3))
        n_across = int(figure.get_figwidth() // (width + 0.25))
        figure.legend(handles=handles, loc="outside lower center", frameon=False, ncols=n_across)
        figure.set_figheight(figure.get_figheight() + height * -(-len(looks) // n_across) / len(looks))
    return figure, axes[:count]


def write_cells(panel: Axes, picture: AxesImage, values: pd.DataFrame, decimals: int) -> None:
    """Write the values on a heat map, in white where it is dark."""
    shades = np.asarray(picture.norm(np.asarray(picture.get_array())))
    for (row, column), value in np.ndenumerate(values):
        if not np.isnan(value):
            colour = "white" if shades[row, column] > 0.6 else "black"
            panel.text(column, row, f"{value:.{decimals}f}", ha="center", va="center", size=8, color=colour)


def plain_log(axis: Any) -> None:
    """Label a logarithmic axis 1, 2, 5, 10 or 1, 10, 100, without exponents."""
    low, high = axis.get_data_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def size_axis(panel: Axes, sizes: Sequence[int], title: str) -> None:
    panel.set_xlabel(title)
    if title == "Points":
        panel.set_xscale("log")
        plain_log(panel.xaxis)
    if len(sizes) <= 6:
        panel.set_xticks(sizes, [f"{size:,}" for size in sizes])
        panel.minorticks_off()
