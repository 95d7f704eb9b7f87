"""What the runner needs from a data set. Each subclass's fields are its keys in a config."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, PositiveInt, PrivateAttr, ValidationInfo, model_validator
from scipy import sparse

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import InputError
from sscomp_cli.methods.parameters import Share
from sscomp_cli.metrics import class_codes
from sscomp_cli.numerics.arrays import Array, Matrix


class Shape(NamedTuple):
    n_points: int
    dimension: int
    n_classes: int


def checksum(*arrays: Matrix) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        for part in (array.indptr, array.indices, array.data) if sparse.issparse(array) else [array]:
            digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()


class Dataset(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    name: str
    pca: PositiveInt | None = None
    whiten: bool = False  # after `pca`: leave out the singular values
    gaps: Share = 0.0  # of the entries: removed at random, and filled before any method
    strays: Share = 0.0  # of all the points: added, and not scored
    _device: Device = PrivateAttr(default_factory=lambda: PROCESSOR)

    @model_validator(mode="after")
    def _remember_the_device(self, info: ValidationInfo) -> Self:
        self._device = (info.context or {}).get("device", PROCESSOR)
        return self

    @property
    def device(self) -> Device:
        """Where features are computed. That is no setting of the data."""
        return self._device

    @model_validator(mode="after")
    def _whitening_has_components(self) -> Self:
        if self.whiten and self.pca is None:
            raise ValueError("whiten needs pca, the number of singular vectors to keep.")
        return self

    def is_corrupted(self) -> bool:
        return bool(self.gaps or self.strays)

    def sets(self) -> dict[str, "Dataset"]:
        """By name, the data sets that trials are drawn from. All but `files` are just one, without a name."""
        return {"": self}

    def sets_among(self, names: Sequence[str] | None) -> dict[str, "Dataset"]:
        """All of them if none is named."""
        return {name: one for name, one in self.sets().items() if not names or name in names}

    def unreadable(self) -> dict[str, str]:
        """Those that should be among them and are not, with the reasons."""
        return {}

    def size_title(self) -> str:
        """What a size counts."""
        return "Points"

    def whole_size(self) -> int | None:
        """The size that takes everything, if there is one."""
        return None

    def n_sequences(self, size: int) -> int | None:
        """How many trials there are, if each is a named sequence instead of a random draw."""
        return None

    def sequence(self, size: int, trial: int) -> str | None:
        return None

    def shape(self, size: int) -> Shape:
        """The shape of a draw, at most. Refuses a size that cannot be drawn, and never downloads."""
        raise NotImplementedError

    def checksum(self) -> str:
        """Identifies the content, loading or downloading it if need be."""
        raise NotImplementedError

    def settings(self) -> dict[str, Any]:
        """With the checksum, all that the draws depend on."""
        return self.model_dump(mode="json")

    def prepare(self, draws: Iterable[tuple[int, np.random.Generator]]) -> None:
        """Do ahead whatever work these draws share."""

    def draw(self, size: int, rng: np.random.Generator, trial: int = 0) -> tuple[Array, Array]:
        """One trial's points, before PCA, and their classes."""
        raise NotImplementedError


class Collection(Dataset):
    """A fixed set of labelled points. A trial draws equally many from each class, or draws whole classes."""

    sample: Literal["points", "classes"] = "points"
    max_points: PositiveInt | None = None  # a larger set is stood for by one random sample, the same in every trial

    def load(self) -> tuple[Array, Array]:
        """The raw items and their labels."""
        raise NotImplementedError

    def dimension(self) -> int:
        return int(np.prod(self.content[0].shape[1:]))

    def class_sizes(self) -> Array:
        return np.bincount(self.content[1] + 1)[1:]

    def n_items(self) -> int:
        return int(self.class_sizes().sum())

    def points_of(self, chosen: Array) -> Array:
        items = self.content[0][chosen]
        return items if items.ndim == 2 else items.reshape(len(chosen), -1)

    @cached_property
    def content(self) -> tuple[Array, Array]:
        """The items, and their classes from 0, or −1 for none."""
        items, labels = self.load()
        return items, class_codes(labels)

    def size_title(self) -> str:
        return self.sample.title()

    def whole_size(self) -> int:
        if self.sample == "classes":
            return len(self.class_sizes())
        return min(self.n_items(), self.max_points or self.n_items())

    def shape(self, size: int) -> Shape:
        counts = np.sort(self.class_sizes())
        if self.sample == "classes":
            if not 2 <= size <= len(counts):
                raise InputError(f"A size counts classes here, so it must be from 2 to {len(counts)}, not {size}.")
            return Shape(int(counts[-size:].sum()), self.dimension(), size)
        if size != self.whole_size() and (size % len(counts) or size > counts[0] * len(counts)):
            raise InputError(
                f"A trial draws equally from {len(counts)} classes, so a size must be a multiple of {len(counts)} "
                f"up to {counts[0] * len(counts)}, or all {self.whole_size()} points, not {size}."
            )
        return Shape(size, self.dimension(), len(counts))

    def checksum(self) -> str:
        return checksum(*self.content)

    def draw(self, size: int, rng: np.random.Generator, trial: int = 0) -> tuple[Array, Array]:
        chosen = self.choose(size, rng)
        classes = self.content[1][chosen]
        return self.points_of(chosen), classes if classes.min() >= 0 else np.where(classes < 0, np.nan, classes)

    def choose(self, size: int, rng: np.random.Generator) -> Array:
        labels = self.content[1]
        n_classes = labels.max() + 1
        if size == self.whole_size():
            if self.sample == "points" and size < len(labels):
                return np.sort(np.random.default_rng(0).permutation(len(labels))[:size])
            return np.arange(len(labels))
        if self.sample == "classes":
            return np.flatnonzero(np.isin(labels, rng.permutation(n_classes)[:size]))
        classes = (np.flatnonzero(labels == label) for label in range(n_classes))
        return np.concatenate([rng.permutation(members)[: size // n_classes] for members in classes])
