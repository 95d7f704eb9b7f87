"""The named arrays in a file.

Sizes are checked before loading, and nothing is unpickled.
"""

import gzip
import io
import math
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, Matrix
from sscomp_cli.readers.arrays.single_cells import of_tenx, tenx_matrices
from sscomp_cli.readers.arrays.torch_files import TORCH_SUFFIXES, read_torch
from sscomp_cli.readers.arrays.variables import Group, Variables
from sscomp_cli.readers.images.bands import holds_cube, read_cube
from sscomp_cli.readers.limits import (
    check_count,
    check_expansion,
    check_sparse_count,
    damage_reported,
)

_HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".h5ad")
_SUFFIXES = (
    ".npy",
    ".npz",
    ".mat",
    ".mtx",
    ".safetensors",
    *_HDF5_SUFFIXES,
    *TORCH_SUFFIXES,
)

# How each format begins.
_OCTAVE_TEXT = b"# Created by Octave"
_MATRIX_MARKET = b"%%matrixmarket"  # in any case
_ZIP = b"PK"
_NPY = b"\x93NUMPY"
_PICKLES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f]")  # which no text has

_MAT_HEADER_BYTES = 128
_MAT_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}  # by the header's last two bytes
_MAT_TAG_BYTES = 8  # before each variable: its type and its length
_MAT_PLAIN = 14  # the type of a variable
_MAT_COMPRESSED = 15  # the type of a compressed variable

_TENSOR_TYPES = {
    "BOOL": "?",
    "BF16": "<u2",  # NumPy has no bfloat16, so these are its bits
    "F16": "<f2",
    "F32": "<f4",
    "F64": "<f8",
    "I8": "<i1",
    "I16": "<i2",
    "I32": "<i4",
    "I64": "<i8",
    "U8": "<u1",
    "U16": "<u2",
    "U32": "<u4",
    "U64": "<u8",
}


