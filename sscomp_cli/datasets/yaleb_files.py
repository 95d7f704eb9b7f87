"""Finding, checking and fetching the cropped Extended Yale B images."""

import io
import re

import numpy as np
from PIL import Image

from sscomp_cli.datasets.archive import Archive
from sscomp_cli.datasets.base import checksum
from sscomp_cli.errors import MissingDataError
from sscomp_cli.numerics.arrays import Array

TERMS = (
    "Extended Yale B is for research use. Credit Georghiades, Belhumeur and Kriegman (2001) for the images, "
    "and Lee, Ho and Kriegman (2005) for the cropped version."
)
N_IMAGES = 2414
CHECKSUM = "bfa23584d09de1e373a90ded680347f090ca303d19b7391c9981c11d33142ee6"  # of the pixels, by file name
SOURCES = (
    "http://vision.ucsd.edu/extyaleb/CroppedYaleBZip/CroppedYale.zip",
    "https://github.com/Uranium2/recognition/archive/55008b5f2ab707eb7ae4464daa727d30b858d488.zip",
)
_FACE = re.compile(r"(yaleB\d\d)_P00A[+-]\d{3}E[+-]\d\d\.pgm")  # neither Ambient nor .bad


def _decoded(files: dict[str, bytes], origin: str) -> tuple[Array, Array]:
    """The checked 192 × 168 images in order of file name, and their subjects' numbers."""
    if len(files) != N_IMAGES:
        raise MissingDataError(f"{origin} holds {len(files):,} of the {N_IMAGES:,} cropped face images")
    try:
        images = np.stack([np.asarray(Image.open(io.BytesIO(files[n]), formats=["PPM"])) for n in sorted(files)])
    except (OSError, ValueError, Image.DecompressionBombError):
        raise MissingDataError(f"{origin} holds truncated, damaged or uncropped images") from None
    if checksum(images) != CHECKSUM:
        raise MissingDataError(f"{origin} has the wrong checksum: its images are not the original ones")
    return images, np.array([int(name[5:7]) for name in sorted(files)])


_ARCHIVE = Archive("yaleb", "Extended Yale B", "CroppedYale", _FACE, 2**16, SOURCES, _decoded)
locate, read, fetch = _ARCHIVE.locate, _ARCHIVE.read, _ARCHIVE.fetch
