"""sscomp cluster"""

import os
import shlex
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from sscomp_cli import methods
from sscomp_cli.cli import outputs
from sscomp_cli.cli.files import inputs, read, reading_options
from sscomp_cli.errors import CollapseWarning, InputError
from sscomp_cli.system.notices import Notice, collecting

if TYPE_CHECKING:
    from sscomp_cli.numerics.arrays import Array, Matrix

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
    metavar="NAME",
    help=f"One of {', '.join(methods.METHODS)}, or your own as file.py:name or module:name.  "
    "[default: auto; with --set, ssc-omp]",
)
@click.option("--set", "settings", metavar="KEY=VALUE", multiple=True, help="A parameter, as k_max=5.  [repeatable]")
@click.option("--pca", type=click.IntRange(1), metavar="D", help="Reduce to D dimensions, keeping the origin.")
@click.option(
    "-o", "--out", type=click.Path(dir_okay=False, path_type=Path), help="The CSV file to write.  [default: labels.csv]"
)
@click.option(
    "--outliers",
    type=click.FloatRange(0, 1, max_open=True),
    metavar="SHARE",
    help="Give this share of the points, the strangest, cluster -1, as in 0.05.",
)
@click.option("--details", is_flag=True, help="Add each point's id, confidence and outlier score to the CSV file.")
@click.option(
    "--report",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="PAGE",
    help="Write an HTML page that shows what each cluster holds.",
)
@click.option(
    "--plot",
    is_flag=False,
    flag_value="",
    metavar="[PICTURE]",
    help="Draw the sorted affinity and the spectrum.  [default: the output's name, with .png]",
)
@click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N", help="Seeds every random choice.  [default: 0]"
)
@reading_options
def cluster(
    file: Path,
    n_clusters: int | str,
    method: str | None,
    settings: tuple[str, ...],
    pca: int | None,
    out: Path | None,
    outliers: float | None,
    details: bool,
    report: Path | None,
    plot: str | None,
    seed: int,
    **flags: Any,
) -> None:
    """Cluster the points in FILE, and write their labels.

    FILE is a table with a row per point (CSV, TSV, Excel, OpenDocument, Parquet, JSON), a file of arrays (.npy,
    .npz, .mat, .h5, .mtx, .safetensors), or a folder of images. For sentences give --text, and for photos --model.
    Where the true classes are known, the metrics are printed too.
    """
    from sscomp_cli.cli.watching import watched
    from sscomp_cli.features.pca import uncentred_pca
    from sscomp_cli.methods.code import find_code, names_code
    from sscomp_cli.system.console import say

    if settings and not method:  # released scripts count on this
        say("With --set and no --method, the method is ssc-omp, not auto.")
    method = method or ("ssc-omp" if settings else "auto")
    code = find_code(method) if names_code(method) else None
    if n_clusters == "auto" and not methods.build(method, {}, code).counts_clusters:
        able = ", ".join(name for name, other in methods.METHODS.items() if other.estimator.counts_clusters)
        raise InputError(f"{method} cannot estimate the number of clusters. Give -k a number, or use one of {able}.")
    if outliers and method != "auto":
        raise InputError(f"Only auto scores outliers. Use --method auto in place of {method}, or leave out --outliers.")
    given = _parameters(settings) | {"n_clusters": n_clusters} | ({"outliers": outliers} if outliers else {})
    model = methods.build(method, {"random_state": seed} | given, code)
    target = Path(os.path.expanduser(out or "labels.csv"))
    picture = None if plot is None else Path(os.path.expanduser(plot)) if plot else target.with_suffix(".png")
    page = report and Path(os.path.expanduser(report))
    outputs.check(target, picture, page, inputs(file, flags), chosen=out is not None)
    if picture and not model.builds_graph:
        raise InputError(f"{method} builds no affinity to draw. Leave out --plot, or choose another method.")
    found = read(file, flags)
    points = watched(lambda: uncentred_pca(found.points, pca)) if pca else found.points
    for hint in model.hints(*points.shape):
        say(hint)
    if method != "auto" and points.shape[1] <= 3 and model.scales_points() and not model.is_affine():
        say(f"{method} uses only the points' directions from the origin. To use their positions too: --method auto.")
    notices = _fit(model, points)
    if model.n_duplicates_:
        say(f"  Points that repeat another take its label: {model.n_duplicates_:,}.")
    for notice in notices:
        say(f"Warning: {notice.message}")
    if method != "auto" and any(notice.category is CollapseWarning for notice in notices):
        say(f"Tip: --method auto tunes itself, and is usually more accurate on real data than {method}.")
    outputs.write_labels(target, found, model, details)
    _print_result(model, found.labels)
    say(f"Labels: {target}")
    if picture:
        outputs.draw(
            picture, model, f"{method if code else methods.METHODS[method].title} on {click.format_filename(file.name)}"
        )
        say(f"Plot: {picture}")
    if page:
        warned = [notice.message for notice in notices]
        outputs.write_page(page, click.format_filename(file.resolve().name), found, model, warned, _command())
        say(f"Report: {page}")


def _command() -> str:
    """The options that were given, spelt out again."""
    context, words = click.get_current_context(), ["sscomp", "cluster"]
    for parameter in context.command.params:
        if parameter.name and context.get_parameter_source(parameter.name) is ParameterSource.COMMANDLINE:
            value, flag = context.params[parameter.name], parameter.opts[:1] * isinstance(parameter, click.Option)
            for item in value if isinstance(value, tuple) else [value]:
                if isinstance(item, list):
                    item = ("x" if parameter.name == "image_size" else ",").join(map(str, item))
                if item is True or item == "":
                    words += flag
                elif item is False:
                    words += parameter.secondary_opts
                else:
                    words += [*flag, str(item)]
    return click.format_filename(shlex.join(words))


def _parameters(settings: tuple[str, ...]) -> dict[str, Any]:
    from sscomp_cli.experiments.config.yaml_file import parse_yaml

    parameters = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, such as k_max=5, not {setting!r}.")
        if name in ("n_clusters", "random_state"):
            raise InputError(f"Give {name} with {'-k' if name == 'n_clusters' else '--seed'}, not with --set.")
        parameters[name] = None if text == "None" else parse_yaml(text, f"--set {name}")
    return parameters


def _fit(model: Any, points: "Matrix") -> list[Notice]:
    from sscomp_cli.cli.watching import watched

    with collecting() as notices, warnings.catch_warnings(record=True) as of_libraries:
        watched(lambda: model.fit(points))
    return notices + [Notice(warning.category, str(warning.message)) for warning in of_libraries]


def _print_result(model: Any, truth: "Array | None") -> None:
    import numpy as np

    from sscomp_cli.readers.classes import class_shares
    from sscomp_cli.system.console import new_table, print_table

    for line in model.findings():
        click.echo(line)
    table = new_table("Cluster", "Size", "Dimension", *["Main class", "Share"] * (truth is not None))
    for label, size in zip(*np.unique(model.labels_, return_counts=True), strict=True):
        main = [] if truth is None else class_shares(truth[model.labels_ == label])[:1]
        dimension = str(model.subspaces_.dimensions[label]) if label >= 0 else ""
        table.add_row(
            str(label), f"{size:,}", dimension, *(cell for name, share in main for cell in (name, f"{share:.0%}"))
        )
    print_table(table)
    if truth is not None and np.ma.count(truth):
        from sscomp_cli import metrics

        scores = metrics.evaluate(model, truth)
        click.echo("\n".join(line.format(scores[name]) for name, line in _SCORES.items() if name in scores))
