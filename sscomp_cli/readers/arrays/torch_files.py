"""The tensors in a file of torch.save. Such a file is a pickle, and is never run."""

import pickle
import warnings
import zipfile
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.readers.arrays.variables import Group
from sscomp_cli.readers.limits import check_count, check_expansion
from sscomp_cli.system.shortage import raise_if_out_of_memory

TORCH_SUFFIXES = (".pt", ".pth", ".ckpt")
_SAFE_VERSION = (2, 6)  # before it, a file could run code in spite of weights_only
_DEEPEST = 8  # levels of dictionaries and lists. A list may hold itself


def read_torch(path: Path) -> Group:
    """A dictionary's tensors keep their keys. A lone tensor takes the file's name."""
    torch = _safe_torch(path)
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_expansion(sum(entry.file_size for entry in archive.infolist()), path)
    try:
        with warnings.catch_warnings(action="ignore"):
            content = torch.load(path, map_location="cpu", weights_only=True)
    except pickle.UnpicklingError:
        raise InputError(
            f"{path} holds Python objects other than tensors, or is damaged. Such "
            "objects can run code, and so are never loaded. Save only tensors, as in "
            'torch.save({"X": torch.as_tensor(X), "y": torch.as_tensor(y)}, "data.pt").'
        ) from None

    if not isinstance(content, dict):
        content = {path.stem: content}
    return _group_of(content, torch, path, _DEEPEST)


def _safe_torch(path: Path) -> ModuleType:
    advice = 'Run: pip install "torch>=2.6"'
    try:
        torch = import_module("torch")
    except ImportError as error:
        raise_if_out_of_memory(error)
        raise InputError(f"Reading {path} needs torch. {advice}") from None

    version = tuple(int(part) for part in torch.__version__.split(".")[:2])
    if version < _SAFE_VERSION:
        raise InputError(
            f"torch {torch.__version__} could run code from {path} in loading it. "
            f"{advice}"
        )
    return torch


def _group_of(
    content: dict[Any, Any], torch: ModuleType, path: Path, depth: int
) -> Group:
    group: Group = {}
    for key, value in content.items():
        if isinstance(value, torch.Tensor):
            check_count(value.numel(), path)
            group[str(key)] = _as_array(value, torch)
        elif isinstance(value, list | tuple) and _are_plain_values(value):
            group[str(key)] = np.array(value)
        elif isinstance(value, list | tuple) and depth:
            entries = {f"{key}_{place}": entry for place, entry in enumerate(value)}
            group |= _group_of(entries, torch, path, depth - 1)
        elif isinstance(value, dict) and depth:
            group[str(key)] = _group_of(value, torch, path, depth - 1)
    return group


def _are_plain_values(values: list[Any] | tuple[Any, ...]) -> bool:
    return all(isinstance(value, int | float | str) for value in values)


def _as_array(tensor: Any, torch: ModuleType) -> Any:
    tensor = tensor.detach().to_dense()
    if tensor.is_floating_point() and tensor.dtype != torch.float64:
        tensor = tensor.float()  # NumPy has no bfloat16
    return tensor.numpy()
