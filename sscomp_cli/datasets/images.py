"""Collections of small grey images, used as pixels or through their scattering features."""

import hashlib
from collections.abc import Iterable
from importlib import metadata, resources
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from sscomp_cli.datasets.base import Collection
from sscomp_cli.features.cache import FeatureCache
from sscomp_cli.features.image_features import N_FEATURES, scattering
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.images import pixels
from sscomp_cli.system.extras import import_extra


def resized(images: Array, width: int, height: int) -> Array:
    return np.stack([pixels.resized(image, [width, height]) for image in images])


def scattering_cache(images: Array, variant: str, frontend: str) -> FeatureCache:
    code = [
        (resources.files("sscomp_cli.features") / name).read_bytes() for name in ("image_features.py", "scatnet.py")
    ]
    identity = f"{images.shape[1:]} {images.dtype} {variant} {frontend} {metadata.version('kymatio')} {code}"
    digests = [hashlib.sha256(image.tobytes()).digest() for image in images]
    return FeatureCache(
        "scattering", identity, digests, lambda items: scattering(images[items], variant, frontend=frontend), 1024
    )


class Images(Collection):
    features: Literal["scatnet", "kymatio", "pixels"] = "scatnet"
    frontend: Literal["numpy", "torch"] = "numpy"

    @model_validator(mode="after")
    def _frontend_works(self) -> Self:
        if self.frontend == "torch":
            if self.features != "kymatio":
                raise ValueError("frontend: torch is for features: kymatio")
            import_extra("torch", "torch")
        return self

    def n_pixels(self) -> int:
        return 28 * 28

    def dimension(self) -> int:
        return self.n_pixels() if self.features == "pixels" else N_FEATURES

    def _cache(self, chosen: Array) -> FeatureCache:
        return scattering_cache(self.content[0][chosen], self.features, self.frontend)

    def prepare(self, draws: Iterable[tuple[int, np.random.Generator]]) -> None:
        chosen = [self.choose(size, rng) for size, rng in draws]
        if chosen and self.features != "pixels" and not self.device.uses_torch:
            self._cache(np.unique(np.concatenate(chosen))).fill()

    def points_of(self, chosen: Array) -> Array:
        if self.features == "pixels":
            return super().points_of(chosen)
        if self.device.uses_torch:  # a GPU is quicker than the cache, and rounds otherwise than what is in it
            return scattering(self.content[0][chosen], self.features, device=self.device)
        return self._cache(chosen).features()


class SplitImages(Images):
    split: Literal["train", "test", "all"] = "train"

    def splits(self) -> list[str]:
        return ["train", "test"] if self.split == "all" else [self.split]

    def load_part(self, part: str) -> tuple[Array, Array]:
        raise NotImplementedError

    def load(self) -> tuple[Array, Array]:
        images, labels = zip(*map(self.load_part, self.splits()), strict=True)
        return np.concatenate(images), np.concatenate(labels)
