"""Collections of small grey images, used as pixels or through their scattering features."""

from collections.abc import Iterable
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from sscomp_cli.arrays import Array
from sscomp_cli.datasets.base import Collection
from sscomp_cli.datasets.feature_cache import FeatureCache
from sscomp_cli.extras import import_extra
from sscomp_cli.features.scatter import N_FEATURES


class ImageCollection(Collection):
    split: Literal["train", "test", "all"] = "train"
    features: Literal["scatnet", "kymatio", "pixels"] = "scatnet"
    frontend: Literal["numpy", "torch"] = "numpy"

    @model_validator(mode="after")
    def _frontend_works(self) -> Self:
        if self.frontend == "torch":
            if self.features != "kymatio":
                raise ValueError("frontend: torch is for features: kymatio")
            import_extra("torch", "torch")
        return self

    def _parts(self) -> list[str]:
        return ["train", "test"] if self.split == "all" else [self.split]

    def _load_part(self, part: str) -> tuple[Array, Array]:
        raise NotImplementedError

    def _load(self) -> tuple[Array, Array]:
        images, labels = zip(*map(self._load_part, self._parts()), strict=True)
        return np.concatenate(images), np.concatenate(labels)

    def _dimension(self) -> int:
        return 28 * 28 if self.features == "pixels" else N_FEATURES

    @cached_property
    def _cache(self) -> FeatureCache:
        return FeatureCache(self._content[0], self.features, self.frontend)

    def prepare(self, draws: Iterable[tuple[int, np.random.Generator]]) -> None:
        chosen = [self._choose(size, rng) for size, rng in draws]
        if chosen and self.features != "pixels":
            self._cache.fill(np.concatenate(chosen))

    def _features(self, chosen: Array) -> Array:
        return super()._features(chosen) if self.features == "pixels" else self._cache.get(chosen)
