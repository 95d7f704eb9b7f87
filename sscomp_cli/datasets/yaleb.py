"""Extended Yale B: 38 faces under changing light. A trial takes every image of randomly chosen subjects."""

from typing import Literal

import numpy as np
from PIL import Image

from sscomp_cli.datasets import yaleb_files
from sscomp_cli.datasets.base import Collection
from sscomp_cli.numerics.arrays import Array

_HEIGHT, _WIDTH = 48, 42
_N_IMAGES = 2414


class YaleB(Collection):
    name: str = "yaleb"
    sample: Literal["classes"] = "classes"

    def size_title(self) -> str:
        return "Subjects"

    def is_at_hand(self) -> bool:
        return yaleb_files.locate() is not None

    def class_sizes(self) -> Array:
        return np.full(38, 64)  # at most; known ahead, so that a config can be checked without the data

    def dimension(self) -> int:
        return _HEIGHT * _WIDTH

    def load(self) -> tuple[Array, Array]:
        images, subjects = yaleb_files.read()
        # The filter decides the table: box, bilinear and plain subsampling each move e% away from the paper's.
        shrunk = [Image.fromarray(image).resize((_WIDTH, _HEIGHT), Image.Resampling.BICUBIC) for image in images]
        return np.stack([np.asarray(image) for image in shrunk]), subjects


class YaleBPoints(YaleB):
    """As one of many sets, where a size counts points."""

    sample: Literal["points", "classes"] = "points"  # type: ignore[assignment]

    def n_items(self) -> int:
        return _N_IMAGES
