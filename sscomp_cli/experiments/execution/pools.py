"""Places to run tasks on this machine: this process, or worker processes that share out the cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

import psutil

from sscomp_cli.device.choosing import Seat, take_seat
from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.system.memory import available_memory, share_memory
from sscomp_cli.system.threads import children_limited, limit_threads, thread_count

_MOST_ON_WINDOWS = 61
_BYTES_PER_JOB = 2.5e9  # the largest task of the paper's experiments, with room to spare


class Pool:
    """Runs each task at once, in this process, on all threads."""

    remote_device: Device | None = None  # describes the workers', if they are not this machine's

    def __init__(self) -> None:
        self.jobs, self.threads = 1, thread_count()

    def capacity(self) -> int:
        """How many tasks to have under way. Asked about once a second, so it may also notice trouble."""
        return self.jobs

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(task(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future

    def close(self) -> None:
        """Abandon whatever is still running."""


class ProcessPool(Pool):
    def __init__(self, jobs: int) -> None:
        self.jobs, self.threads = jobs, max(1, thread_count() // jobs)
        self._others = set(multiprocessing.active_children())
        self._executor = self._start()

    def _start(self) -> ProcessPoolExecutor:
        # Spawned workers inherit neither the folder's lock nor BLAS threads in an unknown state.
        return ProcessPoolExecutor(self.jobs, multiprocessing.get_context("spawn"), _set_up, (self.jobs, self.threads))

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with children_limited(self.threads), _main_hidden():  # workers start as tasks come
            try:
                return self._executor.submit(task, *arguments)
            except BrokenProcessPool:
                self._executor = self._start()
                return self._executor.submit(task, *arguments)

    def close(self) -> None:
        for worker in set(multiprocessing.active_children()) - self._others:
            with suppress(psutil.Error):
                for helper in psutil.Process(worker.pid).children(recursive=True):  # such as a user's joblib workers
                    helper.kill()
            worker.kill()
        self._executor.shutdown(cancel_futures=True)


def local_pool(jobs: int | None, n_trials: int, device: Device = PROCESSOR) -> Pool:
    """By default a process per core, as memory allows: small fits gain little from a second thread.

    With a device it is one process. Several would each hold some of its memory, and wait for each other.
    """
    if device.uses_torch:
        jobs = jobs or 1
    jobs = min(jobs or min(thread_count(), int(available_memory() / _BYTES_PER_JOB)), n_trials)
    jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    return ProcessPool(jobs) if jobs > 1 else Pool()


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned worker would run the caller's script again. No task needs it."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _set_up(jobs: int, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    limit_threads(threads)
    share_memory(jobs)
    take_seat(Seat(n_sharers=jobs))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
