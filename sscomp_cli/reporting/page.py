"""One self-contained HTML page for any number of experiments."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from PIL import Image

from sscomp_cli.experiments.results.folder import affinity_files
from sscomp_cli.reporting.figures.experiment import CAPTIONS
from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.layouts import tables_of
from sscomp_cli.reporting.tables.notes import lead, notes
from sscomp_cli.reporting.tables.table import MISS
from sscomp_cli.system.console import duration
from sscomp_cli.system.drawing import DPI
from sscomp_cli.system.html import filled

_AFFINITIES = "Affinities in the first trial, with its accuracy. The points are in the order of their classes."


def render(summaries: Sequence[Summary], home: Path | None = None) -> str:
    """For a page in the folder ``home``. The figures are taken from the result folders, so write those first."""
    verdicts: dict[str, list[bool]] = {}  # by source
    for summary in filter(Summary.verdicts, summaries):
        verdicts.setdefault(" and ".join(summary.sources()), []).extend(summary.verdicts())
    sections = [_section(summary, home or summaries[0].results.folder) for summary in summaries]
    return filled("sscomp_cli.reporting", "results.html", sections=sections, verdicts=verdicts, miss=MISS)


def _section(summary: Summary, home: Path) -> dict[str, Any]:
    record, folder = summary.results.record, summary.results.folder
    captions = {folder / f"{name}.png": caption for name, caption in CAPTIONS.items()}
    captions |= dict.fromkeys(affinity_files(folder, ["png"]), _AFFINITIES)
    return {
        "record": record,
        "elapsed": duration(record.elapsed_seconds),
        "lead": lead(summary),
        "notes": notes(summary),
        "tables": tables_of(summary),
        "figures": [_figure(path, caption, home) for path, caption in captions.items() if path.exists()],
    }


def _figure(path: Path, caption: str, home: Path) -> dict[str, Any]:
    """Its width is in CSS pixels, at the size that it was drawn for."""
    with Image.open(path) as image:
        width = round(96 * image.width / DPI)
    link = quote(Path(os.path.relpath(path, home)).as_posix())
    return {"data": base64.b64encode(path.read_bytes()).decode(), "caption": caption, "width": width, "link": link}
