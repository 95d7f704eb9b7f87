"""How many threads this process may use."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import joblib
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController, threadpool_limits

# What libraries read as they load. For Apple's Accelerate, which threadpoolctl cannot see, it is the only way.
_VARIABLES = ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_this_thread = threading.local()


@dataclass
class _Hold:
    """BLAS's limit is the whole process's. So the first thread that needs it sets it, and the last one lifts it."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    n_holders: int = 0
    limiter: Any = None
    usual: int = 1  # the thread count before the limit
    is_forked: bool = False


_hold = _Hold()


def _after_fork() -> None:
    """The child has none of the other threads, so whatever they held is let go."""
    global _hold
    if _hold.n_holders:
        _hold.limiter.restore_original_limits()
    _hold = _Hold(is_forked=True)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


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
    with _hold.lock:
        return _hold.usual if _hold.n_holders else _allowed()


def _allowed() -> int:
    limits = [library["num_threads"] for library in _libraries().select(user_api="blas").info()]
    if not limits:
        limits = [library["num_threads"] for library in _libraries().info()]
        limits += [int(os.environ[name]) for name in _VARIABLES if os.environ.get(name, "").isdigit()]
    return max(1, min([joblib.cpu_count(), *limits]))


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep BLAS, and the kernels that this thread starts, on one core."""
    hold, blas = _hold, _libraries().select(user_api="blas")
    was_alone, _this_thread.is_alone = getattr(_this_thread, "is_alone", False), True
    with hold.lock:
        if not hold.n_holders:
            hold.usual, hold.limiter = _allowed(), _shared(blas).limit(limits=1)
        hold.n_holders += 1
    try:
        with blas.select(threading_layer="openmp").limit(limits=1):  # there, each thread has a limit of its own
            yield
    finally:
        _this_thread.is_alone = was_alone
        with hold.lock:
            hold.n_holders -= 1
            if not hold.n_holders:
                hold.limiter.restore_original_limits()


def _shared(blas: ThreadpoolController) -> ThreadpoolController:
    return blas.select(filepath=[lib["filepath"] for lib in blas.info() if lib.get("threading_layer") != "openmp"])


@contextmanager
def calling_scikit_learn() -> Iterator[None]:
    """For its routines that run on OpenMP, such as k-means.

    They save and restore BLAS's limit, which loses it if two overlap, so they do that inside our own. And GNU's
    OpenMP waits for ever in a forked child for threads that only the parent has, so there they get one thread.
    """
    with single_threaded(), _libraries().select(user_api="openmp").limit(limits=1 if _hold.is_forked else None):
        yield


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
