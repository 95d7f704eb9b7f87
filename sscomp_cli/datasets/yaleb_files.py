"""Finding, checking and fetching the cropped Extended Yale B images."""

import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import numpy as np
from PIL import Image

from sscomp_cli.datasets.base import checksum
from sscomp_cli.datasets.download import download, is_offline, is_url
from sscomp_cli.errors import MissingDataError
from sscomp_cli.solvers.arrays import Array
from sscomp_cli.system.folders import data_folder, data_folders, download_folder, replacing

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
_FACE = re.compile(r"yaleB\d\d_P00A[+-]\d{3}E[+-]\d\d\.pgm")  # neither Ambient nor .bad
_MAX_IMAGE_BYTES = 2**16


def locate() -> Path | None:
    candidates = (root / name for root in data_folders() for name in ("CroppedYale.zip", "CroppedYale"))
    return next((path for path in candidates if path.exists()), None)


def read() -> tuple[Array, Array]:
    """The checked 192 × 168 images in order of file name, and their subjects' numbers."""
    if not (path := locate()):
        raise MissingDataError(
            f"Extended Yale B is not on this machine. Run `sscomp data fetch yaleb`, or {_by_hand()}"
        )
    try:
        files = _faces(path, str(path))
        return _decoded(files, str(path)), np.array([int(name[5:7]) for name in sorted(files)])
    except MissingDataError as error:
        raise MissingDataError(f"{error}. Remove it, then run `sscomp data fetch yaleb`.") from None


def fetch(source: str | None = None) -> Path:
    """Make sure that the images are there and intact. ``source`` is a zip file, its URL, or a folder."""
    if not source and (path := locate()):
        read()
        return path
    failures = []
    for origin in [source] if source else [] if is_offline() else SOURCES:
        try:
            files = _faces(io.BytesIO(download(origin)) if is_url(origin) else Path(origin), origin)
            _decoded(files, origin)
        except MissingDataError as error:
            failures.append(str(error))
            continue
        target = download_folder() / "CroppedYale.zip"
        with replacing(target) as temporary, zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in sorted(files):
                archive.writestr(f"CroppedYale/{name[:7]}/{name}", files[name])
        return target
    reasons = "".join(f"\n  - {failure}" for failure in failures or ["SSCOMP_OFFLINE is set"])
    raise MissingDataError(f"Extended Yale B could not be fetched:{reasons}\nInstead, {_by_hand()}")


def _by_hand() -> str:
    return (
        f"get CroppedYale.zip (the cropped images, 38 subjects) and put it, or the unpacked CroppedYale folder, "
        f"in {data_folder()}. `sscomp data fetch yaleb --from PATH` checks a copy and does that for you."
    )


def _faces(source: Path | io.BytesIO, origin: str) -> dict[str, bytes]:
    if isinstance(source, Path) and source.is_dir():
        return {path.name: path.read_bytes() for path in source.rglob("*.pgm") if _FACE.fullmatch(path.name)}
    try:
        with zipfile.ZipFile(source) as archive:
            entries = [e for e in archive.infolist() if _FACE.fullmatch(PurePosixPath(e.filename).name)]
            cropped = [entry for entry in entries if "CroppedYale/" in entry.filename] or entries
            return {
                PurePosixPath(entry.filename).name: archive.open(entry).read(_MAX_IMAGE_BYTES)
                for entry in cropped[: 2 * N_IMAGES]
            }
    except FileNotFoundError:
        raise MissingDataError(f"{origin} does not exist") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise MissingDataError(f"{origin} is truncated, damaged or not a zip file") from None


def _decoded(files: dict[str, bytes], origin: str) -> Array:
    if len(files) != N_IMAGES:
        raise MissingDataError(f"{origin} holds {len(files):,} of the {N_IMAGES:,} cropped face images")
    try:
        images = np.stack([np.asarray(Image.open(io.BytesIO(files[n]), formats=["PPM"])) for n in sorted(files)])
    except (OSError, ValueError, Image.DecompressionBombError):
        raise MissingDataError(f"{origin} holds truncated, damaged or uncropped images") from None
    if checksum(images) != CHECKSUM:
        raise MissingDataError(f"{origin} has the wrong checksum: its images are not the original ones")
    return images
