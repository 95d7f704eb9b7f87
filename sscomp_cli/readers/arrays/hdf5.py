"""HDF5 files, and MATLAB's v7.3, which is HDF5 with the axes reversed."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from sscomp_cli.readers.options import check_count, check_expansion


def read_hdf5(path: Path) -> dict[str, Any]:
    """Nested dictionaries of arrays, as SciPy gives for older .mat files. Nothing outside the file is followed."""
    with h5py.File(path, "r") as file:
        sizes: list[int] = []
        file.visititems(
            lambda _, node: sizes.append(node.nbytes if isinstance(node, h5py.Dataset) and node.size else 0)
        )
        check_expansion(sum(sizes), path)
        return _Walk(path).value(file)


class _Walk:
    def __init__(self, path: Path) -> None:
        self._path, self._seen = path, set[Any]()

    def value(self, node: Any) -> Any:
        is_matlab = "MATLAB_class" in node.attrs
        if node.attrs.get("MATLAB_empty"):
            return ""
        if node.id in self._seen:  # a second link to it, perhaps in a loop
            return None
        self._seen.add(node.id)
        if isinstance(node, h5py.Group):
            return self._group(node)
        if not isinstance(node, h5py.Dataset) or not node.shape or node.external or node.is_virtual:
            return None
        check_count(node.size, self._path)
        if h5py.check_string_dtype(node.dtype):
            return node.asstr("utf-8", "replace")[()].astype(str)
        array = node[()].T if is_matlab else node[()]
        if is_matlab and node.attrs["MATLAB_class"] in (b"char", "char"):
            lines = ["".join(map(chr, row)) for row in array]
            return lines[0] if len(lines) == 1 else np.array(lines)
        if h5py.check_ref_dtype(node.dtype):
            array = np.frompyfunc(lambda reference: self.value(node.file[reference]), 1, 1)(array)
        return np.squeeze(array) if is_matlab else array

    def _group(self, group: Any) -> Any:
        names = [n for n in group if not n.startswith("#") and isinstance(group.get(n, getlink=True), h5py.HardLink)]
        parts = {name: self.value(group[name]) for name in names}
        if {"data", "ir", "jc"} <= parts.keys():
            layout, shape = sparse.csc_array, (group.attrs["MATLAB_sparse"], len(parts["jc"]) - 1)
            arrays = parts["data"], parts["ir"].astype(np.int64), parts["jc"].astype(np.int64)
        elif {"data", "indices", "indptr"} <= parts.keys():  # as AnnData and 10x Genomics write it
            shape, arrays = (
                group.attrs.get("shape", parts.get("shape")),
                (parts["data"], parts["indices"], parts["indptr"]),
            )
            by_rows = group.attrs.get("encoding-type") != "csc_matrix" and len(parts["indptr"]) == shape[0] + 1
            layout = sparse.csr_array if by_rows else sparse.csc_array
        elif parts.keys() == {"categories", "codes"}:
            return np.append(parts["categories"].astype(str), "")[parts["codes"]]  # the code −1 is a gap
        else:
            return parts
        return layout(arrays, shape=tuple(map(int, shape)))
