"""sscomp cluster"""

from pathlib import Path
from typing import Any

import click

from sscomp_cli import methods
from sscomp_cli.cli.cluster_values import parse_count, parse_edits, parse_settings
from sscomp_cli.cli.files import FEATURES, FILE_TO_WRITE, LAYOUT, ROWS, shared_options

# Click prints the lines after \b as they are. Indented in a docstring, the last one
# would be too long.
_HELP = """Cluster the points in FILE, and write their labels.

FILE is a table with a row per point (CSV, TSV, Excel, OpenDocument, Parquet, JSON), a
file of arrays (.npy, .npz, .mat, .h5, .h5ad, .mtx, .safetensors), a TIFF or ENVI cube,
or a folder of images, texts, Parquet parts or 10x Genomics files. For sentences give
--text, and for photos --model. If it has the true classes, the accuracy is printed too.

\b
sscomp cluster notes.csv --text note -k 20 --report notes.html
sscomp cluster notes.csv --text note --clusters labels.csv --merge 3,7 --name 3=Alarms
"""

# The `Job` takes these flags as they are. The other flags say how to read the file.
_JOB_FLAGS = (
    "n_clusters",
    "pca",
    "known",
    "outliers",
    "clusters",
    "shown",
    "copy",
    "details",
    "seed",
    "scheduler",
    "device",
)


@click.command(help=_HELP)
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-k",
    "n_clusters",
    metavar="N|auto|3..8",
    callback=parse_count,
    help="The number of clusters, or a range for it.",
)
@click.option(
    "--method",
    metavar="NAME",
    help=f"One of {', '.join(methods.METHODS)}, or your own as file.py:name or "
    "module:name.  [default: auto; with --set, ssc-omp]",
)
@click.option(
    "--set",
    "settings",
    metavar="KEY=VALUE",
    multiple=True,
    help="A parameter, as k_max=5.  [repeatable]",
)
@click.option(
    "--pca",
    type=click.IntRange(1),
    metavar="D",
    help="Reduce to D dimensions, keeping the origin.",
)
@click.option(
    "--known",
    metavar="COLUMN|FILE",
    help="The classes of a few points, empty for the rest. They name the clusters.",
)
@click.option(
    "--outliers",
    type=click.FloatRange(0, 1, max_open=True),
    metavar="SHARE",
    help="Give this share of the points, the strangest, cluster -1, as in 0.05. With "
    "--clusters, it only lets the model give -1.",
)
@click.option(
    "--clusters",
    metavar="FILE[:COLUMN]",
    help="In place of -k: take the clusters from a labels.csv, perhaps edited, from "
    "another tool's file, or from a column.",
)
@click.option(
    "--shown",
    metavar="CODE",
    help="Stop unless --clusters still holds the clusters that a page showed. The page "
    "puts this in its command.",
)
@click.option(
    "--merge",
    metavar="3,7",
    multiple=True,
    help="Make one cluster of these.  [repeatable]",
)
@click.option(
    "--split",
    metavar="5[:N]",
    multiple=True,
    help="Cut this cluster in N parts, or else in two.  [repeatable]",
)
@click.option(
    "--name",
    "names",
    metavar="3=NAME",
    multiple=True,
    help="Name this cluster.  [repeatable]",
)
@shared_options(*ROWS)
@click.option(
    "--profile",
    type=FILE_TO_WRITE,
    metavar="CSV",
    help="Write a row for each cluster: its name, its size, and its telling words or "
    "its medians and shares.",
)
@click.option(
    "--map",
    "with_map",
    is_flag=True,
    help="Add each point's place on the page's map: map_x and map_y.",
)
@click.option(
    "--save",
    type=FILE_TO_WRITE,
    metavar="MODEL",
    help="Keep the model, for sscomp predict.",
)
@click.option(
    "--report",
    type=FILE_TO_WRITE,
    metavar="PAGE",
    help="Write an HTML page with a map of the points, and what each cluster holds.",
)
@click.option(
    "--plot",
    is_flag=False,
    flag_value="",
    metavar="[PICTURE]",
    help="Draw the sorted affinity and the spectrum.  "
    "[default: the output's name, with .png]",
)
@click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    metavar="N",
    help="Seeds every random choice.  [default: 0]",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Share the fit among the workers of this Dask scheduler.",
)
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
    plot: str | Path | None,
    **flags: Any,
) -> None:
    from sscomp_cli.cli.printing import Narrator, print_clustering, say_what_was_written
    from sscomp_cli.cli.spelling import commands_for
    from sscomp_cli.clustering import Job, method_for
    from sscomp_cli.pipeline.options import FileOptions, from_keywords
    from sscomp_cli.pipeline.targets import default_out, targets_of
    from sscomp_cli.readers import path_of
    from sscomp_cli.system.console import say

    if settings and not method:
        say("With --set and no --method, the method is ssc-omp, not auto.")
    job_flags = {name: flags.pop(name) for name in _JOB_FLAGS}
    job = Job(
        method=method_for(method, settings),
        settings=parse_settings(settings),
        edits=parse_edits(merge, split, names),
        id=id_column,
        map=with_map,
        **job_flags,
    )

    unnamed = []
    if out is None:
        out = default_out(job.clusters)
        unnamed.append(out)
    if plot == "":  # --plot was given without a name
        plot = out.with_suffix(".png")
        unnamed.append(plot)
    targets = targets_of(out, save, report, plot, profile, unnamed)

    narrator = Narrator(job.method)
    result = job.run(file, from_keywords(FileOptions, flags), targets, narrator)
    job.write(result, path_of(file), targets, commands_for(result, out), narrator)
    try:
        print_clustering(result, job.method)
    finally:  # after Ctrl-C too, or the user would repeat an edit that is made
        say_what_was_written(targets)
