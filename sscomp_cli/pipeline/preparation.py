"""Choosing the steps for a file, and fitting them to it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import InputError
from sscomp_cli.features.categories import OneHot
from sscomp_cli.features.flat_images import Scattering
from sscomp_cli.features.gaps import GapFiller
from sscomp_cli.features.words import Words
from sscomp_cli.numerics.arrays import Array, Matrix, dense, row_norms, unit_rows
from sscomp_cli.pipeline.embedding import Embedding, Pretrained, kind_of
from sscomp_cli.pipeline.members import content_of
from sscomp_cli.pipeline.options import FileOptions
from sscomp_cli.pipeline.steps import (
    Categories,
    Shape,
    Step,
    applied,
    has_gaps,
    refuse_gaps,
)
from sscomp_cli.readers import Source, path_of, read_items
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.options import FILL_HINT

_DOMINANT = 0.9  # of the squared length of a typical point
_SAMPLE = 1001  # the most points in which a dominant column is looked for


class Featured(NamedTuple):
    items: Items  # their points are finite
    steps: list[Step]
    content: Matrix  # a row for each item, as `content_of` gives it


def read_points(source: Source, options: FileOptions, folder: Path = Path()) -> Items:
    return read_featured(source, options, folder).items


def read_featured(
    source: Source,
    options: FileOptions,
    folder: Path = Path(),
    device: Device = PROCESSOR,
) -> Featured:
    items = read_items(source, options.for_reader(), folder)
    return featured(items, path_of(source), options, folder, device)


def featured(
    items: Items,
    path: Path,
    options: FileOptions,
    folder: Path = Path(),
    device: Device = PROCESSOR,
) -> Featured:
    """Fit the steps to a file's items. This is the one place that gives their order."""
    steps: list[Step] = []

    if options.model or items.texts is not None:
        embedding = _embedding(items, options, folder)
        steps.append(embedding)
        items = embedding.fit_apply(items, path, device)
        _check_two_are_left(items, path)

    if items.categories is not None:
        categories = Categories(OneHot().fit(items.categories))
        steps.append(categories)
        items = applied([categories], items, path, device)
        _check_two_are_left(items, path)

    shape = _shape(items, path, options)
    steps.append(shape)
    items = applied([shape], items, path, device)
    _check_two_are_left(items, path)
    _check_size(items, path)
    content = content_of(items)

    if options.missing is None:
        refuse_gaps(items, path, FILL_HINT)
    elif items.digests is None and not sparse.issparse(items.points):
        # The filler is fitted even without gaps, since a later file may have some.
        filler = GapFiller().fit(items.points)
        steps.append(filler)
        items.reading.notes.append(str(filler.report(items.points)))
        items = replace(items, points=filler.transform(items.points))
    _note_dominant_column(items)

    if items.image_shape and items.pictures is None:
        # Images that came as an array are kept, so that the page can show them.
        pictures = dense(items.points).reshape(-1, *items.image_shape)
        items = replace(items, pictures=pictures)

    if options.features in ("scatnet", "kymatio"):
        scattering = Scattering(options.features, _image_shape(items)).fit(items.points)
        steps.append(scattering)
        features = scattering.transform(items.points, device)
        items = replace(items, points=features, feature_names=[])
    return Featured(items, steps, content)


def _check_two_are_left(items: Items, path: Path) -> None:
    """For after a step that may have set items aside. The last notes say why it did."""
    if items.points.shape[0] < 2 and items.identity.kept is not None:
        reasons = " ".join(items.reading.notes[-2:])
        raise InputError(f"{path}: fewer than two of its items can be used. {reasons}")


def _check_size(items: Items, path: Path) -> None:
    n_points, dimension = items.points.shape
    if n_points < 2 or dimension < 1:
        raise InputError(
            f"{path} gives {n_points} point(s) with {dimension} feature(s); it takes "
            "at least 2 points."
        )


def _embedding(items: Items, options: FileOptions, folder: Path) -> Embedding:
    kind = kind_of(items)
    if kind is None:
        raise InputError(
            "--model takes a folder of images or texts, or a table with --text COLUMN "
            "to name its texts."
        )
    if options.features != "pixels":
        raise InputError(
            f"--features {options.features} does not go with --model or texts. Leave "
            "one of them out."
        )
    if options.model:
        return Embedding(Pretrained.find(options.model, kind, folder))
    return Embedding(Words())


def _shape(items: Items, path: Path, options: FileOptions) -> Shape:
    """If gaps are allowed, columns with nothing observed are left out."""
    observed = None
    if not options.takes_gaps() and not items.reading.marks_gaps:
        refuse_gaps(items, path, FILL_HINT)
    elif has_gaps(items.points):
        observed = _observed_columns(items)
    return Shape(items.points.shape[1], _image_shape(items), observed)


def _observed_columns(items: Items) -> Array | None:
    """The columns in which something is observed, unless all or none are such."""
    # Only NaN differs from itself. Unlike `np.isnan`, this test takes sparse points.
    n_gaps = np.asarray((items.points != items.points).sum(axis=0)).ravel()
    is_observed = n_gaps < items.points.shape[0]
    if is_observed.all() or not is_observed.any():
        return None

    first = items.feature_name(int(is_observed.argmin()))
    items.reading.notes.append(
        f"Left out {np.sum(~is_observed):,} column(s) with nothing observed, such as "
        f"{first!r}."
    )
    return np.flatnonzero(is_observed)


def _image_shape(items: Items) -> list[int] | None:
    """As a list, since a saved model holds no tuples."""
    if not items.image_shape:
        return None
    return list(items.image_shape)


def _note_dominant_column(items: Items) -> None:
    stride = items.points.shape[0] // _SAMPLE + 1
    sample = unit_rows(items.points[::stride])
    shares = row_norms(sample.T) ** 2 / sample.shape[0]
    if shares.max() > _DOMINANT and len(shares) > 2:
        name = items.feature_name(int(shares.argmax()))
        items.reading.notes.append(
            f"{name!r} carries {shares.max():.0%} of the points' squared length. The "
            "default method allows for that, but other methods may see little else. "
            "If it is not a feature, use --ignore."
        )
