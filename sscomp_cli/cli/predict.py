"""sscomp predict"""

from pathlib import Path
from typing import Any

import click

from sscomp_cli.cli.files import LAYOUT, ROWS, shared_options


@click.command()
@click.argument("saved", metavar="MODEL", type=click.Path(path_type=Path))
@click.argument("file", type=click.Path(path_type=Path))
@shared_options(*ROWS)
@click.option(
    "--model",
    "moved",
    metavar="FOLDER",
    help="Where the pretrained model is now, if its folder has moved.",
)
@shared_options("device", *LAYOUT)
def predict(
    saved: Path,
    file: Path,
    out: Path | None,
    id_column: str | None,
    copy: tuple[str, ...],
    details: bool,
    moved: str | None,
    device: str | None,
    **flags: Any,
) -> None:
    """Label the points in FILE with the clusters of a saved model.

    MODEL is the file that `sscomp cluster --save` wrote. FILE is read as the fitted
    file was, and a table's columns are matched by name. You are warned if the new data
    is unlike the fitted data.

    \b
    sscomp predict model.sscomp next-week.csv --copy all -o next-week-labels.csv
    """
    from sscomp_cli import metrics
    from sscomp_cli.cli.printing import print_clusters, print_scores, say_what_was_read
    from sscomp_cli.device.choosing import find_device
    from sscomp_cli.pipeline.model import load_model
    from sscomp_cli.pipeline.targets import DEFAULT_OUT, Targets, files_of
    from sscomp_cli.pipeline.writing import check_holds_no_work, csv_content
    from sscomp_cli.readers import path_of
    from sscomp_cli.system.console import say
    from sscomp_cli.system.notices import collecting
    from sscomp_cli.system.outputs import job_name, write_all

    found_device = find_device(device)
    path = path_of(file)
    target = path_of(out or DEFAULT_OUT)
    inputs = [path_of(saved), path, *files_of(flags["labels"])]
    Targets(target).check(inputs)
    unnamed = []
    if out is None:
        check_holds_no_work(target)
        unnamed.append(target)

    model = load_model(saved)
    with collecting() as notices:
        items = model.read(path, id_column, flags)
        items, table, assignment = model.label(
            path, items, copy, details, moved, found_device
        )
    say_what_was_read(items, path)
    for notice in notices:
        say(f"Warning: {notice.message}")
    job = job_name("predict", inputs=[path_of(saved), path])
    write_all({target: csv_content(table)}, unnamed, job)

    truth = items.identity.labels
    print_clusters(items, assignment.labels, model.names, truth)
    if truth is not None and (metrics.class_codes(truth) >= 0).any():
        point_labels = items.of_points(assignment.labels)
        print_scores(metrics.label_scores(point_labels, truth))
    say(f"Labels: {target}")
