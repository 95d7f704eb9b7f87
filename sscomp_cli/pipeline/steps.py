"""The steps that turn a file's items into points.

A fit and a later file go through the same list of steps. The first ones are each an
`ItemStep`. The rest are each a `Transform`, which takes any block of points by itself.

A step is given the device with each call and never keeps it, so a saved model needs no
device.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from scipy import sparse

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import InputError
from sscomp_cli.features.categories import OneHot
from sscomp_cli.methods.fitted import Transform
from sscomp_cli.numerics.arrays import Array, Matrix, dense
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.limits import check_count
from sscomp_cli.system.notices import warn
from sscomp_cli.system.text import listed_names

_NOTHING_OBSERVED = "have nothing observed"


@runtime_checkable
class ItemStep(Protocol):
    """A step that needs more of the items than their points, or sets some aside."""

    def apply(self, items: Items, path: Path, device: Device) -> Items: ...


@runtime_checkable
class DeviceTransform(Protocol):
    """A `Transform` that can compute on a device."""

    @property
    def takes_device(self) -> bool: ...

    def transform(self, points: Matrix, /, device: Device) -> Matrix: ...


Step = ItemStep | Transform


def applied(
    steps: Sequence[Step], items: Items, path: Path, device: Device = PROCESSOR
) -> Items:
    """The items after each `ItemStep` among the steps."""
    for step in steps:
        if isinstance(step, ItemStep) and items.points.shape[0]:
            items = step.apply(items, path, device)
    return items


def transformed(
    steps: Sequence[Step], points: Matrix, device: Device = PROCESSOR
) -> Matrix:
    """The points after each `Transform` among the steps."""
    for step in steps:
        if isinstance(step, ItemStep):
            continue
        if isinstance(step, DeviceTransform) and step.takes_device:
            points = step.transform(points, device=device)
        else:
            points = step.transform(points)
    return points


class Categories(NamedTuple):
    """Adds a column of 0 and 1 to the points for each fitted category."""

    one_hot: OneHot

    def apply(self, items: Items, path: Path, device: Device) -> Items:
        if items.categories is None:  # an array, whose columns are encoded already
            return items
        for name, cells, fitted in zip(
            items.category_names,
            items.categories.T,
            self.one_hot.categories_,
            strict=True,
        ):
            _warn_of_unseen(name, cells, fitted)

        # An empty cell becomes zeros, which would make a blank row look observed.
        has_no_number = np.isnan(items.points).all(axis=1)
        is_blank = has_no_number & (items.categories == "").all(axis=1)

        points = np.hstack([items.points, self.one_hot.transform(items.categories)])
        names = items.feature_names + self.one_hot.feature_names(items.category_names)
        items = replace(items, points=points, feature_names=names)
        return items.set_aside(~is_blank, _NOTHING_OBSERVED)


def _warn_of_unseen(column_name: str, cells: Array, fitted: list[str]) -> None:
    unseen = sorted(set(cells) - {"", *fitted})
    if unseen:
        n_rows = np.isin(cells, unseen).sum()
        warn(
            f"{n_rows:,} row(s) have a {column_name!r} that the fit never saw: "
            f"{listed_names(unseen)}. They are placed by their other columns."
        )


class Shape(NamedTuple):
    """Holds the points to the fitted columns, and sets aside those of only gaps."""

    n_columns: int
    image_shape: list[int] | None
    observed: Array | None  # the columns that are kept, if some had nothing observed

    def apply(self, items: Items, path: Path, device: Device) -> Items:
        self._check(items, path)
        if self.observed is not None:
            names = [items.feature_name(column) for column in self.observed.tolist()]
            points = items.points[:, self.observed]
            items = replace(items, points=points, feature_names=names, image_shape=None)
        if not has_gaps(items.points):
            return items

        check_count(items.points.shape[0] * items.points.shape[1], path)
        items = replace(items, points=dense(items.points))
        is_all_gaps = np.isnan(items.points).all(axis=1)
        return items.set_aside(~is_all_gaps, _NOTHING_OBSERVED)

    def _check(self, items: Items, path: Path) -> None:
        if items.texts is not None and items.digests is None:
            raise InputError(
                f"The model was fitted on numbers, which {path} does not give."
            )

        image_shape = list(items.image_shape or [])
        if self.image_shape and image_shape and image_shape != self.image_shape:
            fitted_size = _as_size(self.image_shape)
            raise InputError(
                f"The images of {path} are {_as_size(image_shape)} pixels, but the "
                f"fitted ones were {fitted_size}. Add --image-size {fitted_size}."
            )

        n_columns = items.points.shape[1]
        if n_columns != self.n_columns:
            raise InputError(
                f"{path} gives {n_columns:,} features, but the fitted data had "
                f"{self.n_columns:,}. Give it data of the same kind, laid out as the "
                "fitted file was."
            )


def _as_size(image_shape: list[int]) -> str:
    """As --image-size takes it, with the width first."""
    return f"{image_shape[1]}x{image_shape[0]}"


def has_gaps(points: Matrix) -> bool:
    entries = points.data if sparse.issparse(points) else points
    return bool(np.isnan(np.sum(entries)))


def refuse_gaps(items: Items, path: Path, advice: str) -> None:
    if not has_gaps(items.points):
        return
    is_gap = np.isnan(dense(items.points))
    row, column = divmod(int(is_gap.argmax()), is_gap.shape[1])
    item = int(items.item_numbers()[row])
    feature = str(column + 1)
    if items.feature_names:
        feature = repr(items.feature_names[column])
    raise InputError(
        f"{path}: point {item + 1}, feature {feature} is a gap (empty, NaN, no data, "
        f"or a track's 0, 0, 0), of {is_gap.sum():,} in all. {advice}"
    )


def warn_of_empty_columns(items: Items) -> None:
    """For a later file, whose gaps are filled however many they are."""
    if items.points.shape[0] < 2 or not has_gaps(items.points):
        return
    places = np.flatnonzero(np.isnan(dense(items.points)).all(axis=0))
    if len(places):
        names = [items.feature_name(place) for place in places.tolist()]
        warn(
            f"Every value of {listed_names(names)} is missing, and was filled in from "
            "the other columns. Check the file."
        )
