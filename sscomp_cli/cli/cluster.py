"""sscomp cluster"""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sscomp_cli.cli.files import read, reading_options
from sscomp_cli.errors import CollapseWarning, InputError

if TYPE_CHECKING:
    from sscomp_cli.arrays import Array
    from sscomp_cli.datasets.files import PointFile

_PICTURE_KINDS = ("png", "pdf", "svg")
_SCORES = {
    "accuracy_pct": "accuracy: {:.2f}%",
    "nmi": "NMI: {:.3f}",
    "ari": "ARI: {:.3f}",
    "preserving_pct": "subspace-preserving points (p%): {:.2f}",
    "error_pct": "subspace-preserving error (e%): {:.2f}",
    "connectivity": "connectivity: {:.3f}",
}


def _count(_context: click.Context, _parameter: click.Parameter, text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and int(text)):
        raise click.BadParameter(f"expected a whole number above 0, or auto, not {text!r}.")
    return text if text == "auto" else int(text)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("-k", "n_clusters", required=True, metavar="N|auto", callback=_count, help="The number of clusters.")
@click.option(
    "--method",
    default="ssc-omp",
    show_default=True,
    metavar="NAME",
    help="ssc-omp, ssc-bp, lsr, lrsc, scc, ensc, dssc or kmeans.",
)
@click.option("--set", "settings", metavar="KEY=VALUE", multiple=True, help="A parameter, as k_max=5.  [repeatable]")
@click.option(
    "-o", "--out", type=click.Path(dir_okay=False, path_type=Path), help="The CSV file to write.  [default: labels.csv]"
)
@click.option(
    "--plot",
    is_flag=False,
    flag_value="",
    metavar="[PICTURE]",
    help="Draw the sorted affinity and the spectrum.  [default: the output's name, with .png]",
)
@click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N", help="Seeds k-means and SCC.  [default: 0]"
)
@reading_options
def cluster(
    file: Path,
    n_clusters: int | str,
    method: str,
    settings: tuple[str, ...],
    out: Path | None,
    plot: str | None,
    seed: int,
    **flags: Any,
) -> None:
    """Cluster the points in FILE, and write their labels.

    FILE is a CSV or TSV table (gzipped or not) with a row per point, a .npy, .npz or .mat file, or a folder
    of images with a subfolder per class. Where the true classes are known, the metrics are printed too.
    """
    from sscomp_cli import methods
    from sscomp_cli.console import say

    if n_clusters == "auto" and method in ("scc", "kmeans"):
        raise InputError(f"{method} cannot estimate the number of clusters. Give -k a number, or use --method ensc.")
    model = methods.build(method, {"random_state": seed} | _parameters(settings) | {"n_clusters": n_clusters})
    target = out or Path("labels.csv")
    picture = None if plot is None else Path(plot) if plot else target.with_suffix(".png")
    _check_outputs(target, picture, [file, Path(flags["labels"] or file)], chosen=out is not None)
    if picture and method == "kmeans":
        raise InputError("kmeans builds no affinity to draw. Leave out --plot, or choose another method.")
    found = read(file, flags)
    distinct, copy_of = _merge_duplicates(found.points, model)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        model.fit(found.points[distinct] if len(distinct) < len(copy_of) else found.points)
    for warning in caught:
        say(f"Warning: {warning.message}")
    if method == "ssc-omp" and any(warning.category is CollapseWarning for warning in caught):
        say("  Try --method ensc, or --set k_max=N with the subspaces' dimension. Any parameter is --set KEY=VALUE.")
    _write_labels(target, model.labels_[copy_of], found.names)
    _print_result(model, found, distinct, copy_of)
    say(f"Labels: {target}")
    if picture:
        _draw(model, picture, f"{methods.METHODS[method].title} on {file.name}")
        say(f"Plot: {picture}")


def _parameters(settings: tuple[str, ...]) -> dict[str, Any]:
    from sscomp_cli.experiments.yaml_file import parse_yaml

    parameters = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, such as k_max=5, not {setting!r}.")
        if name in ("n_clusters", "random_state"):
            raise InputError(f"Give {name} with {'-k' if name == 'n_clusters' else '--seed'}, not with --set.")
        parameters[name] = None if text == "None" else parse_yaml(text, f"--set {name}")
    return parameters


