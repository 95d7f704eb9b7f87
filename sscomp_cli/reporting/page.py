"""One self-contained HTML page for any number of experiments."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from PIL import Image

from sscomp_cli.experiments.results.folder import (
    Results,
    affinity_files,
    users_namesakes,
)
from sscomp_cli.experiments.results.record import Record
from sscomp_cli.reporting.figures.experiment import CAPTIONS
from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.layouts import tables_of
from sscomp_cli.reporting.tables.notes import lead, notes
from sscomp_cli.reporting.tables.table import MISS, ReportTable
from sscomp_cli.system.console import duration
from sscomp_cli.system.drawing import DPI
from sscomp_cli.system.html import filled

LEAST_SCALE = 0.85  # at which a figure can still be read
_CSS_PIXELS_PER_INCH = 96
_AFFINITIES_CAPTION = (
    "Affinities in the first trial, with its accuracy. "
    "The points are in the order of their classes."
)


class _Figure(NamedTuple):
    data: str  # the PNG file, in base 64
    caption: str
    width: int  # in CSS pixels, at the size that the figure was drawn for
    link: str


class _Section(NamedTuple):
    """What the page shows of one experiment."""

    record: Record
    is_compared: bool  # with a paper
    elapsed: str
    lead: str
    notes: list[str]
    tables: list[ReportTable]
    figures: list[_Figure]


def render(summaries: Sequence[Summary], home: Path | None = None) -> str:
    """The text of a page that will stand in the folder ``home``.

    By default that is the first result folder. The figures are taken from the result
    folders, so write the figures first.
    """
    if home is None:
        home = summaries[0].results.folder
    return filled(
        "sscomp_cli.reporting",
        "results.html",
        verdicts=_verdicts_by_source(summaries),
        sections=[_section(summary, home) for summary in summaries],
        miss=MISS,
        least_scale=LEAST_SCALE,
    )


def _verdicts_by_source(summaries: Sequence[Summary]) -> dict[str, list[bool]]:
    by_source: dict[str, list[bool]] = {}
    for summary in summaries:
        verdicts = summary.verdicts()
        if verdicts:
            source = " and ".join(summary.sources())
            by_source.setdefault(source, []).extend(verdicts)
    return by_source


def _section(summary: Summary, home: Path) -> _Section:
    record = summary.whole.record
    return _Section(
        record=record,
        is_compared=bool(summary.verdicts()),
        elapsed=duration(record.elapsed_seconds),
        lead=lead(summary),
        notes=notes(summary),
        tables=tables_of(summary),
        figures=_figures_in(summary.results, home),
    )


def _figures_in(results: Results, home: Path) -> list[_Figure]:
    folder = results.folder
    captions = {folder / f"{name}.png": text for name, text in CAPTIONS.items()}
    for path in affinity_files(folder, ["png"]):
        captions[path] = _AFFINITIES_CAPTION
    ours = [path for path in captions if path not in users_namesakes(results)]
    return [_figure(path, captions[path], home) for path in ours if path.exists()]


def shown_width(image: Image.Image) -> int:
    """In CSS pixels, at the size that the figure was drawn for."""
    return round(_CSS_PIXELS_PER_INCH * image.width / DPI)


def _figure(path: Path, caption: str, home: Path) -> _Figure:
    with Image.open(path) as image:
        width = shown_width(image)
    relative_path = Path(os.path.relpath(path, home))
    return _Figure(
        data=base64.b64encode(path.read_bytes()).decode(),
        caption=caption,
        width=width,
        link=quote(relative_path.as_posix()),
    )
