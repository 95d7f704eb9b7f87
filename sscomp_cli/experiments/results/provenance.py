"""What run.json says about the code and the machine, without paths or host names."""

import hashlib
import platform
import subprocess
import uuid
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import psutil
from threadpoolctl import threadpool_info

from sscomp_cli import __version__
from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.experiments.results.record import SEVERAL, Record
from sscomp_cli.system.folders import cache_folder
from sscomp_cli.system.replacing import write_text

_PACKAGE = Path(__file__).parents[2]
_PROCESSOR_FACTS = (
    "vendor_id",
    "cpu family",
    "model",
    "stepping",
    "cache size",
    "flags",
    "CPU part",
    "Features",
)
_NOT_IN_TRIALS = ("cli", "reporting", "explorer", "running.py", "clustering.py")
_DIGEST_LENGTH = 12
_EARLIER_ID_LENGTH = 6
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "kymatio", "pillow")


class _Machine(NamedTuple):
    """What must be the same in two records for their times to compare."""

    identity: str | None
    cpu: str
    cores: int
    memory_gb: int


@cache
def code_version() -> str:
    """The version, and a digest of the code that trials depend on.

    The version alone would miss the changes to a checkout between releases.
    """
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py"), key=Path.as_posix):
        part = path.relative_to(_PACKAGE).parts[0]
        if part not in _NOT_IN_TRIALS:
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:_DIGEST_LENGTH]}"


def environment(device: Device = PROCESSOR) -> dict[str, Any]:
    """The fields of a `Record` that describe this process and this machine."""
    return {
        "versions": _versions(device),
        "commit": _commit(),
        "cpu": _processor(),
        "cores": joblib.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "blas": _blas_libraries(),
        "machine": _machine(),
        "device": device.name,
        "gpu": device.gpu,
    }


def is_one_machine(records: list[Record]) -> bool:
    """Whether these runs' times can stand side by side.

    The short ids of earlier releases cannot tell machines apart.
    """
    machines = {
        _Machine(record.machine, record.cpu, record.cores, record.memory_gb)
        for record in records
    }
    if len(machines) != 1:
        return False
    identity = machines.pop().identity
    return identity is not None and len(identity) > _EARLIER_ID_LENGTH


def is_one_device(records: list[Record]) -> bool:
    devices = {(record.device, record.gpu) for record in records}
    return len(devices) == 1 and records[0].device != SEVERAL


def _versions(device: Device) -> dict[str, str]:
    versions = {"sscomp": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        versions[name] = metadata.version(name)
    if device.uses_torch:
        versions["torch"] = metadata.version("torch")
    return versions


def _blas_libraries() -> list[str]:
    blas = [library for library in threadpool_info() if library["user_api"] == "blas"]
    names = {f"{library['internal_api']} {library['version']}" for library in blas}
    return sorted(names)


def _commit() -> str | None:
    """The commit of sscomp's own checkout, never of a project around the package."""
    if not (_PACKAGE.parent / ".git").exists():
        return None
    options = ["--always", "--dirty", "--abbrev=12", "--exclude=*"]
    command = ["git", "-C", str(_PACKAGE), "describe", *options]
    try:
        finished = subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=10
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return finished.stdout.strip()


def _machine() -> str | None:
    """An id that tells this machine from others, or None if none can be made.

    Containers and cloud machines share their host names and their processors' names,
    so each gets a random token in its cache folder. That folder may be shared or
    copied in its turn, so the hardware counts too.
    """
    path = cache_folder() / "machine"
    try:
        if not path.exists():
            write_text(path, uuid.uuid4().hex)
        token = path.read_bytes()
    except OSError:
        return None

    processor = _processor_facts()
    hardware = [processor.get(name) for name in _PROCESSOR_FACTS]
    facts = [token, platform.node(), _processor(), *hardware]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:_DIGEST_LENGTH]


def _processor_facts() -> dict[str, str]:
    """What Linux says about the first core. Other systems give nothing."""
    try:
        text = Path("/proc/cpuinfo").read_text()
    except OSError:
        return {}

    first_core = text.partition("\n\n")[0]
    facts = {}
    for line in first_core.splitlines():
        name, _, value = line.partition(":")
        facts[name.strip()] = value.strip()
    return facts


def _processor() -> str:
    model = _processor_facts().get("model name")
    return model or platform.processor() or platform.machine()
