"""Accuracy against the values of grids: a heat map for two keys, and otherwise curves for each key."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sscomp_cli.experiments.config.grids import spelt
from sscomp_cli.reporting.figures import style
from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.table import title_of
from sscomp_cli.system import drawing

_MOST_PANELS = 24
_Curves = dict[str, list[str]]  # the labels of each family's settings


def draw_grids(summary: Summary) -> Figure:
    results, by_keys = summary.results, dict[tuple[tuple[str, ...], str], _Curves]()
    for label in filter(results.setting, summary.methods):
        # Means over different sets do not belong in one panel.
        panel_key = tuple(results.setting(label)), _where(summary, [label], 0) if summary.rankings else ""
        by_keys.setdefault(panel_key, {}).setdefault(results.family(label), []).append(label)
    drawings: list[Callable[[Axes], None]] = []
    for (keys, _), families in by_keys.items():
        if len(keys) == 2:
            drawings += [partial(_heat_map, summary, keys, *family) for family in families.items()]
        else:
            drawings += [partial(_curves, summary, key, len(keys) > 1, families) for key in keys]
    n_columns, n_panels = min(2, len(drawings)), min(len(drawings), _MOST_PANELS)
    figure, axes = drawing.panels(-(-n_panels // n_columns), n_columns)
    figure.set_size_inches(5.8 * n_columns, 3.6 * len(axes) / n_columns)
    for draw, panel in zip(drawings, axes, strict=False):
        draw(panel)
    for panel in axes[n_panels:]:
        panel.axis("off")
    return figure


def _accuracies(summary: Summary, labels: list[str], keys: tuple[str, ...]) -> pd.DataFrame:
    """A row for each finished cell, with the values of the keys as text in the columns 0, 1 and so on."""
    wanted = set(labels)
    rows = [
        {"size": 0 if summary.rankings else cell["size"], "accuracy": cell["accuracy_pct"]}
        | {place: spelt(summary.results.setting(cell["method"])[key]) for place, key in enumerate(keys)}
        for cell in summary.cells.values()
        if cell["method"] in wanted and cell["trials"]
    ]
    return pd.DataFrame(rows, columns=["size", "accuracy", *range(len(keys))])


def _where(summary: Summary, labels: list[str], size: Any) -> str:
    if summary.rankings:
        return f"mean over {len(summary.results.record.planned[labels[0]])} sets"
    return f"{size:,} {summary.results.record.size_title.lower()}"


def _curves(summary: Summary, key: str, has_others: bool, families: _Curves, panel: Axes) -> None:
    """One family gets a curve for each size. Several are drawn at the largest that they all have."""
    frames = {family: _accuracies(summary, labels, (key,)) for family, labels in families.items()}
    values = {spelt(v): v for own in families.values() for v in (summary.results.setting(x)[key] for x in own)}
    are_numbers = all(type(value) in (int, float) for value in values.values())
    places = values if are_numbers else {text: place for place, text in enumerate(values)}
    size = min((frame["size"].max() for frame in frames.values() if len(frame)), default=0)
    labels = next(iter(families.values()))
    for family, look in style.styles(summary.results, frames).items():
        sizes = sorted(set(frames[family]["size"])) if len(frames) == 1 else [size]
        for rank, shown in enumerate(sizes, 1):
            means = frames[family][frames[family]["size"] == shown].groupby(0)["accuracy"].mean()
            means = means.rename(places).sort_index()
            label = family if len(frames) > 1 else _where(summary, labels, shown)
            panel.plot(means, markersize=5, alpha=rank / len(sizes), label=style.legend_label(label), **look)
    is_log = are_numbers and 0 < 30 * min(places.values()) < max(places.values())
    if is_log:
        panel.set_xscale("log")
    if len(places) <= (5 if is_log else 10):  # more labels would run into each other
        panel.set_xticks(list(places.values()), list(map(drawing.literal, places)))
        panel.minorticks_off()
    title = _where(summary, labels, size).capitalize() if len(frames) > 1 else title_of(next(iter(frames)))
    if len(frames) == len(panel.lines) == 1:
        title += f", {_where(summary, labels, size)}"
    if has_others:
        title += "\nMean over the other keys"
    panel.set_title(drawing.literal(title), loc="left", fontsize=10)
    panel.set(xlabel=drawing.literal(key), ylabel="Clustering accuracy (%)")
    if len(panel.lines) > 1:
        panel.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))


def _heat_map(summary: Summary, keys: tuple[str, ...], family: str, labels: list[str], panel: Axes) -> None:
    frame = _accuracies(summary, labels, keys)
    if not len(frame):
        return
    size = frame["size"].max()
    means = frame[frame["size"] == size].pivot_table("accuracy", 0, 1, sort=False)
    picture = panel.imshow(means, "Blues", aspect="auto")
    if means.size <= 150:
        style.write_cells(panel, picture, means, decimals=1)
    panel.figure.colorbar(picture, label="Clustering accuracy (%)")
    panel.set_yticks(range(len(means)), list(map(drawing.literal, means.index)))
    panel.set_xticks(range(means.shape[1]), list(map(drawing.literal, means.columns)))
    panel.set(ylabel=drawing.literal(keys[0]), xlabel=drawing.literal(keys[1]))
    panel.set_title(drawing.literal(f"{title_of(family)}, {_where(summary, labels, size)}"), loc="left", fontsize=10)
    panel.grid(False)
