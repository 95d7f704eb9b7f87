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

FILE is usually a table with a row for each point, such as a CSV or Excel file. It may
also be a file of arrays, or a folder of images or texts. For a column of sentences,
give --text. For photos, give --model. If the file has the true classes, give --labels,
and the accuracy is printed too.

\b
sscomp cluster notes.csv --text note -k 20 --report notes.html
sscomp cluster notes.csv --text note --clusters labels.csv --merge 3,7 --name 3=Alarms

The tables may be CSV, TSV, Excel, OpenDocument, Parquet or JSON. The arrays may be
.npy, .npz, .mat, .h5, .h5ad, .mtx, .pt or .safetensors, or a TIFF or ENVI cube. A
folder may also hold the parts of a Parquet table or of an array, or 10x Genomics files.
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
    help="The number of clusters. auto guesses it, and 3..8 guesses it within that "
    "range.",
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
    help="Set a parameter of the method, as in k_max=5.  [repeatable]",
)
@click.option(
    "--pca",
    type=click.IntRange(1),
    metavar="D",
    help="First reduce the points to D dimensions, by PCA without subtracting the "
    "mean.",
)
@click.option(
    "--known",
    metavar="COLUMN|FILE",
    help="A column or a file with the classes of a few points, and empty cells for "
    "the rest. These points guide the fit, and name their clusters.",
)
@click.option(
    "--outliers",
    type=click.FloatRange(0, 1, max_open=True),
    metavar="SHARE",
    help="Set the most unusual points aside, as cluster -1. 0.05 sets 5% aside. "
    "With --clusters, every point keeps its cluster, and only `sscomp predict` sets "
    "points aside.",
)
@click.option(
    "--clusters",
    metavar="FILE[:COLUMN]",
    help="Take the clusters from a file or a column, in place of -k. The file may "
    "be a labels.csv that you have edited, or another tool's.",
)
@click.option(
    "--shown",
    metavar="CODE",
    help="A checksum that the page from --report puts into the commands that it "
    "suggests. The command stops if the clusters have changed since that page.",
)
@click.option(
    "--merge",
    metavar="3,7",
    multiple=True,
    help="Merge these clusters into one.  [repeatable]",
)
@click.option(
    "--split",
    metavar="5[:N]",
    multiple=True,
    help="Split a cluster. 5 cuts cluster 5 in two, and 5:3 cuts it in three.  "
    "[repeatable]",
)
@click.option(
    "--name",
    "names",
    metavar="3=NAME",
    multiple=True,
    help="Give a cluster a name, as in 3=Alarms.  [repeatable]",
)
@shared_options(*ROWS)
@click.option(
    "--profile",
    type=FILE_TO_WRITE,
    metavar="CSV",
    help="Write a summary with a row for each cluster: its name, its size, and "
    "what sets it apart.",
)
@click.option(
    "--map",
    "with_map",
    is_flag=True,
    help="Add the columns map_x and map_y: each point's place on the map that "
    "--report draws.",
)
@click.option(
    "--save",
    type=FILE_TO_WRITE,
    metavar="MODEL",
    help="Save a model, with which sscomp predict labels new data.",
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
    help="Draw the graph, as a matrix sorted by cluster, and its eigenvalues.  "
    "[default: the output's name, with .png]",
)
@click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    metavar="N",
    help="The seed of every random choice.  [default: 0]",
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
