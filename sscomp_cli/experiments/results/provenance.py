"""What run.json says about the code and the machine. It holds no path and no host name."""

import hashlib
import platform
import subprocess
import uuid
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import joblib
import psutil
from threadpoolctl import threadpool_info

from sscomp_cli import __version__
from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.experiments.results.record import SEVERAL, Record
from sscomp_cli.system.folders import cache_folder, write_text

_PACKAGE = Path(__file__).parents[2]
_PROCESSOR_FACTS = ("vendor_id", "cpu family", "model", "stepping", "cache size", "flags", "CPU part", "Features")
_EARLIER_ID_LENGTH = 6
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "kymatio", "pillow")


@cache
def code_version() -> str:
    """The version, and a digest of the code that trials depend on, since a checkout changes between versions."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py"), key=Path.as_posix):
        if path.relative_to(_PACKAGE).parts[0] not in ("cli", "reporting", "explorer", "running.py", "clustering.py"):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"


def environment(device: Device = PROCESSOR) -> dict[str, Any]:
    libraries = [*_LIBRARIES, "torch"] if device.uses_torch else _LIBRARIES
    blas = {f"{lib['internal_api']} {lib['version']}" for lib in threadpool_info() if lib["user_api"] == "blas"}
    return {
        "versions": {"sscomp": __version__, "python": platform.python_version()}
        | {name: metadata.version(name) for name in libraries},
        "commit": _commit(),
        "cpu": _processor(),
        "cores": joblib.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "blas": sorted(blas),
        "machine": _machine(),
        "device": device.name,
        "gpu": device.gpu,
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


def _machine() -> str | None:
    """Tells machines apart, or is None if nothing can.

    Containers and cloud machines share their host names and their processors' names, so each gets a random token. A
    cache folder may be shared or copied in its turn, so the hardware counts too.
    """
    path = cache_folder() / "machine"
    try:
        if not path.exists():
            write_text(path, uuid.uuid4().hex)
        token = path.read_bytes()
    except OSError:
        return None
    processor = _processor_facts()
    facts = [token, platform.node(), _processor(), *map(processor.get, _PROCESSOR_FACTS)]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def is_one_machine(records: list[Record]) -> bool:
    """Whether these runs' times can stand side by side. Earlier releases' short ids cannot tell."""
    machines = {(record.machine, record.cpu, record.cores, record.memory_gb) for record in records}
    return len(machines) == 1 and len(records[0].machine or "") > _EARLIER_ID_LENGTH


def is_one_device(records: list[Record]) -> bool:
    devices = {(record.device, record.gpu) for record in records}
    return len(devices) == 1 and records[0].device != SEVERAL


def _processor_facts() -> dict[str, str]:
    with suppress(OSError):
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
        return {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in first.splitlines())}
    return {}


def _processor() -> str:
    return _processor_facts().get("model name") or platform.processor() or platform.machine()
