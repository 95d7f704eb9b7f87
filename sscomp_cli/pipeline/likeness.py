"""How like the fitted points a new point is, and a new batch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import hypergeom

from sscomp_cli.auto.positions import Frame
from sscomp_cli.auto.trust import CLOSEST, outlier_scores
from sscomp_cli.auto.views import Directions, projection_of
from sscomp_cli.methods.fitted import FittedMethod
from sscomp_cli.numerics.arrays import Array, Matrix, dense, row_norms
from sscomp_cli.readers.items import Items
from sscomp_cli.search.neighbours import strongest_neighbours
from sscomp_cli.system.text import listed_names

_SAMPLE = 2000
_MOST_TUNED_ON = 10_000  # `auto` chooses its ridge for about so many points at most
_SAME_POINT = 1 - 1e-6  # a cosine
_ROUNDING = 1e-5  # of a score
_STRANGE = 0.05  # the share of the fitted points that counts as strange
_NOTABLE = 0.25  # the share of a batch that must be strange for a warning
_TAIL = 0.01  # the share of a fitted column that lies beyond each end of its range
_FALSE_ALARM = 1e-3  # the chance of a warning on a batch that is like the fitted data


class Likeness(NamedTuple):
    """A sample of the fitted points, in the fit's own view."""

    projection: Directions | Frame
    rows: Matrix
    reach: float  # twice the length of the longest fitted point
    own_scores: Array

    def scores(self, points: Matrix) -> Array:
        """Outlier scores, as a fit gives them.

        A view may be blind to length, so the cosines shrink beyond the reach.
        """
        count = min(CLOSEST + 1, self.rows.shape[0])
        rows = self.projection.rows(points)
        _, cosines = strongest_neighbours(rows, count, self.rows)
        cosines = np.abs(cosines)

        is_itself = cosines[:, :1] > _SAME_POINT
        with_others = np.where(is_itself, cosines[:, 1:], cosines[:, :-1])
        shrinkage = self.reach / np.maximum(self.reach, row_norms(points))
        return outlier_scores(with_others * shrinkage[:, None])


def likeness_of(points: Matrix, members: Array, estimator: FittedMethod) -> Likeness:
    """``members`` are the rows of the points that have a cluster."""
    drawn = np.random.default_rng(0).permutation(members)[:_SAMPLE]
    sample = points[np.sort(drawn)]

    n_clusters = len(np.unique(estimator.labels_[members]))
    growth = sample.shape[0] / min(len(members), _MOST_TUNED_ON)
    projection = projection_of(estimator.view_of_points(), sample, n_clusters, growth)

    unscored = Likeness(
        projection=projection,
        rows=projection.rows(sample),
        reach=2 * row_norms(points)[members].max(),
        own_scores=np.empty(0),
    )
    return unscored._replace(own_scores=unscored.scores(sample))


def warning_on(
    scores: Array, own_scores: Array, columns: Sequence[str] = ()
) -> str | None:
    """A warning, if notably more new points are strange than fitted ones.

    The two shares are compared by Fisher's test. ``columns`` are those that drifted.
    """
    limit = np.quantile(own_scores, 1 - _STRANGE) + _ROUNDING
    n_new = len(scores)
    n_new_strange = int(np.sum(scores > limit))
    n_all = n_new + len(own_scores)
    n_all_strange = n_new_strange + int(np.sum(own_scores > limit))
    p_value = hypergeom.sf(n_new_strange - 1, n_all, n_all_strange, n_new)

    if n_new_strange < _NOTABLE * n_new or p_value >= _FALSE_ALARM:
        return None
    advice = "Check the columns and their units, or fit again."
    if columns:
        advice = (
            f"Many values are outside the fitted range in {listed_names(columns)}. "
            "Check the units there, or fit again."
        )
    return (
        f"This data is unlike the fitted data: {n_new_strange / n_new:.0%} of its "
        f"points lie further from the fitted ones than {1 - _STRANGE:.0%} of those do "
        f"from each other. Their clusters may mean little. {advice}"
    )


def ranges_of(items: Items, content: Matrix) -> Array | None:
    """Two rows, between which nearly all of each fitted column lies.

    Texts, pictures and sparse counts have no columns that are worth naming.
    """
    if items.digests is not None or items.pictures is not None:
        return None
    if sparse.issparse(content):
        return None
    stride = len(content) // _SAMPLE + 1
    ranges = pd.DataFrame(content[::stride]).quantile([_TAIL, 1 - _TAIL])
    return ranges.fillna(0).to_numpy()


def drifted_columns(items: Items, ranges: Array | None) -> list[str]:
    """The columns with many values outside the fitted ``ranges``, the worst first."""
    if ranges is None:
        return []
    stride = items.points.shape[0] // _SAMPLE + 1
    values = dense(items.points[::stride])
    lowest, highest = ranges
    shares = np.mean((values < lowest) | (values > highest), axis=0)
    worst_first = np.argsort(-shares, kind="stable")[: np.sum(shares >= _NOTABLE)]
    return [items.feature_name(place) for place in worst_first.tolist()]
