"""The file of a saved model: a zip of one JSON document and plain arrays.

Opening one runs no code.
"""

import dataclasses
import json
import math
import os
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from sscomp_cli import __version__
from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.limits import MAX_EXPANDED_BYTES
from sscomp_cli.system.replacing import replacing

FORMAT_VERSION = 3
_DOCUMENT = "model.json"
_MAX_DOCUMENT_BYTES = 2 * 10**8
_MOST_EXPANSION = 200  # we write no compression, and zipping a model gains far less

# A dataclass or a named tuple; or a function that stands for one of an earlier format.
Kind = Callable[..., object]
# The kinds that a file may hold, by the file's names for them.
Kinds = dict[str, Kind]


def write_model(model: object, path: Path, kinds: Kinds) -> None:
    """An earlier file stays whole until the new one is."""
    encoder = _Encoder(kinds)
    document = {
        "format_version": FORMAT_VERSION,
        "sscomp": __version__,
        "model": encoder.encoded(model),
    }
    text = json.dumps(document, allow_nan=False)
    array_bytes = sum(array.nbytes for array in encoder.arrays.values())
    if len(text) > _MAX_DOCUMENT_BYTES or array_bytes > 0.99 * MAX_EXPANDED_BYTES:
        raise InputError(
            "This model is too large to be opened again, so it was not saved. Reduce "
            "the data with --pca."
        )

    with replacing(path) as temporary, temporary.open("wb") as file:
        _write_archive(file, text, encoder.arrays)
        file.flush()
        os.fsync(file.fileno())


def _write_archive(file: IO[bytes], text: str, arrays: dict[str, Array]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), text)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)


def read_model(path: Path, kinds_by_version: dict[int, Kinds]) -> Any:
    """Any error but an `InputError` means that the file is damaged."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limit = min(MAX_EXPANDED_BYTES, _MOST_EXPANSION * path.stat().st_size)
        if size > limit or archive.getinfo(_DOCUMENT).file_size > _MAX_DOCUMENT_BYTES:
            raise InputError(
                f"{path} is too large for a model: it expands to {size / 1e6:,.0f} MB. "
                "sscomp did not write it like that, so get it again from its source."
            )

        document = json.loads(archive.read(_DOCUMENT))
        version = document["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} was written by a newer sscomp. Upgrade to open it."
            )
        return _Decoder(archive, kinds_by_version[version]).decoded(document["model"])


class _Encoder:
    """Each JSON object that it makes has one key, which says what the object is."""

    def __init__(self, kinds: Kinds) -> None:
        self._kinds = kinds
        self.arrays: dict[str, Array] = {}  # by their names in the archive

    def encoded(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, np.ndarray):
            name = f"{len(self.arrays)}.npy"
            self.arrays[name] = value
            return {"array": name}
        if sparse.issparse(value):
            matrix = sparse.csr_array(value)
            parts = [matrix.data, matrix.indices, matrix.indptr, list(matrix.shape)]
            return {"sparse": self.encoded(parts)}
        if isinstance(value, list):
            return [self.encoded(entry) for entry in value]
        if isinstance(value, dict):
            return {"mapping": self._encoded_values(value)}
        if value is None or isinstance(value, str | int | float):
            return value

        (name,) = (name for name, kind in self._kinds.items() if type(value) is kind)
        return {name: self._encoded_values(_fields_of(value))}

    def _encoded_values(self, mapping: dict[str, Any]) -> dict[str, Any]:
        return {name: self.encoded(value) for name, value in mapping.items()}


def _fields_of(record: Any) -> dict[str, Any]:
    if not dataclasses.is_dataclass(record):
        return record._asdict()
    names = [field.name for field in dataclasses.fields(record)]
    return {name: getattr(record, name) for name in names}


class _Decoder:
    def __init__(self, archive: zipfile.ZipFile, kinds: Kinds) -> None:
        self._archive = archive
        self._kinds = kinds
        # Each array is read only once, so the archive's size bounds the memory.
        self._unread = set(archive.namelist())

    def decoded(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decoded(entry) for entry in value]
        if not isinstance(value, dict):
            return value

        ((name, content),) = value.items()
        if name == "array":
            self._unread.remove(content)
            with self._archive.open(content) as member:
                return _read_array(member, self._archive.getinfo(content).file_size)
        if name == "sparse":
            *parts, shape = self.decoded(content)
            matrix = sparse.csr_array(tuple(parts), shape=tuple(shape))
            matrix.check_format()  # compiled code trusts the indices
            return matrix

        fields = {field: self.decoded(entry) for field, entry in content.items()}
        if name == "mapping":
            return fields
        return _instance(self._kinds[name], fields)


def _read_array(member: IO[bytes], n_bytes: int) -> Array:
    npy.read_magic(member)
    shape, _, dtype = npy.read_array_header_1_0(member)
    stated_bytes = math.prod(shape) * dtype.itemsize
    if dtype.kind not in "biuf" or stated_bytes != n_bytes - member.tell():
        raise ValueError("an array is not plain numbers of its stated size")

    member.seek(0)
    array = npy.read_array(member, allow_pickle=False)
    if not np.isfinite(array).all():
        raise ValueError("an array holds NaN or infinity")
    return array


def _instance(kind: Kind, fields: dict[str, Any]) -> object:
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        return kind(**fields)

    declared = dataclasses.fields(kind)
    allowed = {field.name for field in declared}
    needed = {field.name for field in declared if field.default is dataclasses.MISSING}
    if not needed <= fields.keys() <= allowed:
        raise ValueError(f"a part has the fields {sorted(fields)}")

    # `__init__` would not take the fields that a fit sets.
    instance = object.__new__(kind)
    vars(instance).update(fields)
    return instance
