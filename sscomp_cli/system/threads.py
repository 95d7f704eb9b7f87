"""How many threads this process may use."""

import os
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import joblib
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController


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
