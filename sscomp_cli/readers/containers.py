"""The named arrays in .npy, .npz and .mat files. Sizes are checked before loading, and nothing is unpickled."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from sscomp_cli.errors import InputError
from sscomp_cli.readers.options import check_count, check_expansion

ARRAY_SUFFIXES = (".npy", ".npz", ".mat")
_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15


def read_variables(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        head = file.read(_MAT_HEADER_BYTES)
    if head.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise InputError(
            f"{path} is in MATLAB's v7.3 (HDF5) format or Octave's text format. Convert it in MATLAB or Octave: "
            f"s = load('{path.name}'); save('-v7', 'converted.mat', '-struct', 's')"
        )
    with _damage_reported(path):
        if path.suffix.lower() == ".mat":
            return _read_mat(path, head)
        if head.startswith(b"PK"):
            return _read_npz(path)
        if not head.startswith(b"\x93NUMPY"):
            raise InputError(f"{path} is not a NumPy file. Write it with numpy.save; pickles are never opened.")
        array = np.load(path, mmap_mode="r", allow_pickle=False)
        check_count(array.size, path)
        return {path.stem: np.array(array)}


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the readers raise nearly every type on a damaged file
        if "object" in str(error).lower() and isinstance(error, ValueError):
            raise InputError(
                f"{path} holds Python objects, and pickles are never opened. Save plain arrays: numbers with "
                "astype(float), and text labels with astype(str)."
            ) from None
        raise InputError(f"{path} is truncated, damaged or not what its name says ({error}). Save it again.") from None


def _read_npz(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        check_expansion(sum(entry.file_size for entry in archive.infolist()), path)
    with np.load(path, allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= set(arrays):
            return {path.stem: sparse.load_npz(path)}
        return {name: np.asarray(arrays[name]) for name in arrays}


def _read_mat(path: Path, head: bytes) -> dict[str, Any]:
    if head[-2:] in (b"IM", b"MI"):
        check_expansion(_mat_bytes(path, "<" if head[-2:] == b"IM" else ">"), path)
    return dict(_flattened("", io.loadmat(path, simplify_cells=True)))


def _mat_bytes(path: Path, order: str) -> int:
    """What the variables declare that they expand to."""
    total = 0
    with path.open("rb") as file:
        file.seek(_MAT_HEADER_BYTES)
        while len(tag := file.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            end = file.tell() + length
            if kind == _MAT_COMPRESSED:
                length = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(4096), 8))[1]
            total += length
            file.seek(end)
    return total


def _flattened(prefix: str, fields: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """A struct's fields become variables named struct.field, and a cell array of text becomes text."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flattened(f"{prefix}{name}.", value)
        elif sparse.issparse(value):
            yield prefix + name, value
        elif isinstance(value, np.ndarray) and not name.startswith("__"):
            if value.dtype != object:
                yield prefix + name, value
            elif all(isinstance(item, str) for item in value.flat):
                yield prefix + name, value.astype(str)
