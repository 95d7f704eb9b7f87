"""Scattering features of small grey images."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sscomp_cli.device.choosing import find_device
from sscomp_cli.device.handle import PROCESSOR, Device, Placed
from sscomp_cli.errors import InputError, suggest
from sscomp_cli.features.scatnet import SIDE, scatnet_maps
from sscomp_cli.numerics.arrays import Array, without_torch
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.system.extras import import_extra

N_FEATURES = 3472
_IMAGE_BYTES = 4e5  # of working memory
SIDES = {"scatnet": SIDE, "kymatio": 32}


def scattering(images: ArrayLike, variant: str = "scatnet", *, frontend: str = "numpy", device: Any = None) -> Array:
    """Second-order scattering with 3 scales and 8 angles: 217 maps of 4 × 4 per image.

    Each map of each image is divided by its own largest absolute value, so the pixels' scale is irrelevant.

    Parameters
    ----------
    images : array of shape (n_images, height, width)
        Smaller images are centred on a black background of 28 × 28 (32 × 32 for ``"kymatio"``).
    variant : one of "scatnet", "kymatio"
        ``"scatnet"`` is the paper's transform; ``"kymatio"`` is that library's.
    frontend : one of "numpy", "torch"
        Which of kymatio's front ends computes the ``"kymatio"`` variant.
    device : str, optional
        Where to compute, as for the estimators. The features differ from the processor's by float32's rounding.

    Returns
    -------
    float32 array of shape (n_images, 3472)
        A row of features for each image.
    """
    device = find_device(device)
    if variant not in SIDES:
        raise InputError(f"There is no scattering variant {variant!r}. {suggest(variant, SIDES)}")
    if frontend != "numpy" and (variant, frontend) != ("kymatio", "torch"):
        raise InputError("frontend must be 'numpy', or 'torch' with variant='kymatio'.")
    pixels = np.asarray(without_torch(images))
    side = SIDES[variant]
    if pixels.ndim != 3 or max(pixels.shape[1:]) > side:
        raise InputError(
            f"The {variant} variant takes an array of shape (n_images, height, width) with sides of at most "
            f"{side}, not {pixels.shape}. Reshape or shrink the images first."
        )
    if not np.isfinite(pixels).all():
        raise InputError("The images hold NaN or infinity. Remove or fill those pixels first.")
    features = np.empty((len(pixels), N_FEATURES), np.float32)
    if not len(pixels):
        return features
    if device.uses_torch:
        with device.computing():
            for block in device.blocks(len(pixels), _IMAGE_BYTES):
                device.get_into(features[block], _features(block.start, block.stop, pixels, variant, "torch", device))
        return features
    _features(0, 1, pixels, variant, frontend, device)  # builds the filters once, ahead of the threads
    return np.concatenate(map_threads(_features, len(pixels), 128, pixels, variant, frontend, device), out=features)


def _features(start: int, stop: int, images: Array, variant: str, frontend: str, device: Device) -> Placed:
    xp = device.xp
    side = SIDES[variant]
    margins = [((side - length) // 2, (side - length + 1) // 2) for length in images.shape[1:]]
    batch = device.put(np.pad(images[start:stop].astype(np.float32), [(0, 0), *margins]))
    maps = _maps(batch, variant, frontend, device).reshape(len(batch), -1, 16)
    peaks = xp.amax(abs(maps), axis=2, keepdims=True)
    return (maps / xp.where(peaks > 0, peaks, 1)).reshape(len(batch), -1)


def _maps(batch: Placed, variant: str, frontend: str, device: Device) -> Placed:
    if variant == "scatnet":
        return scatnet_maps(batch, device)
    transform = kymatio_transform(frontend, device)
    if frontend == "torch" and not device.uses_torch:
        return transform(import_extra("torch", "torch").from_numpy(batch)).numpy()
    return transform(batch)


@cache
def kymatio_transform(frontend: str, device: Device = PROCESSOR) -> Any:
    # `kymatio.numpy` and `kymatio.torch` also import the 3-D transform, which fails under SciPy 1.17.
    if frontend == "torch":
        import_extra("torch", "torch")
        from kymatio.scattering2d.frontend.torch_frontend import ScatteringTorch2D as Transform
    else:
        from kymatio.scattering2d.frontend.numpy_frontend import ScatteringNumPy2D as Transform
    transform = Transform(J=3, shape=(SIDES["kymatio"],) * 2, L=8)
    if device.uses_torch:
        return transform.to(device.for_networks)
    return transform
