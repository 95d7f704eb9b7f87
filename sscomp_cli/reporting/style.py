"""One look for every figure, and one colour and marker for each method."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from sscomp_cli.methods import METHODS

# Okabe and Ito's palette for colour-blind readers, with grey for its faint yellow, and two more. Markers differ too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C", "#5D3A9B", "#8C510A")
_MARKERS = "os^vDPXh*<"
_LINES = ("-", "--", ":", "-.")


def styles(names: dict[str, str]) -> dict[str, dict[str, Any]]:
    """By label, from each label's method. A method's further entries take looks that no other is using."""
    order = list(METHODS)
    spare = [
        place for place in range(len(order) + len(names)) if place >= len(order) or order[place] not in names.values()
    ]
    chosen, seen = {}, set()
    for label, name in names.items():
        place = order.index(name) if name in order and name not in seen else spare.pop(0)
        seen.add(name)
        lap, place = divmod(place, len(COLOURS))
        chosen[label] = {
            "color": COLOURS[place],
            "marker": _MARKERS[place],
            "linestyle": _LINES[lap % len(_LINES)],
        }
    return chosen


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def panels(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(3.7 * columns, 2.9 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="0.92")
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9)
    return figure, axes


def plain_log(axis: Any, dense: bool) -> None:
    """Label a logarithmic axis 1, 2, 5, 10 or 1, 10, 100, without exponents."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if dense else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def size_axis(panel: Axes, sizes: Sequence[int], title: str) -> None:
    panel.set_xlabel(title)
    if title == "Points":
        panel.set_xscale("log")
        plain_log(panel.xaxis, dense=False)
    if len(sizes) <= 6:
        panel.set_xticks(sizes, [f"{size:,}" for size in sizes])
        panel.minorticks_off()


def save(figure: Figure, path: Path, kind: str) -> None:
    # No date, so that the same results give the same file; TrueType, because publishers refuse Type 3 fonts.
    metadata = (
        {"CreationDate": None, "Creator": None} if kind == "pdf" else {"Software": None} if kind == "png" else None
    )
    with matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, format=kind, dpi=130, metadata=metadata)
