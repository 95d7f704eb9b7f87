"""sscomp theory"""

from pathlib import Path
from typing import Any

import click

from sscomp_cli.cli.files import FEATURES, LAYOUT, shared_options
from sscomp_cli.errors import InputError


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@shared_options(*LAYOUT, *FEATURES)
def theory(file: Path, **flags: Any) -> None:
    """Check the paper's theorems on noiseless labelled points.

    The theorems give conditions under which OMP links each point only to points of its
    own subspace. This shows which conditions hold, by what margin, and whether OMP did
    in fact succeed. FILE is read as `sscomp cluster` reads it.

    \b
    sscomp theory points.csv --labels group
    """
    import numpy as np

    from sscomp_cli.cli.printing import say_what_was_read
    from sscomp_cli.numerics.arrays import dense
    from sscomp_cli.pipeline.options import FileOptions, from_keywords
    from sscomp_cli.pipeline.preparation import read_points
    from sscomp_cli.reporting.theory import print_analysis
    from sscomp_cli.theory import analyse

    items = read_points(file, from_keywords(FileOptions, flags))
    say_what_was_read(items, file)
    truth = items.identity.labels
    if truth is None:
        raise InputError(
            "The theorems need to know each point's subspace. Name the labels of "
            f"{file} with --labels."
        )

    is_labelled = ~np.ma.getmaskarray(truth)
    points = dense(items.points)[is_labelled]
    labels = np.ma.getdata(truth)[is_labelled]
    print_analysis(analyse(points, labels))
