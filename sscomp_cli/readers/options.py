"""How to read a user's file, what comes out, and the limits on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveInt
from scipy import sparse

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, Matrix

FILL_HINT = "--missing fill (in a config, `missing: fill`) fills gaps from the other entries."
MAX_VALUES = 500_000_000  # 4 GB as float64
MAX_TEXT_BYTES = 2 * 10**9
MAX_EXPANDED_BYTES = 4 * 10**9


class ReadOptions(BaseModel):
    """Each is a flag of `sscomp cluster` and a key of a config's `file` data set."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    labels: str | int | None = None
    variable: str | None = None
    sheet: str | None = None
    points: Literal["rows", "columns", "pixels", "tracks", "subjects"] | None = None
    ignore: list[str | int] = []
    keep: list[str | int] = []
    skip_rows: list[PositiveInt] = []
    header: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    image_size: Annotated[list[PositiveInt], Field(min_length=2, max_length=2)] | None = None
    missing: Literal["fill"] | None = None
    no_data: float | None = None
    text: str | int | None = None
    model: str | None = None
    features: Literal["pixels", "colour", "scatnet", "kymatio"] = "pixels"

    def takes_gaps(self) -> bool:
        return self.missing is not None or self.no_data is not None


@dataclass(frozen=True)
class PointFile:
    points: Matrix
    labels: Array | None = None  # masked where a point is unlabelled
    notes: list[str] = field(default_factory=list)  # every choice that was made on the user's behalf
    places: dict[str, list[Any]] = field(default_factory=dict)  # columns for the output: files, or pixels
    ids: list[list[str]] = field(default_factory=list)  # each a way to name the points, on which labels can be joined
    image_shape: tuple[int, ...] | None = None  # height and width, if the points are flattened images
    feature_names: list[str] = field(default_factory=list)
    n_left_out: int = 0  # rows or images that could have been points
    texts: Array | None = None
    pictures: Array | None = None  # their paths, or their pixels
    kept: Array | None = None  # which of the file's points are here, if not all. The places and ids are of all

    unfilled: Array | None = None  # the points with their gaps, if these were filled

    def only(self, is_kept: Array) -> "PointFile":
        parts = {name: getattr(self, name) for name in ("points", "labels", "texts", "pictures")}
        parts = {name: part[is_kept] for name, part in parts.items() if part is not None}
        return replace(self, **parts, kept=np.array(self.spread(is_kept, False)))

    def spread(self, values: Array, filler: Any) -> list[Any]:
        """From a value for each point that is here, one for each of the file's."""
        found = iter(values.tolist())
        return list(found) if self.kept is None else [next(found) if is_kept else filler for is_kept in self.kept]

    def names(self) -> list[str]:
        """Each point's id, or else its number from 1."""
        size = self.points.shape[0] if self.kept is None else len(self.kept)
        return next((ids for ids in self.ids if len(set(ids)) > 0.9 * size), [str(row + 1) for row in range(size)])

    def feature_name(self, place: int) -> str:
        return self.feature_names[place] if self.feature_names else f"column {place + 1}"


def check_count(n_values: int, path: Path, limit: int | None = None) -> None:
    if n_values > (limit := min(limit or MAX_VALUES, MAX_VALUES)):
        raise InputError(
            f"{path} holds {n_values:,} values, and the limit is {limit:,}. Reduce the dimension or take a "
            "sample; the Python estimators have no such limit."
        )


def sized(array: Matrix, path: Path) -> Matrix:
    """The array, in CSR form if it is sparse, once it is known to be within the limit."""
    if not sparse.issparse(array):
        check_count(array.size, path)
        return array
    check_count(max(array.nnz, 10 * max(array.shape)), path)  # even empty rows and columns take memory
    if hasattr(array, "check_format"):
        with damage_reported(path):
            array.check_format()  # compiled code trusts the indices
    return sparse.csr_array(array)


def check_expansion(n_bytes: int, path: Path, limit: int = MAX_EXPANDED_BYTES) -> None:
    if n_bytes > limit:
        raise InputError(
            f"{path} expands to more than the limit of {limit / 1e9:.3g} GB. Save only the points and their labels, "
            "uncompressed, as .npy."
        )


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception as error:  # the libraries raise nearly every type on a damaged file
        if "object" in str(error).lower() and isinstance(error, ValueError):
            raise InputError(
                f"{path} holds Python objects, and pickles are never opened. Save plain arrays: numbers with "
                "astype(float), and text labels with astype(str)."
            ) from None
        raise InputError(f"{path} is truncated, damaged or not what its name says ({error}). Save it again.") from None


def column_number(reference: str | int, width: int, path: Path) -> int:
    """The index of a column that is given counting from 1, or from -1 at the end."""
    number = int(reference)
    if not 1 <= abs(number) <= width:
        raise InputError(f"{path} has no column {number}. Its columns are 1 to {width}, or -1 for the last.")
    return number - 1 if number > 0 else width + number


def is_number(reference: str | int) -> bool:
    return str(reference).removeprefix("-").isdecimal()
