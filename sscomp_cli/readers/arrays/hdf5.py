"""HDF5 files, and MATLAB's v7.3, which is HDF5 with the axes reversed."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from sscomp_cli.readers.arrays.single_cells import named_codes, of_anndata
from sscomp_cli.readers.limits import check_count, check_expansion

# Any other class is an object, such as a string, whose data set holds only a handle of six numbers.
_MATLAB_CLASSES = {"double", "single", "logical", "char", "cell", "struct"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read_hdf5(path: Path, notes: list[str]) -> dict[str, Any]:
    """Nested dictionaries of arrays, as SciPy gives for older .mat files. Nothing outside the file is followed."""
    with h5py.File(path, "r") as file:
        sizes: list[int] = []
        file.visititems(
            lambda _, node: sizes.append(node.nbytes if isinstance(node, h5py.Dataset) and node.size else 0)
        )
        check_expansion(sum(sizes), path)
        content = _Walk(path, notes).value(file)
        if file.attrs.get("encoding-type") == "anndata" or path.suffix.lower() == ".h5ad":
            index_names = {name: file[name].attrs.get("_index") if name in file else None for name in ("obs", "var")}
            return of_anndata(content, index_names)
        matrices = [part for part in content.values() if isinstance(part, _Cells)]
        return matrices[0] if len(matrices) == 1 else content


class _Cells(dict[str, Any]):
    """A 10x Genomics matrix, with AnnData's names."""


class _Walk:
    def __init__(self, path: Path, notes: list[str]) -> None:
        self._path, self._notes, self._seen = path, notes, set[Any]()

    def value(self, node: Any) -> Any:
        is_matlab = "MATLAB_class" in node.attrs
        if node.attrs.get("MATLAB_empty"):
            return ""
        if node.id in self._seen:  # a second link to it, perhaps in a loop
            return None
        self._seen.add(node.id)
        kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
        is_object = "MATLAB_object_decode" in node.attrs or (kind and kind not in _MATLAB_CLASSES)
        if is_object or (kind == "char" and node.ndim > 2):
            advice = "" if kind == "char" else " To use it, save it with cellstr, double or table2array."
            self._notes.append(f"Skipped {node.name.lstrip('/')!r}: it is a MATLAB {kind} array.{advice}")
            return None
        if isinstance(node, h5py.Group):
            return self._group(node)
        if not isinstance(node, h5py.Dataset) or not node.shape or node.external or node.is_virtual:
            return None
        check_count(node.size, self._path)
        if h5py.check_string_dtype(node.dtype):
            return node.asstr("utf-8", "replace")[()].astype(str)
        array = node[()].T if is_matlab else node[()]
        if kind == "char":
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
            shape = group.attrs.get("shape", group.attrs.get("h5sparse_shape", parts.get("shape")))
            arrays = parts["data"], parts["indices"], parts["indptr"]
            stated = str(group.attrs.get("encoding-type", group.attrs.get("h5sparse_format", "")))
            by_rows = "csc" not in stated and "barcodes" not in parts and len(parts["indptr"]) == shape[0] + 1
            layout = sparse.csr_array if by_rows else sparse.csc_array
        elif parts.keys() == {"categories", "codes"}:
            return named_codes(parts["categories"], parts["codes"])
        elif parts.keys() == {"values", "mask"}:  # AnnData's columns that may have gaps
            return np.where(parts["mask"], "" if parts["values"].dtype.kind == "U" else np.nan, parts["values"])
        else:
            return parts
        matrix = layout(arrays, shape=tuple(map(int, shape)))
        if "barcodes" in parts:  # 10x Genomics has a column for each cell
            features = parts.get("features", {"name": parts.get("gene_names")})
            genes = {"_index": features.get("name"), "feature_types": features.get("feature_type")}
            return _Cells(X=matrix.T, obs={"_index": parts["barcodes"]}, var=genes)
        return matrix
