"""Images with more bands or more depth than a photo has, which Pillow would cut down: TIFF and ENVI."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.limits import check_count, damage_reported
from sscomp_cli.system.extras import import_extra

TIFF_SUFFIXES = (".tif", ".tiff")
_ENVI_SUFFIXES = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin")
_ENVI_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_ENVI_ORDERS = {"bsq": "brc", "bil": "rbc", "bip": "rcb"}  # of bands, rows and columns
_GDAL_NO_DATA = 42113
_UNSPECIFIED = 0  # an extra sample that is no opacity


class Cube(NamedTuple):
    values: Array  # rows × columns × bands
    no_data: float | None


def holds_cube(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() in TIFF_SUFFIXES or _envi_header(path) is not None)


def read_cube(path: Path) -> Cube:
    with damage_reported(path):
        if header := _envi_header(path):
            return _read_envi(header, path)
        import tifffile

        with tifffile.TiffFile(path) as file:
            tag = file.pages.first.tags.get(_GDAL_NO_DATA)
            return Cube(_values(file, path), _finite(tag.value if tag else ""))


def bands_of(path: Path) -> Array | None:
    """Rows × columns × bands, or None for an ordinary picture, which Pillow reads whole."""
    if path.suffix.lower() not in TIFF_SUFFIXES:
        return None
    import tifffile

    with suppress(tifffile.TiffFileError), tifffile.TiffFile(path) as file:  # Pillow then says what is wrong with it
        if _has_bands(file):
            with damage_reported(path):
                return _values(file, path)
    return None


def _has_bands(file: Any) -> bool:
    if not file.series:
        return False
    page, series = file.pages.first, file.series[0]
    n_bands = math.prod(series.shape) // (page.imagelength * page.imagewidth or 1)
    if n_bands > page.samplesperpixel:  # further pages are bands only if the file says that they are one array
        return series.kind not in ("generic", "uniform")
    return page.samplesperpixel > 1 and (page.dtype != np.uint8 or _UNSPECIFIED in page.extrasamples)


def _values(file: Any, path: Path) -> Array:
    import tifffile

    series = file.series[0]
    check_count(math.prod(series.shape), path)
    page = file.pages.first
    if page.compression not in tifffile.TIFF.DECOMPRESSORS or page.predictor not in tifffile.TIFF.UNPREDICTORS:
        import_extra("imagecodecs", "photos")
    values = np.moveaxis(series.asarray(), [series.axes.index("Y"), series.axes.index("X")], [0, 1])
    return values.reshape(*values.shape[:2], -1)


def _finite(text: str) -> float | None:
    with suppress(ValueError):
        return float(text) if math.isfinite(float(text)) else None
    return None


def _envi_header(path: Path) -> Path | None:
    """The header, given either it or the data."""
    if path.suffix.lower() not in (".hdr", *_ENVI_SUFFIXES):
        return None
    for header in (path.with_suffix(".hdr"), path.with_suffix(".HDR"), path.with_name(f"{path.name}.hdr")):
        with suppress(OSError), header.open("rb") as file:
            if file.read(4) == b"ENVI":
                return header
    return None


def _read_envi(header: Path, given: Path) -> Cube:
    text = re.sub(r"(?s)\{.*?\}", "", header.read_text(errors="replace")).lower()
    fields = {name.strip(): value.strip() for name, _, value in (line.partition("=") for line in text.splitlines())}
    stem = header.with_suffix("")
    files = [given] if given != header else [Path(f"{stem}{end}") for s in _ENVI_SUFFIXES for end in (s, s.upper())]
    source = next((path for path in files if path.is_file()), None)
    if source is None:
        raise InputError(
            f"{header} describes a cube, but its data, such as {stem}.img, is not beside it. Copy that too."
        )
    sizes = {"r": int(fields["lines"]), "c": int(fields["samples"]), "b": int(fields["bands"])}
    check_count(math.prod(sizes.values()), source)
    order = _ENVI_ORDERS[fields.get("interleave", "bsq")]
    dtype = (">" if fields.get("byte order") == "1" else "<") + _ENVI_TYPES[int(fields["data type"])]
    values = np.fromfile(source, dtype, math.prod(sizes.values()), offset=int(fields.get("header offset", 0)))
    values = values.reshape([sizes[axis] for axis in order]).transpose([order.index(axis) for axis in "rcb"])
    return Cube(values, _finite(fields.get("data ignore value", "")))
