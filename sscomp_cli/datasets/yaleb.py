"""Extended Yale B: 38 faces under changing light.

A trial takes every image of randomly chosen subjects.
"""

import io
import re
from functools import cached_property
from typing import Literal

import numpy as np
from PIL import Image

from sscomp_cli.datasets.archive import Archive
from sscomp_cli.datasets.base import checksum
from sscomp_cli.datasets.images import resized
from sscomp_cli.datasets.pictures import MODEL_DIMENSION, Pictures
from sscomp_cli.errors import MissingDataError
from sscomp_cli.numerics.arrays import Array

# The size that the images are shrunk to.
_HEIGHT = 48
_WIDTH = 42

# These are known ahead, so that a config can be checked without the data.
_N_IMAGES = 2414
_N_SUBJECTS = 38
_MOST_PER_SUBJECT = 64

# Of the pixels, in order of file name.
_CHECKSUM = "bfa23584d09de1e373a90ded680347f090ca303d19b7391c9981c11d33142ee6"
_SUBJECT_DIGITS = slice(5, 7)  # in a name such as yaleB01_P00A+000E+00.pgm


def _decoded(_file: str, files: dict[str, bytes], origin: str) -> tuple[Array, Array]:
    """The checked 192 × 168 images in order of file name, and their subjects."""
    if len(files) != _N_IMAGES:
        raise MissingDataError(
            f"{origin} holds {len(files):,} of the {_N_IMAGES:,} cropped face images"
        )

    names = sorted(files)
    try:
        images = np.stack([_pixels(files[name]) for name in names])
    except (OSError, ValueError, Image.DecompressionBombError):
        raise MissingDataError(
            f"{origin} holds truncated, damaged or uncropped images"
        ) from None
    if checksum(images) != _CHECKSUM:
        raise MissingDataError(
            f"{origin} has the wrong checksum: its images are not the original ones"
        )

    subjects = np.array([int(name[_SUBJECT_DIGITS]) for name in names])
    return images, subjects


def _pixels(content: bytes) -> Array:
    return np.asarray(Image.open(io.BytesIO(content), formats=["PPM"]))


YALEB = Archive(
    name="yaleb",
    terms=(
        "Extended Yale B is for research use. Credit Georghiades, Belhumeur and "
        "Kriegman (2001) for the images, and Lee, Ho and Kriegman (2005) for the "
        "cropped version."
    ),
    files=["CroppedYale.zip"],
    sources=[
        # The home address is dead, and this is the Internet Archive's copy of it.
        "https://web.archive.org/web/20220127084451id_"
        "/http://vision.ucsd.edu/extyaleb/CroppedYaleBZip/CroppedYale.zip",
        "https://github.com/Uranium2/recognition"
        "/archive/55008b5f2ab707eb7ae4464daa727d30b858d488.zip",
    ],
    decode=_decoded,
    # This leaves out the Ambient images, and the files that end in .bad.
    members=re.compile(r"(yaleB\d\d)_P00A[+-]\d{3}E[+-]\d\d\.pgm"),
    max_member_bytes=2**16,
)


class YaleB(Pictures):
    name: str = "yaleb"
    sample: Literal["classes"] = "classes"

    def size_title(self) -> str:
        return "Subjects"

    def class_sizes(self) -> Array:
        return np.full(_N_SUBJECTS, _MOST_PER_SUBJECT)

    def dimension(self) -> int:
        if self.model:
            return MODEL_DIMENSION
        return _HEIGHT * _WIDTH

    def image_shape(self) -> tuple[int, ...] | None:
        if self.model:
            return None
        return (_HEIGHT, _WIDTH)

    def pictures(self, chosen: Array) -> Array:
        return self._originals[chosen]

    @cached_property
    def _originals(self) -> Array:
        """A model gets the images at their full size."""
        images, _ = YALEB.read()
        return images

    def load(self) -> tuple[Array, Array]:
        images, subjects = YALEB.read()
        return resized(images, _WIDTH, _HEIGHT), subjects


class YaleBPoints(YaleB):
    """The faces as one of many sets, where a size counts points."""

    sample: Literal["points", "classes"] = "points"  # type: ignore[assignment]

    def n_items(self) -> int:
        return _N_IMAGES
