"""How much memory this process may use."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from sscomp_cli.errors import InputError

CAP = "SSCOMP_MEMORY"
OWN_CGROUPS = Path("/proc/self/cgroup")
CGROUP_ROOT = Path("/sys/fs/cgroup")
# Address space, as measured on Linux. Little of it is ever touched, so only `ulimit -v` counts it.
_TO_LOAD, _TO_LOAD_PER_THREAD = 0.62e9, 0.08e9
_TO_RUN_PER_THREAD = 0.12e9  # BLAS's buffers, a stack and an arena
_n_jobs, _own_limit = 1, math.inf


def available_memory() -> int:
    """Free bytes, within what is left of every limit on this process: a container's, a batch job's, `ulimit -v`."""
    return max(0, min(psutil.virtual_memory().available, *_cgroup_room(), *_address_room(), 2**63))


def spare_memory(taken: int = 0) -> float:
    """The bytes that a fit may hold just to be quicker, counting those that it has ``taken`` for that already.

    The jobs of a run share half of what is free, and keep within SSCOMP_MEMORY.
    """
    limit = min(_own_limit, memory_cap() / _n_jobs)
    return min((available_memory() + taken) / 2 / _n_jobs, limit - (psutil.Process().memory_info().rss - taken))


def memory_cap() -> float:
    if not (setting := os.environ.get(CAP, "").strip()):
        return math.inf
    if not (match := re.fullmatch(r"(?i)(\d+\.?\d*|\.\d+) *([kmgt])(i?)b?", setting)):
        raise InputError(f"{CAP} is {setting!r}, but should be a size with its unit, such as 4GB or 500MB.")
    return float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2].lower()) + 1)


def share_memory(n_jobs: int, own_limit: float = math.inf) -> None:
    """From now on, this process is one of so many, and may have a limit of its own."""
    global _n_jobs, _own_limit
    _n_jobs, _own_limit = n_jobs, own_limit


def _cgroup_room() -> Iterator[int]:
    """A limit may sit on any ancestor of the process's cgroup. Cached files count as used, but give way."""
    try:
        entries = [line.split(":", 2) for line in OWN_CGROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in entries:
        if not controllers:  # version 2
            root, prefix = CGROUP_ROOT, ""
            limit, usage = "memory.max", "memory.current"
        elif "memory" in controllers.split(","):
            root, prefix = CGROUP_ROOT / "memory", "total_"
            limit, usage = "memory.limit_in_bytes", "memory.usage_in_bytes"
        else:
            continue
        own = Path(name.lstrip("/"))
        for folder in (root / part for part in [own, *own.parents]):
            if allowed := _numbers(folder / limit).get(""):
                counts = _numbers(folder / "memory.stat")
                cached = counts.get(f"{prefix}active_file", 0) + counts.get(f"{prefix}inactive_file", 0)
                yield allowed - max(0, _numbers(folder / usage).get("", 0) - cached)


def _numbers(path: Path) -> dict[str, int]:
    """By name, the numbers in a file of lines "name 123" or "123". There are none if it is missing, or says "max"."""
    with suppress(OSError, ValueError):
        return {
            name: int(number) for name, _, number in (line.rpartition(" ") for line in path.read_text().splitlines())
        }
    return {}


def _address_room() -> Iterator[int]:
    with suppress(ImportError):  # Windows has no such limit
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield limit - psutil.Process().memory_info().vms


def require_memory(n_bytes: float, job: str, advice: str) -> None:
    free = available_memory()
    if n_bytes > free:
        raise InputError(
            f"{job} needs about {n_bytes / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {advice}"
        )


def require_address_space(n_bytes: float, n_threads: int) -> None:
    """BLAS and LLVM abort the process when they run out of it, so there would be no error to catch."""
    needed = n_bytes + n_threads * _TO_RUN_PER_THREAD
    for room in _address_room():
        if needed > room:
            raise InputError(
                f"The limit on virtual memory (ulimit -v) is about {(needed - room) / 1e9:.2f} GB too low for this "
                f"job. Raise it{', or use fewer threads with OMP_NUM_THREADS=1' * (n_threads > 1)}."
            )


def require_room_to_start() -> None:
    """The same, before the numerical libraries are loaded. A cap that cannot be read is refused now, too."""
    memory_cap()
    setting, n_cores = os.environ.get("OMP_NUM_THREADS", ""), psutil.cpu_count() or 1
    with suppress(AttributeError):
        n_cores = len(os.sched_getaffinity(0))
    n_threads = min(n_cores, int(setting) if setting.isdecimal() else n_cores, 64)
    if "numpy" not in sys.modules:
        require_address_space(_TO_LOAD + n_threads * _TO_LOAD_PER_THREAD, min(n_threads, 2))
