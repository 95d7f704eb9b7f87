"""sscomp cluster"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from sscomp_cli import methods
from sscomp_cli.cli.files import FEATURES, LAYOUT, ROWS, shared_options
from sscomp_cli.errors import InputError

_OF_THE_JOB = ("n_clusters", "pca", "known", "outliers", "clusters", "copy", "details", "seed", "scheduler", "device")


def _count(
    _context: click.Context, _parameter: click.Parameter, text: str | None
) -> int | str | tuple[int, int] | None:
    if text is None or text == "auto":
        return text
    match = re.fullmatch(r"\+?0*([1-9]\d*)(?:(?:\.\.|-)0*([1-9]\d*))?", text)
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise click.BadParameter(f"expected a whole number above 0, auto, or a range such as 3..8, not {text!r}.")
    return (int(match[1]), int(match[2])) if match[2] else int(match[1])


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-k",
    "n_clusters",
    metavar="N|auto|3..8",
    callback=_count,
    help="The number of clusters, or a range for it.",
)
@click.option(
    "--method",
    metavar="NAME",
    help=f"One of {', '.join(methods.METHODS)}, or your own as file.py:name or module:name.  "
    "[default: auto; with --set, ssc-omp]",
)
@click.option("--set", "settings", metavar="KEY=VALUE", multiple=True, help="A parameter, as k_max=5.  [repeatable]")
@click.option("--pca", type=click.IntRange(1), metavar="D", help="Reduce to D dimensions, keeping the origin.")
@click.option(
    "--known", metavar="COLUMN|FILE", help="The classes of a few points, empty for the rest. They name the clusters."
)
@click.option(
    "--outliers",
    type=click.FloatRange(0, 1, max_open=True),
    metavar="SHARE",
    help="Give this share of the points, the strangest, cluster -1, as in 0.05. With --clusters, it only lets "
    "the model give -1.",
)
@click.option(
    "--clusters",
    metavar="FILE[:COLUMN]",
    help="In place of -k: take the clusters from a labels.csv, perhaps edited, from another tool's file, or from a "
    "column.",
)
@click.option("--merge", metavar="3,7", multiple=True, help="Make one cluster of these.  [repeatable]")
@click.option(
    "--split", metavar="5[:N]", multiple=True, help="Cut this cluster in N parts, or else in two.  [repeatable]"
)
@click.option("--name", "names", metavar="3=NAME", multiple=True, help="Name this cluster.  [repeatable]")
@shared_options(*ROWS)
@click.option(
    "--profile",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="CSV",
    help="Write a row for each cluster: its name, its size, and its telling words or its medians and shares.",
)
@click.option("--map", "with_map", is_flag=True, help="Add each point's place on the page's map: map_x and map_y.")
@click.option(
    "--save",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="MODEL",
    help="Keep the model, for sscomp predict.",
)
@click.option(
    "--report",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="PAGE",
    help="Write an HTML page with a map of the points, and what each cluster holds.",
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
@click.option("--scheduler", metavar="ADDRESS", help="Share the fit among the workers of this Dask scheduler.")
@shared_options("device", *LAYOUT, *FEATURES)
def cluster(
    file: Path,
    method: str | None,
    settings: tuple[str, ...],
    merge: tuple[str, ...],
    split: tuple[str, ...],
    names: tuple[str, ...],
    out: Path | None,
    id_column: str | None,
    with_map: bool,
    profile: Path | None,
    save: Path | None,
    report: Path | None,
    plot: str | None,
    **flags: Any,
) -> None:
    """Cluster the points in FILE, and write their labels.

    FILE is a table with a row per point (CSV, TSV, Excel, OpenDocument, Parquet, JSON), a file of arrays (.npy,
    .npz, .mat, .h5, .h5ad, .mtx, .safetensors), a TIFF or ENVI cube, or a folder of images, texts, Parquet parts
    or 10x Genomics files. For sentences give --text, and for photos --model. If it has the true classes, the
    accuracy is printed too.

    \b
    sscomp cluster notes.csv --text note -k 20 --report notes.html
    sscomp cluster notes.csv --text note --clusters labels.csv --merge 3,7 --name 3=Alarms
    """
    from sscomp_cli.cli.printing import Narrator, print_clustering
    from sscomp_cli.cli.spelling import commands_for
    from sscomp_cli.clustering import Job, method_for
    from sscomp_cli.pipeline.options import FileOptions, from_keywords
    from sscomp_cli.pipeline.targets import default_out, targets_of
    from sscomp_cli.system.console import say

    if settings and not method:
        say("With --set and no --method, the method is ssc-omp, not auto.")
    job = Job(
        method=method_for(method, settings),
        settings=_parameters(settings),
        edits=_edits(merge, split, names),
        id=id_column,
        map=with_map,
        **{name: flags.pop(name) for name in _OF_THE_JOB},
    )
    target = out or default_out(job.clusters)
    picture = target.with_suffix(".png") if plot == "" else plot
    targets = targets_of(target, save, report, picture, profile, is_default=out is None)
    narrator = Narrator(job.method)
    result = job.run(file, from_keywords(FileOptions, flags), targets, narrator)
    job.write(result, targets, click.format_filename(file.resolve().name), commands_for(result, target), narrator)
    print_clustering(result, job.method)
    for title, path in zip(("Labels", "Model", "Report", "Plot", "Profile"), targets, strict=False):
        if path:
            say(f"{title}: {path}")


def _edits(merge: tuple[str, ...], split: tuple[str, ...], names: tuple[str, ...]) -> Any:
    from sscomp_cli.pipeline.edits import edits_of

    def matches(flag: str, texts: tuple[str, ...], pattern: str, example: str) -> Iterator[re.Match[str]]:
        for text in texts:
            if not (match := re.fullmatch(pattern, text.strip(), re.DOTALL)):
                raise InputError(f"{flag} takes {example}, not {text!r}.")
            yield match

    merges = matches("--merge", merge, r"-?\d+( *, *-?\d+)*", "clusters' numbers, as in 3,7")
    splits = matches("--split", split, r"(-?\d+)(?::(\d+))?", "a cluster's number, as in 5, or 5:3 for three parts")
    named = matches("--name", names, r"(-?\d+) *=(.*)", "a cluster's number and its name, as in 3=Alarms")
    return edits_of(
        [list(map(int, match[0].split(","))) for match in merges],
        [(int(match[1]), int(match[2] or 2)) for match in splits],
        [(int(match[1]), match[2]) for match in named],
    )


def _parameters(settings: tuple[str, ...]) -> dict[str, Any]:
    from sscomp_cli.experiments.config.yaml_file import parse_yaml

    parameters = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, such as k_max=5, not {setting!r}.")
        parameters[name] = None if text == "None" else parse_yaml(text, f"--set {name}")
    return parameters
