"""Fits beyond the paper's sizes. Each runs in a process of its own, so that its peak memory is its alone."""

import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.data import first_trial
from benchmarks.timing import Result, cost, product_seconds
from sscomp_cli.experiments import tasks
from sscomp_cli.experiments.config import find_config, load_experiment


class Fit(NamedTuple):
    seconds: float
    representation_seconds: float
    accuracy: float
    gigabytes: float


def _peak_gigabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's peak
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def _fit_here(config: str, label: str, file: Path) -> Fit:
    (entry,) = load_experiment(find_config(config), only=[label]).entries
    with np.load(file) as arrays:
        points, truth = arrays["points"], arrays["truth"]
    parameters = entry.parameters | {"n_clusters": len(set(truth)), "random_state": 0}
    values = tasks.fit(entry.name, parameters, points, truth, None, share=False, theory=False).values
    return Fit(values["seconds"], values["representation_seconds"], values["accuracy_pct"], _peak_gigabytes())


def _fit(config: str, label: str, sample: tuple[np.ndarray, np.ndarray]) -> Fit:
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        np.savez(file := Path(folder) / "sample.npz", points=sample[0], truth=sample[1])
        return pool.submit(_fit_here, config, label, file).result()


def _accuracy(job: str, fit: Fit, target: float) -> Result:
    return Result(f"{job}: accuracy", "one fit", fit.accuracy, "≥", target, "%")


def _memory(job: str, fit: Fit) -> Result:
    return Result(f"{job}: peak memory", "the whole process", fit.gigabytes, "≤", 3, " GB")


def digits_results() -> Iterator[Result]:
    sample = first_trial("mnist-full", 70_000)
    product = product_seconds(sample[0], np.float32)
    omp = _fit("mnist-full", "ssc-omp", sample)
    yield cost("SSC-OMP, 70,000 digits, k 5: the fit over five float32 products", omp.seconds, 5 * product, 1.3)
    yield _memory("SSC-OMP, 70,000 digits", omp)
    dssc = _fit("mnist-full", "dssc", sample)
    yield cost("DSSC, 70,000 digits: the fit over one float32 product", dssc.seconds, product, 3)
    yield _memory("DSSC, 70,000 digits", dssc)
    ensc = _fit("mnist-full", "ensc", sample)
    yield cost("EnSC, 70,000 digits: the fit over SSC-OMP's", ensc.seconds, omp.seconds, 4)


def million_results() -> Iterator[Result]:
    tenth, whole = (
        _fit("synthetic-million", "ssc-omp", first_trial("synthetic-million", n)) for n in (99_990, 999_990)
    )
    job = "SSC-OMP, 999,990 × 9"
    yield cost(
        f"{job}: the representation over that of 99,990", whole.representation_seconds, tenth.representation_seconds, 15
    )
    yield _memory(f"{job}, with spectral clustering and metrics", whole)
    yield _accuracy(job, whole, 99)
