"""The pixels of image files."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageOps, features

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.images.bands import GDAL_NO_DATA, bands_of, with_gaps
from sscomp_cli.readers.limits import check_count
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.system.extras import import_extra
from sscomp_cli.system.shortage import raise_if_out_of_memory

_FORMATS = ("PNG", "JPEG", "PPM", "BMP", "GIF", "TIFF", "WEBP", "JPEG2000", "AVIF", "HEIF")
_UNREADABLE = OSError, ValueError, SyntaxError, EOFError, RuntimeError, Image.DecompressionBombError, RuntimeWarning
_HEIF_SUFFIXES = (".heic", ".heif", ".hif")


class _Picture(NamedTuple):
    on_black: Array
    cover: Array | None  # from 0 to 1, if part of the picture shows its background
    has_pages: bool


def require_decoders(paths: list[Path]) -> None:
    """Before any is read, or a phone's photos would pass for damaged ones."""
    suffixes = {path.suffix.lower() for path in paths}
    if suffixes.intersection(_HEIF_SUFFIXES):
        import_extra("pillow_heif", "photos").register_heif_opener()
    if ".avif" in suffixes and "avif" not in features.get_supported_modules():
        raise InputError("AVIF photos need the 'photos' extra. In a clone of sscomp, run: pip install \".[photos]\"")


def read_pixels(paths: list[Path], options: ReadOptions, notes: list[str]) -> tuple[Array, str | None]:
    """An array of shape (n_images, height, width), with a last axis for any colours or bands; and its ground."""
    size, colour, ground = options.image_size, options.pixels == "colour", options.ground
    first = _picture(paths[0], size, colour).on_black
    check_count(len(paths) * first.size, paths[0].parent)
    pixels, covers, paged = np.empty((len(paths), *first.shape)), {}, list[str]()
    for place, path in enumerate(paths):
        on_black, cover, has_pages = _picture(path, size, colour)
        if on_black.shape[2:] != first.shape[2:]:
            counts = [picture.size // math.prod(picture.shape[:2]) for picture in (on_black, first)]
            raise InputError(
                f"{path} gives {counts[0]} band(s), but {paths[0].name} gives {counts[1]}. Keep images of one kind in "
                "a folder. For photos beside tiles of three bands, give --features colour."
            )
        if on_black.shape != first.shape:
            raise InputError(
                f"{path} is {_size(on_black)} pixels, but {paths[0].name} is {_size(first)}. Resize them all with "
                f"--image-size {_size(first)} (in a config, `image_size: [{_size(first).replace('x', ', ')}]`). "
                "Photos of any size can go to --model facebook/dinov2-small."
            )
        pixels[place] = on_black
        if has_pages:
            paged.append(path.name)
        if cover is not None:
            covers[place] = cover
    if covers:
        is_dark = sum(np.nansum(pixels[place]) - 128 * cover.sum() for place, cover in covers.items()) < 0
        ground = ground or ("white" if is_dark else "black")
        if ground == "white":
            for place, cover in covers.items():
                pixels[place] += 255 * (1 - cover)
        notes.append(f"Flattened {len(covers)} images with transparency on {ground}.")
    if paged:
        notes.append(f"Read only the first page or frame of {len(paged)} files that have more, such as {paged[0]}.")
    if (bands := bands_of(paths[0])) is not None:
        which = f"all {bands.shape[2]} bands at their" if bands.shape[2] > 1 else "one band at its"
        notes.append(f"Read {_size(first)} pixels each, with {which} own depth.")
        return pixels, ground
    loses_colour = not colour and _is_coloured(paths[0])
    hint = " (--features colour keeps their colour, and --model suits photos)" if loses_colour else ""
    notes.append(f"Read {_size(first)} {'colour' if colour else 'grey'} pixels each{hint}.")
    return pixels, ground


def _is_coloured(path: Path) -> bool:
    with opened(path) as image:
        return image.mode.startswith(("RGB", "P", "CMYK"))


def photo(path: Path, side: int | None = None) -> Image.Image | None:
    """Upright, in 8-bit colour and on white, or None if it cannot be read. It need be no larger than ``side``."""
    with suppress(InputError):
        if (bands := bands_of(path)) is not None:
            return stretched(bands)
    with suppress(InputError), opened(path) as image:
        if side:
            image.draft("RGB", (side, side))
        upright = ImageOps.exif_transpose(image) or image
        if upright.mode.startswith(("I", "F")):
            return stretched(np.asarray(upright))
        if upright.has_transparency_data:
            upright = Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright.convert("RGBA"))
        return upright.convert("RGB")
    return None


