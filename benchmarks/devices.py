"""A device against the processor's route on all cores of the same machine. Transfers are included.

SSCOMP_TEST_DEVICE names the device, which is cuda unless it is set. SSCOMP_BENCH_SHARE=0.02 takes that share of the
points, to rehearse with torch-cpu. The targets are for the whole sets, on an H100.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.data import first_trial
from benchmarks.plain import Array
from benchmarks.timing import Result, seconds, speed_up
from sscomp_cli import AGCSC, BDR, LSR, SSCBP, SSCOMP, AutoSubspace, EnSC
from sscomp_cli.datasets.mnist import Mnist
from sscomp_cli.datasets.synthetic import Synthetic
from sscomp_cli.device.choosing import find_device
from sscomp_cli.features import scattering, uncentred_pca
from sscomp_cli.methods.self_expressive import SelfExpressive
from sscomp_cli.metrics import accuracy_pct

DEVICE = os.environ.get("SSCOMP_TEST_DEVICE", "cuda")
SHARE = float(os.environ.get("SSCOMP_BENCH_SHARE", "1"))
_WARM_UP_POINTS = 400
_BDR_ROUNDS = 50  # it takes hundreds, which all cost about the same
_AGCSC_ROUNDS = 30  # these first ones are ill-conditioned, so C agrees to fewer digits than it does in the end

Job = Callable[[Array, str | None], Any]  # from the input and the device's name


def digits_results() -> Iterator[Result]:
    device = find_device(DEVICE)
    images = _part_of(Mnist(split="all").content[0])
    size = f"{len(images):,} digits on {device}"

    def features(pixels: Array, where: str | None) -> Array:
        return uncentred_pca(scattering(pixels, device=where), 500, device=where)

    def ssc_omp(where: str | None) -> SSCOMP:
        return SSCOMP(10, k_max=5, normalize=False, random_state=0, device=where)

    def from_pixels(pixels: Array, where: str | None) -> Array:
        return ssc_omp(where).fit_predict(features(pixels, where))

    def ensc(points: Array, where: str | None) -> Array:
        return EnSC(10, alpha=200, n_neighbors=3, random_state=0, device=where).fit_predict(points)

    def auto(points: Array, where: str | None) -> Array:
        return AutoSubspace(10, random_state=0, device=where).fit_predict(points)

    yield from _with_same_labels(f"SSC-OMP from pixels to labels, {size}", from_pixels, images, 10)
    points = features(images, DEVICE)
    yield from _with_same_coefficients("Its C alone", ssc_omp, points, 8, 1e-9)
    yield from _with_same_labels(f"EnSC, {size}", ensc, points, 3)
    yield from _with_same_labels(f"`auto`, {size}", auto, points, 2.5)


def faces_results() -> Iterator[Result]:
    device = find_device(DEVICE)
    points = _part_of(first_trial("yaleb", 38)[0])
    unit = points / np.linalg.norm(points, axis=1, keepdims=True)
    size = f"{len(points):,} faces on {device}"

    def ssc_bp(given: Array, where: str | None) -> Array:
        return SSCBP(38, model="outliers", alpha=30, normalize=False, random_state=0, device=where).fit_predict(given)

    def bdr(where: str | None) -> BDR:
        return BDR(38, max_iter=_BDR_ROUNDS, device=where)

    def agcsc(where: str | None) -> AGCSC:
        return AGCSC(38, max_iter=_AGCSC_ROUNDS, device=where)

    yield from _with_same_labels(f"SSC-BP, {size}", ssc_bp, points, 6)
    yield from _with_same_coefficients(f"BDR's C, {_BDR_ROUNDS} rounds, {size}", bdr, unit, 10, 1e-3)
    yield from _with_same_coefficients(f"AGCSC's C, {_AGCSC_ROUNDS} rounds, {size}", agcsc, unit, 10, 1e-3)


def scale_results() -> Iterator[Result]:
    """What the processor would take too long for. These run once."""
    device = find_device(DEVICE)
    source = Synthetic(n_subspaces=10, subspace_dim=8, ambient_dim=128, noise=0.1)
    points, truth = source.draw(10 * round(100_000 * SHARE), np.random.default_rng(0))
    model = SSCOMP(10, k_max=8, random_state=0, device=DEVICE)
    elapsed = seconds(lambda: model.fit(points))
    accuracy = f"{accuracy_pct(model.labels_, truth):.2f}%"
    yield Result(f"Exact SSC-OMP, {len(points):,} × 128 on {device}", accuracy, elapsed, "≤", 60, " s")

    images, digits = map(_part_of, Mnist(split="all").content)
    points = uncentred_pca(scattering(images, device=DEVICE), 500, device=DEVICE)
    dense_model = LSR(10, alpha=60, normalize=False, random_state=0, device=DEVICE)
    elapsed = seconds(lambda: dense_model.fit(points))
    found = accuracy_pct(dense_model.labels_, digits)
    yield Result(f"LSR, {len(points):,} digits on {device}: accuracy", f"{elapsed:.3g} s", found, "≥", 70, "%")


def _part_of(items: Array) -> Array:
    return items[: max(_WARM_UP_POINTS, round(SHARE * len(items)))]


def _with_same_labels(title: str, job: Job, given: Array, target: float) -> Iterator[Result]:
    ratio, expected, found = _side_by_side(title, job, given, target)
    yield ratio
    yield Result("Its labels that are the processor's", "", accuracy_pct(found, expected), "≥", 99, "%")


def _with_same_coefficients(
    title: str, method: Callable[[str | None], SelfExpressive], points: Array, target: float, tolerance: float
) -> Iterator[Result]:
    def represent(given: Array, where: str | None) -> Any:
        with find_device(where).computing():
            return method(where).represent(given).coefficients

    ratio, expected, found = _side_by_side(title, represent, points, target)
    yield ratio
    difference = float(abs(found - expected).max())
    yield Result(f"Its largest difference, over {tolerance:g}", f"{difference:.1e}", difference / tolerance, "≤", 1)


def _side_by_side(title: str, job: Job, given: Array, target: float) -> tuple[Result, Any, Any]:
    """The ratio, the processor's answer and the device's. Each is first run on a few points, and then twice."""
    answers, times = {}, {}
    for where in (None, DEVICE):

        def run(where: str | None = where) -> None:
            answers[where] = job(given, where)

        with warnings.catch_warnings(action="ignore"):
            job(given[:_WARM_UP_POINTS], where)
            times[where] = seconds(run, repeats=2)
    return speed_up(title, times[None], times[DEVICE], target), answers[None], answers[DEVICE]
