"""What run.json says about the code and the machine. It holds no path and no host name."""

import hashlib
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import joblib
import psutil
from threadpoolctl import threadpool_info

from sscomp_cli import __version__

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "kymatio", "pillow")


@cache
def code_version() -> str:
    """The version, and a digest of the code that trials depend on, since a checkout changes between versions."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py"), key=Path.as_posix):
        if path.relative_to(_PACKAGE).parts[0] not in ("cli", "reporting", "running.py"):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"


def environment() -> dict[str, Any]:
    blas = {f"{lib['internal_api']} {lib['version']}" for lib in threadpool_info() if lib["user_api"] == "blas"}
    return {
        "versions": {"sscomp": __version__, "python": platform.python_version()}
        | {name: metadata.version(name) for name in _LIBRARIES},
        "commit": _commit(),
        "cpu": _processor(),
        "cores": joblib.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "blas": sorted(blas),
        "machine": hashlib.sha256(f"{platform.node()} {_processor()}".encode()).hexdigest()[:6],  # tells two apart
    }


def _commit() -> str | None:
    """Only of sscomp's own checkout, not of a project that happens to enclose the installed package."""
    if (_PACKAGE.parent / ".git").exists():
        command = [
            "git",
            "-C",
            str(_PACKAGE),
            "describe",
            "--always",
            "--dirty",
            "--abbrev=12",
            "--exclude=*",
        ]
        with suppress(OSError, subprocess.SubprocessError):
            return subprocess.run(command, capture_output=True, text=True, check=True, timeout=10).stdout.strip()
    return None


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
