"""What becomes of the gaps in a file's points."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from sscomp_cli.errors import InputError
from sscomp_cli.features.gaps import fill_gaps
from sscomp_cli.numerics.arrays import dense
from sscomp_cli.readers.options import FILL_HINT, PointFile, ReadOptions, check_count


def without_gaps(found: PointFile, path: Path, options: ReadOptions) -> PointFile:
    """Finite points. If gaps are allowed, those with nothing observed are set aside, and so are such columns."""
    values = found.points.data if sparse.issparse(found.points) else found.points
    if np.isinf(values).any():
        row, column = (int(places[0]) for places in (abs(found.points) == np.inf).nonzero())
        raise InputError(f"{path}: point {row + 1}, feature {column + 1} is {found.points[row, column]}. Correct it.")
    if options.no_data is None and not np.isnan(values).any():
        return found
    check_count(found.points.shape[0] * found.points.shape[1], path)
    points = dense(found.points)
    is_gap = np.isnan(points)
    if options.no_data is not None:
        with np.errstate(over="ignore"):  # the file may have held it as float32
            is_marked = (points == options.no_data) | (points == float(np.float32(options.no_data)))
        found.notes.append(f"{is_marked.sum():,} entries are {options.no_data:g}, which means no data.")
        is_gap |= is_marked
    rows, columns = (np.asarray(~is_gap.all(axis=axis)) for axis in (1, 0))
    refused = is_gap & rows[:, None] & columns if options.takes_gaps() else is_gap
    if options.missing is None and refused.any():
        row, column = divmod(int(refused.argmax()), refused.shape[1])
        raise InputError(
            f"{path}: point {row + 1}, feature {column + 1} is a gap (NaN, no data, or a track's 0, 0, 0), of "
            f"{is_gap.sum():,} in all. {FILL_HINT}"
        )
    found = replace(found, points=np.where(is_gap, np.nan, points))
    if not rows.all():
        found.notes.append(f"{np.sum(~rows):,} points have nothing observed. They get cluster -1, and are not scored.")
        found = found.only(rows)
    if rows.any() and not columns.all():
        first = found.feature_name(int(columns.argmin()))
        found.notes.append(f"Left out {np.sum(~columns):,} column(s) with nothing observed, such as {first!r}.")
        names = [found.feature_name(place) for place in np.flatnonzero(columns).tolist()]
        found = replace(found, points=found.points[:, columns], feature_names=names, image_shape=None)
    if not refused.any():
        return found
    filled, report = fill_gaps(found.points, return_report=True)
    found.notes.append(str(report))
    return replace(found, points=filled, unfilled=found.points)
