"""The ways in which `auto` looks at the points, and each point's neighbours in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np

from sscomp_cli.auto.coding import code_lengths, savings
from sscomp_cli.auto.positions import DIMENSIONS, Frame, frame_of
from sscomp_cli.numerics.arrays import Array, Matrix, inverse_or_zero, row_norms, unit_rows
from sscomp_cli.numerics.copies import Copies, distinct, find_copies
from sscomp_cli.numerics.principal import leading_coordinates
from sscomp_cli.search.cosines import strongest_cosines, whitened

Kind = Literal["directions", "z-scores", "positions"]
_N_NEIGHBOURS = 36


class View(NamedTuple):
    """Directions are whitened with a ridge ``weight``; or cut to ``span`` for each cluster, and then whitened."""

    kind: Kind = "directions"
    weight: float = 0
    span: int = 0


VIEWS = {
    **{f"ridge {weight:g}": View(weight=weight) for weight in (0.1, 1, 10)},
    **{f"{span}k directions": View(span=span) for span in (4, 8)},
    "z-scores": View("z-scores"),
    "positions": View("positions"),  # z-scores would give the noise among principal components the weight of the first
}


@dataclass(frozen=True)
class Space:
    """A float32 row for each point that is distinct in it: principal coordinates of unit points, or a frame's rows."""

    rows: Array
    copies: Copies | None = None
    frame: Frame | None = None

    @cached_property
    def leading_rows(self) -> Array:
        """The rows on which partitions are scored."""
        if self.frame or self.rows.shape[1] <= DIMENSIONS:
            return self.rows
        rows = self.rows[:, :DIMENSIONS]
        return rows * inverse_or_zero(row_norms(rows)).astype(np.float32)[:, None]

    def code_of(self, labels: Array) -> Array:
        """The `code_lengths` of the distinct points, since copies would give each other away."""
        return code_lengths(self.leading_rows, distinct(labels, self.copies))

    def savings(self, codes: list[Array]) -> Array:
        return savings(self._undivided_code, codes)

    @cached_property
    def _undivided_code(self) -> Array:
        return code_lengths(self.leading_rows, np.zeros(len(self.rows), int))


class Neighbours(NamedTuple):
    columns: Array
    cosines: Array


def space_of(kind: Kind, points: Matrix, n_clusters: int, seed: int, frame: Frame | None = None) -> Space:
    """Copies are merged, since they would link only to each other, unless that leaves too few points."""
    if kind == "directions":
        points = unit_rows(points)
    copies = find_copies(points, affine=kind != "directions")
    if copies and len(copies.firsts) < max(2, n_clusters):
        copies = None
    if kind == "directions":
        return Space(leading_coordinates(distinct(points, copies), np.random.default_rng(seed)), copies)
    frame = frame or frame_of(points, standardise=kind == "z-scores")
    return Space(distinct(frame.rows(points), copies), copies, frame)


def spaces_of(points: Matrix, n_clusters: int, seed: int) -> dict[Kind, Space]:
    return {kind: space_of(kind, points, n_clusters, seed) for kind in get_args(Kind)}


def rows_in(view: View, rows: Array, n_clusters: int, growth: float = 1) -> Array:
    """A space's rows as the view sees them. ``growth`` is how many times more there are than it was chosen on."""
    if view.kind == "directions":
        n_directions = view.span * n_clusters
        rows = rows[:, :n_directions] if view.span else rows
        squares = np.einsum("ij,ij->j", rows, rows, dtype=np.float64)
        # A cut view damps the strongest quarter of its directions.
        weight = squares[min(len(squares) - 1, n_directions // 4)] + 1e-9 if view.span else view.weight * growth
        rows = whitened(rows, squares, weight)
    return rows


def neighbours_in(view: View, rows: Array, n_clusters: int, growth: float = 1) -> Neighbours:
    """With more points than the view was chosen on, the search goes local."""
    rows = rows_in(view, rows, n_clusters, growth)
    return Neighbours(*strongest_cosines(rows, _N_NEIGHBOURS, local=growth > 1))
