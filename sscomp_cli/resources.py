"""How many threads and how much memory this process may use."""

import os
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import joblib
import psutil
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

from sscomp_cli.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """As many threads as BLAS may use now, so OMP_NUM_THREADS and threadpoolctl cap the kernels too."""
    limits = [library["num_threads"] for library in _blas().info()]
    if not limits and os.environ.get("OMP_NUM_THREADS", "").isdigit():
        limits = [int(os.environ["OMP_NUM_THREADS"])]
    return max(1, min([joblib.cpu_count(), *limits]))


def single_threaded_blas() -> AbstractContextManager[Any]:
    return _blas().limit(limits=1)


def available_memory() -> int:
    """Free bytes, within the container's limit if there is one."""
    free = psutil.virtual_memory().available
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(name).read_text()))
    return int(free)


def require_memory(n_bytes: float, job: str, advice: str) -> None:
    free = available_memory()
    if n_bytes > free:
        raise InputError(
            f"{job} needs about {n_bytes / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {advice}"
        )
