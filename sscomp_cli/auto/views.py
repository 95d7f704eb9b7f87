"""The ways in which `auto` looks at the points, and each point's neighbours in them."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from sscomp_cli.auto.positions import Frame, frame_of
from sscomp_cli.numerics.arrays import Array, Matrix, unit_rows
from sscomp_cli.numerics.copies import Copies, distinct, find_copies
from sscomp_cli.numerics.principal import leading_coordinates
from sscomp_cli.search.cosines import strongest_cosines, whitened

Kind = Literal["directions", "z-scores"]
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
}


class Space(NamedTuple):
    """A float32 row for each point that is distinct in it: principal coordinates of unit points, or a frame's rows."""

    rows: Array
    copies: Copies | None = None
    frame: Frame | None = None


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
    frame = frame or frame_of(points)
    return Space(distinct(frame.rows(points), copies), copies, frame)


def spaces_of(points: Matrix, n_clusters: int, seed: int) -> dict[Kind, Space]:
    return {kind: space_of(kind, points, n_clusters, seed) for kind in get_args(Kind)}


def neighbours_in(view: View, rows: Array, n_clusters: int, growth: float = 1) -> Neighbours:
    """``growth`` is how many times more points there are than the view was chosen on. With more, it goes local."""
    if view.kind == "directions":
        rows = rows[:, : view.span * n_clusters or None]
        squares = np.einsum("ij,ij->j", rows, rows, dtype=np.float64)
        weight = (
            squares[min(len(squares) - 1, view.span * n_clusters // 4)] + 1e-9 if view.span else view.weight * growth
        )
        rows = whitened(rows, squares, weight)
    return Neighbours(*strongest_cosines(rows, _N_NEIGHBOURS, local=growth > 1))
