"""The files that `sscomp cluster` writes."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sscomp_cli.errors import InputError

if TYPE_CHECKING:
    from sscomp_cli.readers import PointFile

_OUR_HEADER = re.compile(rb"(file,|row,column,)?cluster(,id,confidence,outlier_score)?")
_PICTURE_KINDS = ("png", "pdf", "svg")


def check(target: Path, picture: Path | None, page: Path | None, inputs: list[Path], chosen: bool) -> None:
    if target.suffix.lower() in (".npy", ".npz", ".mat", ".xlsx", ".xls", ".ods", ".parquet", ".h5", ".gz"):
        raise InputError(f"The labels are written as CSV text, so {target} would mislead. End the name in .csv.")
    if picture and picture.suffix[1:].lower() not in _PICTURE_KINDS:
        raise InputError(f"--plot takes a name that ends in .png, .pdf or .svg, not {picture}.")
    if page and page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report takes a name that ends in .html, not {page}.")
    if target.resolve() in [other.resolve() for other in (picture, page) if other]:
        raise InputError(f"The labels and the plot or report would both go to {target}. Give them different names.")
    for output in filter(Path.exists, filter(None, [target, picture, page])):
        for source in filter(Path.exists, inputs):
            among_images = source.resolve() in output.resolve().parents
            if output.samefile(source) or (among_images and output.suffix not in (".csv", ".html")):
                raise InputError(f"Writing {output} would overwrite the input. Choose another name with -o or --plot.")
    if not chosen and target.is_file():
        with target.open("rb") as existing:
            if not _OUR_HEADER.fullmatch(existing.readline(100).strip()):
                raise InputError(f"{target} exists, and is not an earlier output. Choose a name with -o.")


def write_labels(target: Path, found: "PointFile", model: Any, details: bool) -> None:
    import numpy as np

    from sscomp_cli.auto.trust import confidence_of
    from sscomp_cli.system.csv_text import csv_table
    from sscomp_cli.system.folders import write_text

    columns = found.places | {"cluster": found.spread(model.labels_, -1)}
    if details:
        scores = getattr(model, "outlier_scores_", np.full(len(model.labels_), np.nan))
        columns["id"] = found.names()
        for name, values in (("confidence", confidence_of(model)), ("outlier_score", scores)):
            columns[name] = found.spread(values.astype(float).round(4), None)
    write_text(
        target,
        csv_table((dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)), columns),
    )


def draw(picture: Path, model: Any, title: str) -> None:
    from sscomp_cli.reporting.clusters.plot import draw_clustering
    from sscomp_cli.reporting.figures import style
    from sscomp_cli.system.folders import replacing

    with replacing(picture) as temporary:
        style.save(draw_clustering(model, title), temporary, picture.suffix[1:].lower())


def write_page(page: Path, title: str, found: "PointFile", model: Any, warnings: list[str], command: str) -> None:
    from sscomp_cli.reporting.clusters.page import render
    from sscomp_cli.system.folders import write_text

    write_text(page, render(title, found, model, warnings, command))
