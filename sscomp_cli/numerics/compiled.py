"""The compiler settings of every kernel, and the small linear algebra that they share."""

import hashlib
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.system.folders import cache_folder

Function = Callable[..., Any]
_SETTINGS: Any = numba.config
_ROOMS = ("numerics", "search", "solvers")  # the only ones with kernels


def _cache_folder() -> str | None:
    """A folder for this very source, or None if it cannot be written.

    numba checks only a kernel's own file, so it would go on running the old code of those that the kernel calls.
    """
    package = Path(__file__).parents[1]
    source = b"".join(path.read_bytes() for room in _ROOMS for path in sorted((package / room).glob("*.py")))
    try:
        folder = Path(_SETTINGS.CACHE_DIR or cache_folder() / "kernels") / hashlib.sha256(source).hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for path in folder.rglob("*.nb[ic]"):
            _remove_if_cut_short(path)
    except (OSError, RuntimeError):  # the second if there is no home folder at all
        return None
    return str(folder)


def _remove_if_cut_short(path: Path) -> None:
    """A crash or a full disk leaves such files. numba recompiles for a missing one, but fails on a damaged one."""
    with suppress(FileNotFoundError):
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - 1))
            is_whole = file.read() == pickle.STOP
        if not is_whole:
            path.unlink()


_CACHE = _cache_folder()


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def compile_when_called(function: Function) -> Function:
        usual, _SETTINGS.CACHE_DIR = _SETTINGS.CACHE_DIR, _CACHE  # read here only, so others' kernels keep theirs
        try:
            return numba.njit(cache=bool(_CACHE), nogil=True, **options)(function)
        finally:
            _SETTINGS.CACHE_DIR = usual

    return compile_when_called


# Kernels are serial and release the GIL; `parallel.map_blocks` gives them threads. Unlike numba's own
# threading layers, that is safe after a fork and inside Dask's worker threads.
kernel = _compiler(error_model="numpy")
fusing_kernel = _compiler(error_model="numpy", fastmath={"contract"})  # it may multiply and add in one rounding


@_compiler(fastmath={"reassoc", "contract"})  # reordering the sum lets it vectorise
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@_compiler(fastmath={"reassoc"})
def total(values: Array) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@fusing_kernel
def subtract_multiple(target: Array, factor: Any, vector: Array) -> None:
    for i in range(len(target)):
        target[i] -= factor * vector[i]


@_compiler(fastmath={"reassoc", "contract"})
def normal_product(matrix: Array, vector: Array) -> Array:
    """Mᵀ(M v) in float64. It is bound by memory, so it reads M once, four rows at a time."""
    result, whole = np.zeros(len(vector)), len(matrix) // 4 * 4
    for first in range(0, whole, 4):
        a, b, c, d = matrix[first], matrix[first + 1], matrix[first + 2], matrix[first + 3]
        p = q = r = s = 0.0
        for i in range(len(vector)):
            p, q, r, s = (
                p + a[i] * vector[i],
                q + b[i] * vector[i],
                r + c[i] * vector[i],
                s + d[i] * vector[i],
            )
        for i in range(len(vector)):
            result[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i]
    for row in range(whole, len(matrix)):
        subtract_multiple(result, -dot(matrix[row], vector), matrix[row])
    return result


@kernel
def assign(target: Array, source: Array) -> None:
    """``target[:] = source``, which numba compiles slowly and runs with a division per entry."""
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def norm(vector: Array) -> float:
    return np.sqrt(dot(vector, vector))


@kernel
def solve_lower(lower: Array, vector: Array, size: int) -> None:
    """Overwrite ``vector[:size]`` with L⁻¹ times it."""
    for i in range(size):
        vector[i] = (vector[i] - dot(lower[i, :i], vector[:i])) / lower[i, i]


@kernel
def solve_lower_transposed(lower: Array, vector: Array, size: int) -> None:
    """Overwrite ``vector[:size]`` with L⁻ᵀ times it."""
    for i in range(size - 1, -1, -1):
        vector[i] /= lower[i, i]
        subtract_multiple(vector[:i], vector[i], lower[i, :i])
