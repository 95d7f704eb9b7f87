"""A folder of images, with one subfolder per class."""

import os
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.images.pixels import read_pixels, size_of
from sscomp_cli.readers.items import Items, cells_of
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.references import is_number

_SUFFIXES = {".png", ".jpg", ".jpeg", ".pgm", ".ppm", ".pbm", ".pnm", ".bmp", ".gif", ".tif", ".tiff", ".webp"}
_SPLIT = re.compile(r"(?i)(train|test)(ing)?|val(id(ation)?)?|dev")
_SPELLINGS: list[Callable[[PurePosixPath], object]] = [
    str,
    lambda p: p.name,
    lambda p: p.stem,
    lambda p: p.with_suffix(""),
]


def read_images(folder: Path, options: ReadOptions) -> Items:
    files = [path.relative_to(folder) for path in _visible_files(folder, depth=4)]
    images = sorted((path for path in files if path.suffix.lower() in _SUFFIXES), key=_natural_order)
    notes: list[str] = []
    if not images:
        raise InputError(f"{folder} holds no images ({', '.join(sorted(_SUFFIXES))}), in itself or in subfolders.")
    strays = _strays(folder, images, by_size=options.pixels != "unread")
    images = [path for path in images if path not in strays]
    if skipped := sorted(set(files) - set(images)):
        notes.append(
            f"Skipped {len(skipped)} files that are not images, or lie apart from the rest, such as {skipped[0]}."
        )
    pictures = [folder / path for path in images]
    points, shape, ground = np.empty((len(images), 0)), None, None
    if options.pixels != "unread":
        pixels, ground = read_pixels(pictures, options, notes)
        points, shape = pixels.reshape(len(pixels), -1), pixels.shape[1:]
    # A name that is not UTF-8 has its stray bytes spelt out, so that it can be written.
    paths = [PurePosixPath(os.fsencode(path.as_posix()).decode(errors="backslashreplace")) for path in images]
    labels = _classes(paths, options.labels, notes)
    ids = [[str(spell(path)) for path in paths] for spell in _SPELLINGS]
    ids += [[f"{folder.resolve().name}/{name}" for name in ids[0]], [str(folder.resolve() / name) for name in ids[0]]]
    levels = {f"level {level}": names for level, names in enumerate(_levels(paths), 1)}
    return Items(
        points,
        labels,
        notes,
        places={"file": ids[0]},
        ids=ids,
        image_shape=shape,
        n_left_out=len(strays),
        pictures=np.array(pictures),
        cells=cells_of(folder, levels | {"file": ids[0]}, len(paths)),
        settled={"ground": ground},
    )


def _strays(folder: Path, images: list[Path], by_size: bool) -> set[Path]:
    """Those in a lone subfolder that its parent's own outnumber, as thumbnails are, and previews beside the classes.

    Any other image beside the classes' subfolders is a point without a label.
    """
    counts = Counter(path.parent for path in images)
    siblings = Counter(folder.parent for folder in counts if folder.name)
    lone = {f for f, count in counts.items() if f.name and siblings[f.parent] == 1 and count <= counts[f.parent]}
    strays = {path for path in images if path.parent in lone}
    loose, classed = [p for p in images if not p.parent.name], [p for p in images if p.parent.name and p not in strays]
    if (
        by_size
        and 0 < len(loose) < len(classed)
        and len(sizes := {size_of(folder / path) for path in classed[:20]}) == 1
    ):
        strays |= {path for path in loose if size_of(folder / path) not in sizes}
    return strays


def _levels(paths: list[PurePosixPath]) -> list[list[str]]:
    """For each level of subfolders, each file's folder there, or nothing."""
    depth = max(len(path.parts) for path in paths) - 1
    return [["".join(path.parent.parts[i : i + 1]) for path in paths] for i in range(depth)]


def _classes(paths: list[PurePosixPath], level: str | int | None, notes: list[str]) -> Array | None:
    """The first level of subfolders that tells images apart. One with only names such as train and test does not."""
    levels = _levels(paths)
    depth = len(levels)
    if level is not None:
        if not is_number(level) or not 1 <= abs(int(level)) <= depth:
            raise InputError(
                f"A folder of images has no column {level!r}. Give --labels a file, or a level of subfolders: it has "
                f"{depth}."
            )
        return np.array(levels[int(level) - (int(level) > 0)])
    names = [set(names) - {""} for names in levels]
    telling = [i for i in range(depth) if len(names[i]) > 1 and not all(map(_SPLIT.fullmatch, names[i]))]
    if not telling:
        return None
    first, *deeper = telling
    together = ", with those of one name taken together" * any(len(names[i]) > 1 for i in range(first))
    hint = f" (--labels {deeper[0] + 1} takes the next level)" if deeper else ""
    notes.append(f"The subfolders such as {min(names[first])!r} are the classes{together}{hint}.")
    return np.array(levels[first])


def _visible_files(folder: Path, depth: int) -> list[Path]:
    """Follows links to folders, which the depth keeps from looping."""
    entries = [path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX"))]
    deeper = [file for path in entries if depth > 1 and path.is_dir() for file in _visible_files(path, depth - 1)]
    return [path for path in entries if path.is_file()] + deeper


def _natural_order(path: Path) -> list[list[str | int]]:
    """s2 before s10."""
    return [[int(run) if i % 2 else run for i, run in enumerate(re.split(r"(\d+)", part))] for part in path.parts]