def holds_arrays(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.suffix.lower() in _SUFFIXES or holds_cube(path):
        return True
    return _head(path).lower().startswith(_MATRIX_MARKET)


def _head(path: Path) -> bytes:
    """The file's first bytes, unpacked if it is gzipped."""
    with suppress(OSError, EOFError, zlib.error), gzip.open(path) as unpacked:
        return unpacked.read(_MAT_HEADER_BYTES)
    with path.open("rb") as file:
        return file.read(_MAT_HEADER_BYTES)


def read_variables(path: Path, notes: list[str]) -> Variables:
    """The file's arrays. One that has no name takes the file's."""
    head = _head(path)
    if head.startswith(_OCTAVE_TEXT):
        raise InputError(
            f"{path} is in Octave's text format. Convert it in Octave: "
            f"s = load('{path.name}'); save('-v7', 'converted.mat', '-struct', 's')"
        )
    if holds_cube(path):
        return {path.stem: read_cube(path, notes).values}
    with damage_reported(path):
        return _read_by_format(path, head, notes)


def _read_by_format(path: Path, head: bytes, notes: list[str]) -> Variables:
    suffix = path.suffix.lower()
    if head.lower().startswith(_MATRIX_MARKET) or suffix == ".mtx":
        return _read_matrix_market(path)
    if suffix == ".safetensors":
        return _read_safetensors(path, notes)
    if suffix in TORCH_SUFFIXES:
        return dict(_flattened(read_torch(path)))
    if head.startswith(_ZIP):
        return _read_npz(path)
    if head.startswith(_NPY):
        return _read_npy(path)

    from h5py import is_hdf5

    from sscomp_cli.readers.arrays.hdf5 import read_hdf5

    # A .mat file may be HDF5, whatever version its opening words claim.
    if is_hdf5(path) or suffix in _HDF5_SUFFIXES:
        return dict(_flattened(read_hdf5(path, notes)))
    if suffix == ".mat":
        return _read_mat(path, head, notes)
    raise InputError(_why_no_numpy_file(path, head))


def _why_no_numpy_file(path: Path, head: bytes) -> str:
    """Text and pickles are told by their first bytes. Bare numbers have no sign."""
    is_pickle = head.startswith(_PICKLES) and _ends_as_pickle(path)
    is_text = not _CONTROL_BYTE.search(head)
    if is_pickle or is_text or path.suffix.lower() != ".npy":
        return (
            f"{path} is not a NumPy file. Write it with numpy.save; pickles are never "
            "opened."
        )
    return (
        f"{path} has no header to give its shape and type, as a file of numpy.memmap "
        "or tofile has none. Convert it in Python, with the type and the number of "
        'columns that you wrote: numpy.save("points.npy", '
        f'numpy.fromfile("{path.as_posix()}", "float32").reshape(-1, N_COLUMNS))'
    )


def _ends_as_pickle(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read() == b"."


def _read_matrix_market(path: Path) -> Variables:
    from scipy.io import mminfo, mmread

    n_rows, n_columns, n_entries, layout, _, _ = mminfo(path)
    if layout == "array":
        check_count(n_rows * n_columns, path)
    else:
        check_sparse_count(n_entries, (n_rows, n_columns), path)

    matrix = mmread(path)
    if tenx_matrices([path]):
        return of_tenx(path, matrix)
    return {path.stem: matrix}


def _read_safetensors(path: Path, notes: list[str]) -> Variables:
    """From the raw bytes, since the library's NumPy loader has no bfloat16."""
    from safetensors import deserialize

    check_expansion(path.stat().st_size, path)
    tensors = dict(deserialize(path.read_bytes()))
    variables = {}
    for name in sorted(tensors):
        tensor = tensors[name]
        kind = tensor["dtype"]
        if kind not in _TENSOR_TYPES:
            notes.append(
                f"Skipped {name!r}: its type, {kind}, is not read. Save it as float32."
            )
            continue
        array = np.frombuffer(tensor["data"], _TENSOR_TYPES[kind])
        array = array.reshape(tensor["shape"])
        if kind == "BF16":  # it is the upper half of a float32
            array = (array.astype(np.uint32) << 16).view(np.float32)
        variables[name] = array
    return variables


def _read_npy(path: Path) -> Variables:
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    check_count(mapped.size, path)
    return {path.stem: np.array(mapped)}


def _read_npz(path: Path) -> Variables:
    with zipfile.ZipFile(path) as archive:
        check_expansion(sum(entry.file_size for entry in archive.infolist()), path)
    with np.load(path, allow_pickle=False) as arrays:
        is_sparse = {"format", "shape", "data"} <= set(arrays)
        if is_sparse:
            return {path.stem: sparse.load_npz(path)}
        return {name: np.asarray(arrays[name]) for name in arrays}


def _read_mat(path: Path, head: bytes, notes: list[str]) -> Variables:
    from scipy.io import loadmat

    source: Path | io.BytesIO = path
    byte_order = _MAT_BYTE_ORDERS.get(head[-2:])
    if byte_order:
        extent = _mat_extent(path, byte_order)
        check_expansion(extent.n_expanded_bytes, path)
        n_stray = path.stat().st_size - extent.end
        if n_stray > 0 and extent.end > _MAT_HEADER_BYTES:
            notes.append(f"Skipped {n_stray:,} stray bytes after its last variable.")
            source = io.BytesIO(path.read_bytes()[: extent.end])
    return dict(_flattened(loadmat(source, simplify_cells=True)))


class _Extent(NamedTuple):
    """Of a .mat file's variables, as they declare it."""

    end: int  # the place in the file after the last of them
    n_expanded_bytes: int


def _mat_extent(path: Path, byte_order: str) -> _Extent:
    tag_format = f"{byte_order}II"
    end = _MAT_HEADER_BYTES
    total = 0
    with path.open("rb") as file:
        file.seek(end)
        while len(tag := file.read(_MAT_TAG_BYTES)) == _MAT_TAG_BYTES:
            kind, length = struct.unpack(tag_format, tag)
            if kind not in (_MAT_PLAIN, _MAT_COMPRESSED):
                break
            end = file.tell() + length
            if kind == _MAT_COMPRESSED:  # its content opens with a tag of its own
                opening = file.read(4096)
                inner_tag = zlib.decompressobj().decompress(opening, _MAT_TAG_BYTES)
                _, length = struct.unpack(tag_format, inner_tag)
            total += length
            file.seek(end)
    return _Extent(end, total)


def _flattened(group: Group, prefix: str = "") -> Iterator[tuple[str, Matrix]]:
    """The arrays at any depth, each with its full name."""
    for name, value in group.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif sparse.issparse(value):
            yield prefix + name, value
        elif not isinstance(value, np.ndarray) or name.startswith("__"):
            continue
        elif value.dtype != object:
            yield prefix + name, value
        elif _holds_single_values(value):
            yield prefix + name, _as_texts(value)
        else:
            yield from _flattened(_numbered_cells(name, value), prefix)


def _holds_single_values(cells: Array) -> bool:
    """Whether no cell of a cell array holds a struct, or more than one value."""
    return all(
        not isinstance(cell, dict) and math.prod(np.shape(cell)) <= 1
        for cell in cells.flat
    )


def _as_texts(cells: Array) -> Array:
    texts = [""] * cells.size
    for place, cell in enumerate(cells.flat):
        if np.size(cell):
            texts[place] = str(np.ravel(cell)[0])
    return np.reshape(texts, cells.shape)


def _numbered_cells(name: str, cells: Array) -> Group:
    """As MATLAB numbers them: from 1, down the columns."""
    numbered = enumerate(cells.T.flat, start=1)
    return {name + "{" + str(number) + "}": cell for number, cell in numbered}
