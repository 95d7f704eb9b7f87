"""Usage: python -m benchmarks.measure COMMAND...

Runs a command, and reports its wall time and the peak resident memory of all its processes together.
"""

import sys
import time
from contextlib import suppress

import psutil

_INTERVAL = 0.2  # seconds between samples


def measure(command: list[str]) -> tuple[int, float, float]:
    """The exit status, seconds and peak gigabytes."""
    started, process, peak = time.perf_counter(), psutil.Popen(command), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(part.memory_info().rss for part in [process, *process.children(recursive=True)]))
        time.sleep(_INTERVAL)
    return process.returncode, time.perf_counter() - started, peak / 1e9


if __name__ == "__main__":
    status, seconds, gigabytes = measure(sys.argv[1:])
    print(f"{seconds / 60:.1f} min, peak {gigabytes:.2f} GB, exit status {status}")
    sys.exit(status)
