"""What `cluster` and `predict` say."""

from collections.abc import Callable
from pathlib import Path

import click
import numpy as np

from sscomp_cli.cli.watching import watched
from sscomp_cli.clustering import Observer, Result
from sscomp_cli.errors import CollapseWarning
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.pipeline.fitting import Clustering
from sscomp_cli.pipeline.targets import Targets
from sscomp_cli.readers.classes import class_shares
from sscomp_cli.readers.items import Items
from sscomp_cli.system.console import new_table, print_table, say
from sscomp_cli.system.text import printable

_LONGEST_NAME = 40
_SCORES = {
    "accuracy_pct": "accuracy: {:.2f}%",
    "nmi": "NMI: {:.3f}",
    "ari": "ARI: {:.3f}",
    "preserving_pct": "subspace-preserving points (p%): {:.2f}",
    "error_pct": "subspace-preserving error (e%): {:.2f}",
    "connectivity": "connectivity: {:.3f}",
}


class Narrator(Observer):
    """Tells the user of the command line how a job goes."""

    def __init__(self, method: str) -> None:
        self._method = method

    def has_read(self, items: Items, path: Path) -> None:
        say_what_was_read(items, path)

    def will_fit(self, estimator: Clusterer, shape: tuple[int, int]) -> None:
        n_points, dimension = shape
        for hint in estimator.hints(n_points, dimension):
            say(hint)
        is_scaled = estimator.is_sure_to_scale_points()
        if is_scaled and not estimator.is_affine() and dimension <= 3:
            say(
                f"{self._method} uses only the points' directions from the origin. To "
                "use their positions too: --method auto."
            )

    def tell(self, message: str) -> None:
        say(f"  {message}")

    def run(self, work: Callable[[], Result]) -> Result:
        return watched(work)


def say_what_was_read(items: Items, path: Path) -> None:
    n_points, dimension = items.points.shape
    say(f"Read {n_points:,} points with {dimension:,} features from {path}.")
    for note in items.reading.notes:
        say(f"  {note}")


def say_what_was_written(targets: Targets) -> None:
    paths = {
        "Labels": targets.out,
        "Model": targets.save,
        "Report": targets.report,
        "Plot": targets.plot,
        "Profile": targets.profile,
    }
    for title, path in paths.items():
        if path:
            say(f"{title}: {path}")


def print_clustering(result: Clustering, method: str) -> None:
    n_duplicates = result.estimator.n_duplicates_
    if n_duplicates:
        say(
            f"  {n_duplicates:,} point(s) repeat another point, and get the same "
            "cluster."
        )
    for notice in result.warnings:
        say(f"Warning: {notice.message}")
    if any(notice.category is CollapseWarning for notice in result.warnings):
        say(
            "Tip: --method auto tunes itself, and is usually more accurate on real "
            f"data than {method}."
        )
    for line in result.findings():
        click.echo(line)

    items = result.featured.items
    print_clusters(
        items,
        labels=result.partition.labels,
        names=result.names,
        truth=result.truth(),
        dimensions=result.dimensions,
    )

    scores = result.scores()
    if scores and items.identity.known is not None:
        click.echo("The known points are left out of these scores.")
    print_scores(scores)


def print_clusters(
    items: Items,
    labels: Array,
    names: list[str],
    truth: Array | None,
    dimensions: dict[int, int] | None = None,
) -> None:
    """Print a table with a row for each cluster.

    ``labels`` has an entry for each item of the file, and ``truth`` one for each point.
    """
    headings = ["Cluster"]
    if names:
        headings.append("Name")
    headings.append("Size")
    if dimensions:
        headings.append("Dimension")
    if truth is not None:
        headings += ["Main class", "Share"]
    table = new_table(*headings)

    point_labels = items.of_points(labels)
    clusters, sizes = np.unique(labels, return_counts=True)
    for cluster, size in zip(clusters, sizes, strict=True):
        row = [str(cluster)]
        if names:
            row.append(_name_cell(cluster, names))
        row.append(f"{size:,}")
        if dimensions:
            row.append(str(dimensions.get(cluster, "")))
        if truth is not None:
            row += _main_class_cells(truth[point_labels == cluster])
        table.add_row(*row)
    print_table(table)


def _name_cell(cluster: int, names: list[str]) -> str:
    if 0 <= cluster < len(names):
        return printable(names[cluster], _LONGEST_NAME)
    return ""


def _main_class_cells(truth: Array) -> list[str]:
    """A cluster's commonest class and its share, if any of its points has a class."""
    shares = class_shares(truth)
    if not shares:
        return []
    name, share = shares[0]
    return [name, f"{share:.0%}"]


def print_scores(scores: dict[str, float]) -> None:
    for name, line in _SCORES.items():
        if name in scores:
            click.echo(line.format(scores[name]))
