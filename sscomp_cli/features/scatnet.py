"""The scattering cascade of ScatNet, which the paper used, as a handful of matrix products.

Between two moduli the cascade is linear (mirror, convolve, subsample, crop) and the signals are small, so
the identity is pushed through each stage once and images are then multiplied by the result.
"""

from functools import cache
from math import isqrt
from typing import NamedTuple

import numpy as np
from scipy import fft

from sscomp_cli.device.handle import PROCESSOR, Device, Placed
from sscomp_cli.numerics.arrays import Array

SIDE = 28
_PADDED = 48
_SCALES = 3
_ANGLES = 8


def _at_resolution(spectrum: Array, resolution: int) -> Array:
    """Keep a filter's central frequencies, averaging the two Nyquist lines into one."""
    half = (_PADDED >> resolution) // 2
    for _ in range(2 if resolution else 0):
        nyquist = (spectrum[half] + spectrum[-half]) / 2
        spectrum = np.vstack([spectrum[:half], nyquist, spectrum[1 - half :]]).T
    return spectrum


def _stage(kernel: Array, resolution: int, scale: int) -> Array:
    """The matrix that takes flattened signals at ``resolution`` to their convolutions at ``scale``."""
    side, padded, step = SIDE >> resolution, _PADDED >> resolution, 1 << (scale - resolution)
    after = (padded - side) // 2
    before = padded - side - after
    source = np.roll(np.pad(np.arange(side), (before, after), mode="symmetric"), -before)
    mirror = np.eye(side)[:, source]
    response = fft.ifft2(_at_resolution(fft.fft2(kernel.astype(np.complex128)).real, resolution))
    lags = (np.arange(0, side, step) - np.arange(padded)[:, None]) % padded  # (padded input, kept output)
    along_rows = np.einsum("ap,pum->aum", mirror, response[lags], optimize=True)
    return np.einsum("bq,auqv->abuv", mirror, along_rows[:, :, lags], optimize=True).reshape(side * side, -1)


@cache
def _low_pass(resolution: int, device: Device) -> Placed:
    from kymatio.scattering2d.filter_bank import gabor_2d

    stage = _stage(gabor_2d(_PADDED, _PADDED, 3.2, 0, 0), resolution, _SCALES)
    return device.put(stage.real.astype(np.float32))


def _band_pass(resolution: int, scale: int) -> Array:
    """All angles side by side."""
    from kymatio.scattering2d.filter_bank import morlet_2d

    wavelets = (
        morlet_2d(_PADDED, _PADDED, 0.8 * 2**scale, angle * np.pi / _ANGLES, 0.75 * np.pi / 2**scale, 0.5).T
        for angle in range(_ANGLES)
    )
    return np.hstack([_stage(wavelet, resolution, scale) for wavelet in wavelets])


class _Folded(NamedTuple):
    """A band-pass stage folded along the signal's diagonal, which halves its arithmetic.

    Transposing a signal takes the modulus at (θ, row, column) to its twin at (90° − θ, column, row). So if one
    of a pair is |e + o|, from the signal's symmetric and antisymmetric parts, the other is |e − o|.
    """

    upper: Placed  # the pixels on and above the diagonal
    lower: Placed  # their reflections
    even: Placed  # from upper + lower to e, real and imaginary parts interleaved
    odd: Placed  # from upper − lower to o, likewise
    order: Placed  # where each output is among all |e + o| followed by all |e − o|


@cache
def _folded(resolution: int, scale: int, device: Device) -> _Folded:
    stage = _band_pass(resolution, scale)
    outputs, out_side = np.arange(stage.shape[1]), isqrt(stage.shape[1] // _ANGLES)
    twin_angles = (_ANGLES // 2 - np.arange(_ANGLES)) % _ANGLES
    twins = outputs.reshape(_ANGLES, out_side, out_side)[twin_angles].swapaxes(1, 2).ravel()
    kept = outputs[outputs <= twins]
    order = np.empty_like(outputs)
    order[twins[kept]] = len(kept) + np.arange(len(kept))
    order[kept] = np.arange(len(kept))

    side = SIDE >> resolution
    rows, columns = np.triu_indices(side)
    upper, lower = rows * side + columns, columns * side + rows
    above, below = stage[np.ix_(upper, kept)], stage[np.ix_(lower, kept)]
    shares = np.where(rows == columns, 0.25, 0.5)[:, None]  # a pixel on the diagonal is its own reflection
    even, odd = (
        np.ascontiguousarray(shares * part, dtype=np.complex64).view(np.float32)
        for part in (above + below, above - below)
    )
    return _Folded(*map(device.put, (upper, lower, even, odd, order)))


def _moduli(signals: Placed, resolution: int, scale: int, device: Device) -> Placed:
    """|signal ∗ ψ| for every angle, as rows in order of (signal, angle)."""
    xp = device.xp
    stage = _folded(resolution, scale, device)
    upper = device.columns(signals, stage.upper)
    lower = device.columns(signals, stage.lower)
    even = ((upper + lower) @ stage.even).view(xp.complex64)
    odd = ((upper - lower) @ stage.odd).view(xp.complex64)
    moduli = xp.hstack([abs(even + odd), abs(even - odd)])
    return device.columns(moduli, stage.order).reshape(len(signals) * _ANGLES, -1)


def scatnet_maps(images: Placed, device: Device = PROCESSOR) -> Placed:
    """The 217 maps of 16 values for float32 images of 28 × 28."""
    n_images = len(images)
    signals = images.reshape(n_images, -1)
    first, second = [], []
    for scale in range(_SCALES):
        layer = _moduli(signals, 0, scale, device)
        first.append(layer @ _low_pass(scale, device))
        deeper = [
            (_moduli(layer, scale, coarser, device) @ _low_pass(coarser, device)).reshape(len(layer), -1)
            for coarser in range(scale + 1, _SCALES)
        ]
        if deeper:
            second.append(device.xp.hstack(deeper))
    orders = [signals @ _low_pass(0, device), *first, *second]
    return device.xp.hstack([maps.reshape(n_images, -1, 16) for maps in orders])
