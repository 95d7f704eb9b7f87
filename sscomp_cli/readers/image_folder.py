"""A folder of images, with one subfolder per class."""

import re
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from sscomp_cli.errors import InputError
from sscomp_cli.readers.options import PointFile, ReadOptions, check_count
from sscomp_cli.solvers.arrays import Array

_SUFFIXES = {".png", ".jpg", ".jpeg", ".pgm", ".ppm", ".pbm", ".pnm", ".bmp", ".gif", ".tif", ".tiff", ".webp"}
_FORMATS = ("PNG", "JPEG", "PPM", "BMP", "GIF", "TIFF", "WEBP")


def read_images(folder: Path, options: ReadOptions) -> PointFile:
    files = [path.relative_to(folder) for path in _visible_files(folder, depth=4)]
    images = sorted((path for path in files if path.suffix.lower() in _SUFFIXES), key=_natural_order)
    notes = []
    if nested := [path for path in images if len(path.parts) > 1]:
        images = nested
    if not images:
        raise InputError(f"{folder} holds no images ({', '.join(sorted(_SUFFIXES))}), in itself or in subfolders.")
    if skipped := sorted(set(files) - set(images)):
        notes.append(f"Skipped {len(skipped)} files that are not images of a class, such as {skipped[0]}.")
    first = _pixels(folder / images[0], options.image_size)
    check_count(len(images) * first.size, folder)
    points = np.empty((len(images), first.size))
    for row, path in zip(points, images, strict=True):
        pixels = _pixels(folder / path, options.image_size)
        if pixels.shape != first.shape:
            raise InputError(
                f"{folder / path} is {_size(pixels)} pixels, but {images[0]} is {_size(first)}. Resize them all with "
                f"--image-size {_size(first)} (in a config, `image_size: [{_size(first).replace('x', ', ')}]`)."
            )
        row[:] = pixels.ravel()
    classes = np.array([path.parent.as_posix() for path in images])
    labels = classes if len(set(classes)) > 1 else None
    notes.append(f"Read {_size(first)} grey pixels each{', with the subfolders as labels' * (labels is not None)}.")
    return PointFile(points, labels, notes, [path.as_posix() for path in images], first.shape)


def _visible_files(folder: Path, depth: int) -> list[Path]:
    """Follows links to folders, which the depth keeps from looping."""
    entries = [path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX"))]
    deeper = [file for path in entries if depth > 1 and path.is_dir() for file in _visible_files(path, depth - 1)]
    return [path for path in entries if path.is_file()] + deeper


def _natural_order(path: Path) -> list[list[str | int]]:
    """s2 before s10."""
    return [[int(run) if i % 2 else run for i, run in enumerate(re.split(r"(\d+)", part))] for part in path.parts]


def _size(pixels: Array) -> str:
    return f"{pixels.shape[1]}x{pixels.shape[0]}"


def _pixels(path: Path, size: list[int] | None) -> Array:
    if size:
        check_count(size[0] * size[1], path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(path, formats=_FORMATS) as image:
                upright = ImageOps.exif_transpose(image) or image
                deep = upright.mode.startswith(("I", "F"))  # converting these to 8 bits would clip them
                grey = Image.fromarray(np.asarray(upright if deep else upright.convert("L"), np.float32))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise InputError(f"{path} cannot be read as an image ({error}). Replace or remove it.") from None
    return np.asarray(grey.resize((size[0], size[1]), Image.Resampling.BICUBIC) if size else grey)
