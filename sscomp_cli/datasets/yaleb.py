"""Extended Yale B: 38 faces under changing light. A trial takes every image of randomly chosen subjects."""

import io
import re
from typing import Literal

import numpy as np
from PIL import Image

from sscomp_cli.datasets.archive import Archive
from sscomp_cli.datasets.base import Collection, checksum
from sscomp_cli.datasets.images import resized
from sscomp_cli.errors import MissingDataError
from sscomp_cli.numerics.arrays import Array

_HEIGHT, _WIDTH = 48, 42
_N_IMAGES = 2414
_CHECKSUM = "bfa23584d09de1e373a90ded680347f090ca303d19b7391c9981c11d33142ee6"  # of the pixels, by file name


def _decoded(_: str, files: dict[str, bytes], origin: str) -> tuple[Array, Array]:
    """The checked 192 × 168 images in order of file name, and their subjects' numbers."""
    if len(files) != _N_IMAGES:
        raise MissingDataError(f"{origin} holds {len(files):,} of the {_N_IMAGES:,} cropped face images")
    try:
        images = np.stack([np.asarray(Image.open(io.BytesIO(files[n]), formats=["PPM"])) for n in sorted(files)])
    except (OSError, ValueError, Image.DecompressionBombError):
        raise MissingDataError(f"{origin} holds truncated, damaged or uncropped images") from None
    if checksum(images) != _CHECKSUM:
        raise MissingDataError(f"{origin} has the wrong checksum: its images are not the original ones")
    return images, np.array([int(name[5:7]) for name in sorted(files)])


YALEB = Archive(
    name="yaleb",
    terms="Extended Yale B is for research use. Credit Georghiades, Belhumeur and Kriegman (2001) for the images, "
    "and Lee, Ho and Kriegman (2005) for the cropped version.",
    files=["CroppedYale.zip"],
    sources=[
        "http://vision.ucsd.edu/extyaleb/CroppedYaleBZip/CroppedYale.zip",
        "https://github.com/Uranium2/recognition/archive/55008b5f2ab707eb7ae4464daa727d30b858d488.zip",
    ],
    decode=_decoded,
    members=re.compile(r"(yaleB\d\d)_P00A[+-]\d{3}E[+-]\d\d\.pgm"),  # neither Ambient nor .bad
    max_member_bytes=2**16,
)


class YaleB(Collection):
    name: str = "yaleb"
    sample: Literal["classes"] = "classes"

    def size_title(self) -> str:
        return "Subjects"

    def class_sizes(self) -> Array:
        return np.full(38, 64)  # at most; known ahead, so that a config can be checked without the data

    def dimension(self) -> int:
        return _HEIGHT * _WIDTH

    def load(self) -> tuple[Array, Array]:
        images, subjects = YALEB.read()
        return resized(images, _WIDTH, _HEIGHT), subjects


class YaleBPoints(YaleB):
    """As one of many sets, where a size counts points."""

    sample: Literal["points", "classes"] = "points"  # type: ignore[assignment]

    def n_items(self) -> int:
        return _N_IMAGES