def _check_outputs(target: Path, picture: Path | None, inputs: list[Path], chosen: bool) -> None:
    if target.suffix.lower() in (".npy", ".npz", ".mat", ".xlsx", ".gz"):
        raise InputError(f"The labels are written as CSV text, so {target} would mislead. End the name in .csv.")
    if picture and picture.suffix[1:].lower() not in _PICTURE_KINDS:
        raise InputError(f"--plot takes a name that ends in .png, .pdf or .svg, not {picture}.")
    if picture and picture.resolve() == target.resolve():
        raise InputError(f"The plot and the labels would both go to {target}. Give them different names.")
    for output in filter(Path.exists, filter(None, [target, picture])):
        for source in filter(Path.exists, inputs):
            among_images = source.resolve() in output.resolve().parents
            if output.samefile(source) or (among_images and output.suffix != ".csv"):
                raise InputError(f"Writing {output} would overwrite the input. Choose another name with -o or --plot.")
    if not chosen and target.is_file():
        with target.open("rb") as existing:
            if existing.readline(100).strip() not in (b"cluster", b"file,cluster"):
                raise InputError(f"{target} exists, and is not an earlier output. Choose a name with -o.")


def _merge_duplicates(points: "Array", model: Any) -> tuple["Array", "Array"]:
    """The points to fit, and for every point, which of those it takes its label from.

    Multiples of one point lie in the same subspaces, and would otherwise express only each other. Data that is
    nothing but a few lines is left whole, since there the multiples are the clusters. So is data for k-means and
    SCC, to which a multiple is another point.
    """
    import numpy as np

    from sscomp_cli.arrays import first_multiples
    from sscomp_cli.console import say
    from sscomp_cli.methods.self_expressive import SelfExpressive

    everything = np.arange(len(points))
    if not isinstance(model, SelfExpressive):
        return everything, everything
    distinct, copy_of = np.unique(first_multiples(points), return_inverse=True)
    if len(distinct) < (10 if model.n_clusters == "auto" else 3 * model.n_clusters):
        return everything, everything
    if n_copies := len(points) - len(distinct):
        say(f"  Points that duplicate another, up to sign and scale, take its label: {n_copies:,}.")
    return distinct, copy_of


def _write_labels(target: Path, labels: "Array", names: list[str] | None) -> None:
    from sscomp_cli.experiments.results import csv_table
    from sscomp_cli.folders import write_text

    rows = ({"file": names and names[i], "cluster": label} for i, label in enumerate(labels.tolist()))
    text = csv_table(rows, ["file", "cluster"] if names else ["cluster"])
    if target.is_symlink() or (target.exists() and not target.is_file()):  # write into a pipe, never replace it
        target.write_text(text, encoding="utf-8", newline="")
    else:
        write_text(target, text)


def _print_result(model: Any, found: "PointFile", distinct: "Array", copy_of: "Array") -> None:
    import numpy as np

    from sscomp_cli import metrics
    from sscomp_cli.reporting.terminal import new_table, print_table
    from sscomp_cli.subspaces import estimate_dimension

    labels = model.labels_[copy_of]
    if model.n_clusters == "auto":
        click.echo(f"The eigengap suggests {model.n_clusters_} clusters.")
    table = new_table("Cluster", "Size", "Dimension")
    for label, size in zip(*np.unique(labels, return_counts=True), strict=True):
        table.add_row(str(label), f"{size:,}", str(estimate_dimension(found.points[labels == label])))
    print_table(table)
    if found.labels is not None:
        scores = metrics.evaluate(model, found.labels[distinct]) | metrics.agreement(labels, found.labels)
        click.echo("\n".join(line.format(scores[name]) for name, line in _SCORES.items() if name in scores))


def _draw(model: Any, picture: Path, title: str) -> None:
    from sscomp_cli.folders import replacing
    from sscomp_cli.reporting import style
    from sscomp_cli.reporting.clustering import draw_clustering

    with replacing(picture) as temporary:
        style.save(draw_clustering(model.affinity_, model.labels_, title), temporary, picture.suffix[1:].lower())
