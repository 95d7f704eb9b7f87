"""The images of a folder."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.folders import items_of
from sscomp_cli.readers.images.bands import bands_of
from sscomp_cli.readers.images.pixels import photo, read_pixels, require_decoders, size_of
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.options import ReadOptions

_THUMBNAIL = re.compile(r"(?i)thumb|preview")
_SIDE = 12
_ALIKE = 0.12  # of their own contrast: how far two pictures may differ once both are tiny


def read_images(folder: Path, files: list[Path], options: ReadOptions, notes: list[str]) -> Items:
    require_decoders(files)
    thumbnails = dict(_thumbnails(folder, files))
    for small, large in list(thumbnails.items())[:1]:
        example = f"{small.relative_to(folder)} of {large.relative_to(folder)}"
        notes.append(f"Skipped {len(thumbnails):,} files that are thumbnails of others, such as {example}.")
    pictures = [path for path in files if path not in thumbnails]
    points, shape, ground = np.empty((len(pictures), 0)), None, None
    if options.pixels != "unread":
        pixels, ground = read_pixels(pictures, options, notes)
        points, shape = pixels.reshape(len(pixels), -1), pixels.shape[1:]
    elif (bands := bands_of(pictures[0])) is not None and bands.shape[2] > 3:
        notes.append(f"A model sees only the first 3 of the {bands.shape[2]} bands. Without --model, all are used.")
    content = {"points": points, "image_shape": shape, "pictures": np.array(pictures), "settled": {"ground": ground}}
    return items_of(folder, pictures, options, notes, n_left_out=len(thumbnails), **content)


def _thumbnails(folder: Path, files: list[Path]) -> Iterator[tuple[Path, Path]]:
    """Each with its original. A name makes a file a suspect, and only its content convicts it."""
    tiny, size = cache(_tiny), cache(size_of)
    called_so = {path for path in files if _THUMBNAIL.search(str(path.relative_to(folder)))}
    others = [path for path in files if path not in called_so]
    by_stem: dict[str, list[Path]] = {}
    for path in others:
        by_stem.setdefault(path.stem.lower(), []).append(path)
    for path in files:
        stem = path.stem.lower()
        parts = {stem[: mark.start()] for mark in re.finditer(r"[-_.@ ]", stem)} | {
            re.split(r"[-_]", stem, maxsplit=1)[-1]
        }
        namesakes = [other for name in {stem, *parts} for other in by_stem.get(name, []) if other != path]
        originals = others if path in called_so else [other for other in namesakes if size(other) > size(path) > 0]
        if originals and tiny(path).std() > 1:
            distances = np.abs(np.array([tiny(other) for other in originals]) - tiny(path)).mean(axis=1)
            original = originals[distances.argmin()]
            if distances.min() <= _ALIKE * tiny(path).std() and size(original) >= size(path):
                yield path, original


def _tiny(path: Path) -> Array:
    picture = photo(path, 8 * _SIDE)
    if picture is None:
        return np.zeros(_SIDE**2, np.float32)
    return np.asarray(picture.convert("L").resize((_SIDE, _SIDE), Image.Resampling.BOX), np.float32).ravel()
