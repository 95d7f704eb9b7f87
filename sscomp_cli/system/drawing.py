"""What every figure has in common: its colours, its panels, and its file."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sscomp_cli.system.replacing import replacing

# Okabe and Ito's palette for colour-blind readers, with grey for its faint yellow, and
# two more colours.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#8C8C8C",
    "#5D3A9B",
    "#8C510A",
)
DPI = 130
# Files hold no date, so that the same results give the same file.
_METADATA = {
    "pdf": {"CreationDate": None, "Creator": None},
    "png": {"Software": None},
}
_TRUETYPE = 42  # publishers refuse Matplotlib's usual Type 3 fonts


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def panels(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(3.7 * columns, 2.9 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="0.92")
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9)
    return figure, axes


@contextmanager
def any_glyphs() -> Iterator[None]:
    """Users' text may have letters that the font lacks. That needs no warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the file's name ends in."""
    content = as_bytes(figure, path.suffix)
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def as_bytes(figure: Figure, suffix: str) -> bytes:
    """The content of a file whose name ends in ``suffix``, such as .png."""
    kind = suffix[1:].lower()
    buffer = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": _TRUETYPE}), any_glyphs():
        figure.savefig(buffer, format=kind, dpi=DPI, metadata=_METADATA.get(kind))
    return buffer.getvalue()
