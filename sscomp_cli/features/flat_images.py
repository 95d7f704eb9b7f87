"""Scattering features of images that come as rows of pixels."""

from dataclasses import dataclass, field
from math import isqrt, prod
from typing import ClassVar, Self

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import InputError
from sscomp_cli.features.image_features import SIDES, scattering
from sscomp_cli.features.step import Step
from sscomp_cli.numerics.arrays import Array, Matrix, dense


@dataclass(repr=False, eq=False)
class Scattering(Step):
    """The images are taken to be square if their ``shape`` is unknown."""

    takes_device: ClassVar[bool] = True

    variant: str
    shape: list[int] | None = None
    shape_: list[int] = field(init=False)

    def fit(self, X: Matrix, y: object = None) -> Self:
        side, n_pixels = SIDES[self.variant], X.shape[1]
        self.shape_ = self.shape or [isqrt(n_pixels), isqrt(n_pixels)]
        if prod(self.shape_) != n_pixels:
            raise InputError(
                f"{self.variant} features are for images, and {n_pixels} values do not make a square one. Give a "
                "folder of images, or an array of shape (n_images, height, width)."
            )
        if max(self.shape_) > side:
            raise InputError(
                f"{self.variant} features are for images of at most {side}x{side} pixels, not {self.shape_[1]}x"
                f"{self.shape_[0]}. Shrink a folder's with --image-size {side}x{side} (in a config, "
                f"`image_size: [{side}, {side}]`)."
            )
        return self

    def transform(self, X: Matrix, device: Device = PROCESSOR) -> Array:
        return scattering(dense(X).reshape(-1, *self.shape_), self.variant, device=device)
