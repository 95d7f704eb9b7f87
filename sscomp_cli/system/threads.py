"""How many threads this process may use."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import joblib
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController, threadpool_limits

# What libraries read as they load. For Apple's Accelerate, which threadpoolctl cannot see, it is the only way.
_VARIABLES = ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_this_thread = threading.local()
_limiting = threading.Lock()


@cache
def _libraries() -> ThreadpoolController:
    import sklearn.cluster  # noqa: F401  (a library is found, and can be capped, only once it is loaded)

    return ThreadpoolController()


def thread_count() -> int:
    """As many threads as BLAS may use now, so OMP_NUM_THREADS and threadpoolctl cap the kernels too.

    Where no BLAS can be seen, OpenMP's limit and the variables stand in for it.
    """
    if getattr(_this_thread, "is_alone", False):
        return 1
    limits = [library["num_threads"] for library in _libraries().select(user_api="blas").info()]
    if not limits:
        limits = [library["num_threads"] for library in _libraries().info()]
        limits += [int(os.environ[name]) for name in _VARIABLES if os.environ.get(name, "").isdigit()]
    return max(1, min([joblib.cpu_count(), *limits]))


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep BLAS, and the kernels that this thread starts, on one core.

    BLAS's limit is the whole process's, unless it runs on OpenMP. So one thread at a time sets and restores it:
    a second would save the first one's 1, and put that back for good.
    """
    was_alone, _this_thread.is_alone = getattr(_this_thread, "is_alone", False), True
    is_first, blas = _limiting.acquire(blocking=False), _libraries().select(user_api="blas")
    try:
        with (blas if is_first else blas.select(threading_layer="openmp")).limit(limits=1):
            yield
    finally:
        _this_thread.is_alone = was_alone
        if is_first:
            _limiting.release()


def limit_threads(threads: int) -> None:
    """Cap BLAS, OpenMP and the kernels for the rest of this process's life."""
    _libraries()
    os.environ.update(dict.fromkeys(_VARIABLES, str(threads)))
    threadpool_limits(threads)


@contextmanager
def children_limited(threads: int) -> Iterator[None]:
    """Processes started in this block load their libraries with that cap."""
    before = {name: os.environ[name] for name in _VARIABLES if name in os.environ}
    os.environ.update(dict.fromkeys(_VARIABLES, str(threads)))
    try:
        yield
    finally:
        for name in _VARIABLES:
            del os.environ[name]
        os.environ.update(before)
