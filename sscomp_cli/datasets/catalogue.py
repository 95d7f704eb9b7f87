"""The data sets that are a line of catalogue.csv: a pinned file, or one that comes with scikit-learn."""

import csv
import io
from dataclasses import dataclass
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sscomp_cli.datasets.fetching import Fetchable, verified
from sscomp_cli.datasets.images import Images, resized
from sscomp_cli.features.image_features import SIDES
from sscomp_cli.numerics.arrays import Array, dense


@dataclass(frozen=True)
class Listing:
    """A line of the catalogue. Its shape is listed so that a config can be checked without the data."""

    name: str
    what: str
    credit: str
    terms: str
    dimension: str
    class_sizes: str  # 3x50 stands for 50 50 50
    file: str  # in the data folder; none if scikit-learn has the set
    address: str
    sha256: str
    points: str  # the variables, if several are to be joined with spaces between them
    labels: str
    layout: str  # whether the points are rows or columns
    divisor: str  # which brings pixels to between 0 and 1
    side: str  # if the points are square images
    auto: str  # "developed" if `auto` was, on these labels or on other copies of the data; else "unseen"

    def fetchable(self) -> Fetchable:
        terms = f"{self.what}. Credit: {self.credit}. {self.terms}."
        if not self.file:
            return _Bundled(self.name, terms, [], [], self._decoded)
        return Fetchable(self.name, terms, [self.file], [self.address], self._decoded)

    def read(self) -> tuple[Array, Array]:
        if not self.file:
            from sklearn import datasets

            return getattr(datasets, f"load_{self.name}")(return_X_y=True)
        from scipy.io import loadmat

        stored = loadmat(io.BytesIO(self.fetchable().read()), variable_names=f"{self.points} {self.labels}".split())
        variables = {name: _first_view(value) for name, value in stored.items()}
        parts = [dense(variables[name]) for name in self.points.split()]
        points = np.vstack(parts) if self.layout == "rows" else np.hstack(parts).T
        labels = np.concatenate([variables[name].ravel() for name in self.labels.split()])
        return np.ascontiguousarray(points / float(self.divisor)), labels

    def _decoded(self, _: str, content: bytes, origin: str) -> bytes:
        return verified(content, self.sha256, origin)


def _first_view(variable: Any) -> Any:
    """A set with several views keeps them in a cell array."""
    return variable.flat[0] if isinstance(variable, np.ndarray) and variable.dtype == object else variable


class _Bundled(Fetchable):
    def locate(self) -> Path:
        return Path("scikit-learn")


def _listings() -> dict[str, Listing]:
    lines = (resources.files("sscomp_cli.datasets") / "catalogue.csv").read_text(encoding="utf-8").splitlines()
    return {row["name"]: Listing(**row) for row in csv.DictReader(lines)}


CATALOGUE = _listings()


class Catalogued(Images):
    """Its square images can be resized, and can be used through their scattering features."""

    features: Literal["scatnet", "kymatio", "pixels"] = "pixels"
    image_size: Annotated[list[Annotated[int, Field(ge=1, le=256)]], Field(min_length=2, max_length=2)] | None = None

    @model_validator(mode="after")
    def _has_such_images(self) -> Self:
        side, most = CATALOGUE[self.name].side, SIDES.get(self.features)
        if not side and (most or self.image_size):
            images = ", ".join(name for name, listing in CATALOGUE.items() if listing.side)
            raise ValueError(f"{self.name} holds no images. `features` and `image_size` are for {images}.")
        if most and max(self.image_size or [int(side)]) > most:
            raise ValueError(
                f"{self.features} features are for images of at most {most}x{most} pixels. Shrink those of "
                f"{self.name} with `image_size: [{most}, {most}]`."
            )
        return self

    def class_sizes(self) -> Array:
        runs = (run.rpartition("x") for run in CATALOGUE[self.name].class_sizes.split())
        return np.concatenate([np.full(int(count or 1), int(size)) for count, _, size in runs])

    def n_pixels(self) -> int:
        return int(np.prod(self.image_size or int(CATALOGUE[self.name].dimension)))

    def load(self) -> tuple[Array, Array]:
        points, labels = CATALOGUE[self.name].read()
        if self.features == "pixels" and not self.image_size:
            return points, labels
        side = int(CATALOGUE[self.name].side)
        images = points.reshape(-1, side, side).astype(np.float32)
        width, height = self.image_size or (side, side)
        return resized(images, width, height), labels

    def checksum(self) -> str:
        return self._checksum

    @cached_property
    def _checksum(self) -> str:
        """Of the points as the file has them, since resizing may round differently on another machine."""
        is_as_read = self.features == "pixels" and not self.image_size
        return super().checksum() if is_as_read else Catalogued(name=self.name).checksum()