def stretched(pixels: Array) -> Image.Image:
    """Values of any range as a picture."""
    if pixels.ndim == 3:
        pixels = pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., 0]
    values = np.nan_to_num(pixels.astype(np.float64))
    return Image.fromarray((255 * (values - values.min()) / (np.ptp(values) or 1)).astype(np.uint8)).convert("RGB")


def _size(pixels: Array) -> str:
    return f"{pixels.shape[1]}x{pixels.shape[0]}"


@contextmanager
def opened(path: Path) -> Iterator[Image.Image]:
    try:
        # Given a path, Pillow maps an uncompressed TIFF into memory, and scrambles it if it has to be turned.
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            Image.init()
            yield Image.open(file, formats=[name for name in _FORMATS if name in Image.OPEN])
    except _UNREADABLE as error:
        raise_if_out_of_memory(error)
        raise InputError(f"{path} cannot be read as an image ({error}). Replace or remove it.") from None


def size_of(path: Path) -> int:
    """Its number of pixels, or 0 if it cannot be read."""
    with suppress(InputError), opened(path) as image:
        return image.width * image.height
    return 0


def _picture(path: Path, size: list[int] | None, colour: bool) -> _Picture:
    if size:
        check_count(size[0] * size[1], path)
    if (bands := bands_of(path)) is not None:
        if bands.shape[2] == 1:  # like any other grey picture
            bands = np.dstack([bands] * 3) if colour else bands[..., 0]
        return _Picture(resized(bands.astype(np.float32), size) if size else bands, None, False)
    with opened(path) as image:
        has_pages, no_data = getattr(image, "is_animated", False), getattr(image, "tag_v2", {}).get(GDAL_NO_DATA)
        upright = ImageOps.exif_transpose(image) or image
        grey, cover = (_coloured if colour else _grey)(upright)
        if no_data:
            grey = grey.copy()
            grey[np.isnan(with_gaps(np.atleast_3d(np.asarray(upright)), no_data)).all(axis=2)] = np.nan
    return _Picture(resized(grey, size), None if cover is None else resized(cover, size), has_pages)


def _coloured(image: Image.Image) -> tuple[Array, Array | None]:
    if image.mode.startswith(("I", "F")):
        return np.dstack([_grey(image)[0]] * 3), None
    pixels = np.asarray(image.convert("RGBA"), np.float32)
    cover = np.dstack([pixels[..., 3] / 255] * 3)
    return pixels[..., :3] * cover, None if cover.min() == 1 else cover


def _grey(image: Image.Image) -> tuple[Array, Array | None]:
    if image.mode.startswith(("I", "F")):  # converting these to 8 bits would clip them
        return np.asarray(image, np.float32), None
    if not image.has_transparency_data:
        return np.asarray(image.convert("L"), np.float32), None
    grey, alpha = np.asarray(image.convert("RGBA").convert("LA"), np.float32).transpose(2, 0, 1)
    if alpha.min() == 255:
        return grey, None
    if len(np.unique(grey[alpha > 0])) <= 1:  # ink of one colour, so the drawing is in its opacity
        grey = np.full_like(grey, 255)
    return grey * alpha / 255, alpha / 255


def resized(pixels: Array, size: list[int] | None) -> Array:
    """The filter decides Yale B's table: box, bilinear and plain subsampling each move e% away from the paper's."""
    if not size:
        return pixels
    if pixels.ndim == 3:
        return np.dstack([resized(channel, size) for channel in np.moveaxis(pixels, 2, 0)])
    return np.asarray(
        Image.fromarray(np.ascontiguousarray(pixels)).resize((size[0], size[1]), Image.Resampling.BICUBIC)
    )
