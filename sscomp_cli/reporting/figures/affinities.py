"""Several methods' affinities side by side, with the points in the order of their true classes."""

import re

import numpy as np
from matplotlib.figure import Figure

from sscomp_cli.experiments.config.plan import Key
from sscomp_cli.experiments.execution.thumbnails import Pictures, Thumbnail
from sscomp_cli.experiments.results.folder import AFFINITIES, Results
from sscomp_cli.reporting.figures import style
from sscomp_cli.reporting.tables.table import title_of
from sscomp_cli.system import drawing
from sscomp_cli.system.console import say

_MOST_COLUMNS = 4


def write_affinities(results: Results, pictures: Pictures) -> None:
    """A figure for each set and size, in the result folder."""
    groups: dict[tuple[str, int], dict[Key, Thumbnail]] = {}
    for key, picture in pictures.items():
        if picture:
            groups.setdefault((key.dataset, key.size), {})[key] = picture
    drawn = {key.method for group in groups.values() for key in group}
    if without := dict.fromkeys(title_of(key.method) for key in pictures if key.method not in drawn):
        say(f"There is no affinity to draw for {', '.join(without)}.")
    has_sizes = len({name for name, _ in groups}) < len(groups)
    for (name, size), group in groups.items():
        parts = [AFFINITIES, re.sub(r"[^\w.-]", "_", name), str(size) if has_sizes else ""]
        figure = _side_by_side(results, group)
        style.save_figure(figure, results.folder, "-".join(filter(None, parts)))


def _side_by_side(results: Results, pictures: dict[Key, Thumbnail]) -> Figure:
    n_rows = -(-len(pictures) // _MOST_COLUMNS)
    n_columns = -(-len(pictures) // n_rows)
    figure, axes = drawing.panels(n_rows, n_columns)
    figure.set_size_inches(2.8 * n_columns, 2.9 * n_rows + 0.3)
    for panel, (key, (weights, edges)) in zip(axes, pictures.items(), strict=False):
        links = weights[~np.eye(len(weights), dtype=bool) & (weights > 0)]
        darkest = np.quantile(links, 0.95) if len(links) else 1  # a few strong links would leave the rest white
        panel.imshow(weights, "Greys", vmin=0, vmax=darkest, extent=(0, 1, 1, 0), interpolation="nearest")
        panel.set(xticks=edges, yticks=edges, xticklabels=[], yticklabels=[])
        panel.spines[:].set_visible(True)
        panel.grid(False)
        accuracy = results.rows[key]["accuracy_pct"]
        panel.set_title(drawing.literal(f"{title_of(key.method)}: {accuracy:.1f}%"), fontsize=10, wrap=True)
    for spare in axes[len(pictures) :]:
        spare.axis("off")
    size = f"{key.size:,} {results.record.size_title.lower()}"
    figure.supxlabel(drawing.literal(f"{key.dataset}, {size}" if key.dataset else size), fontsize=9)
    return figure
