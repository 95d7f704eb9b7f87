"""A folder of images, with one subfolder per class."""

import os
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.images.pixels import read_grey
from sscomp_cli.readers.options import PointFile, ReadOptions

_SUFFIXES = {".png", ".jpg", ".jpeg", ".pgm", ".ppm", ".pbm", ".pnm", ".bmp", ".gif", ".tif", ".tiff", ".webp"}
_SPLIT = re.compile(r"(?i)(train|test)(ing)?|val(id(ation)?)?|dev")
_SPELLINGS: list[Callable[[PurePosixPath], object]] = [
    str,
    lambda p: p.name,
    lambda p: p.stem,
    lambda p: p.with_suffix(""),
]


def read_images(folder: Path, options: ReadOptions) -> PointFile:
    files = [path.relative_to(folder) for path in _visible_files(folder, depth=4)]
    images, notes = (
        sorted((path for path in files if path.suffix.lower() in _SUFFIXES), key=_natural_order),
        list[str](),
    )
    if not images:
        raise InputError(f"{folder} holds no images ({', '.join(sorted(_SUFFIXES))}), in itself or in subfolders.")
    images = _without_strays(images)
    if skipped := sorted(set(files) - set(images)):
        notes.append(
            f"Skipped {len(skipped)} files that are not images, or lie apart from the rest, such as {skipped[0]}."
        )
    pixels = read_grey([folder / path for path in images], options.image_size, notes)
    # A name that is not UTF-8 has its stray bytes spelt out, so that it can be written.
    paths = [PurePosixPath(os.fsencode(path.as_posix()).decode(errors="backslashreplace")) for path in images]
    labels = _classes(paths, notes)
    ids = [[str(spell(path)) for path in paths] for spell in _SPELLINGS]
    ids += [[f"{folder.resolve().name}/{name}" for name in ids[0]], [str(folder.resolve() / name) for name in ids[0]]]
    notes.append(f"Read {pixels.shape[2]}x{pixels.shape[1]} grey pixels each.")
    return PointFile(pixels.reshape(len(pixels), -1), labels, notes, {"file": ids[0]}, ids, pixels.shape[1:])


def _without_strays(images: list[Path]) -> list[Path]:
    """A folder's own images outweigh as many or fewer in its subfolders. Failing that, those at the top are strays."""
    own, beneath = (
        Counter(path.parent for path in images),
        Counter(above for path in images for above in path.parents[1:]),
    )
    kept = [path for path in images if not any(own[above] >= beneath[above] for above in path.parents[1:])]
    return [path for path in kept if len(path.parts) > 1] or kept


def _classes(paths: list[PurePosixPath], notes: list[str]) -> Array | None:
    """The subfolders, but train/c0 and test/c0 are one class."""
    folders = [[part for part in path.parent.parts if not _SPLIT.fullmatch(part)] for path in paths]
    whole, last = ["/".join(parts) for parts in folders], ["".join(parts[-1:]) for parts in folders]
    classes = last if 1 < len(set(last)) < len(set(whole)) else whole
    if len(set(classes)) < 2:
        return None
    is_merged = len(set(classes)) < len({path.parent for path in paths})
    notes.append(f"The subfolders are the classes{', with those of one name taken together' * is_merged}.")
    return np.array(classes)


def _visible_files(folder: Path, depth: int) -> list[Path]:
    """Follows links to folders, which the depth keeps from looping."""
    entries = [path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX"))]
    deeper = [file for path in entries if depth > 1 and path.is_dir() for file in _visible_files(path, depth - 1)]
    return [path for path in entries if path.is_file()] + deeper


def _natural_order(path: Path) -> list[list[str | int]]:
    """s2 before s10."""
    return [[int(run) if i % 2 else run for i, run in enumerate(re.split(r"(\d+)", part))] for part in path.parts]
