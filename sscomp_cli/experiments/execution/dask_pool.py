"""Running tasks on a Dask cluster. The scheduler reruns those of a worker that dies."""

import logging
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from sscomp_cli.errors import InputError
from sscomp_cli.experiments.execution.pools import Pool
from sscomp_cli.experiments.results.provenance import code_version
from sscomp_cli.system.console import say
from sscomp_cli.system.extras import import_extra
from sscomp_cli.system.threads import limit_threads

CONNECT_SECONDS = 5
WORKER_SECONDS = 600  # workers from a batch queue take a while to come, and to be replaced
_CONTINUE = "Finished trials are saved, and the same command continues."


class DaskPool(Pool):
    is_local = False

    def __init__(self, address: str) -> None:
        distributed = import_extra("distributed", "cluster")
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)  # failures are reported here, without tracebacks
        warnings.filterwarnings("ignore", "Sending large graph")  # data travels in the task so that it can be rerun
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler` and give the "
                "address that it prints, or leave out --scheduler to run on this machine."
            ) from None
        self._address, self._executor = address, self._client.get_executor(pure=False)
        self.jobs, self.threads, self._counted = 0, 1, -float("inf")
        try:
            self.capacity()
        except BaseException:
            self.close()
            raise

    def capacity(self) -> int:
        """Waits for a worker if there is none, and follows the cluster as it grows and shrinks."""
        started = time.monotonic()
        if self._client.status == "running" and started - self._counted < 1:
            return self.jobs
        if not (slots := self._slots()):
            say(f"Waiting up to {WORKER_SECONDS} s for a worker. Start one with: dask worker {self._address}")
        while not slots:
            if time.monotonic() - started > WORKER_SECONDS:
                raise InputError(f"The scheduler at {self._address} has no workers. Start some. {_CONTINUE}")
            time.sleep(0.2)
            slots = self._slots()
        self.jobs, self._counted = slots, time.monotonic()
        return slots

    def _slots(self) -> int:
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        except (OSError, RuntimeError, AttributeError):  # the last if the client drops its scheduler meanwhile
            pass
        raise InputError(f"The connection to the scheduler at {self._address} was lost. {_CONTINUE}")

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._executor.submit(_on_worker, code_version(), _Call(task, arguments))

    def close(self) -> None:
        self._client.close(timeout=CONNECT_SECONDS)


class _Call:
    """Opaque to Dask, which would otherwise take tuples among the arguments apart, or for tasks of its own."""

    def __init__(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.task, self.arguments = task, arguments


def _on_worker(expected_version: str, call: _Call) -> Any:
    if code_version() != expected_version:
        raise InputError(f"A worker has sscomp {code_version()}, not {expected_version}. Install the same one there.")
    limit_threads(1)
    return call.task(*call.arguments)
