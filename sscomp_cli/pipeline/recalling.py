"""What the cache keeps of a fit, so that a later command can correct it.

A file of labels holds neither the fit's view of the points nor its rule for outliers,
and seldom its confidence. Without them, even a new name for a cluster would change the
other outputs.
"""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sscomp_cli.auto.views import View
from sscomp_cli.errors import InputError
from sscomp_cli.methods.fitted import FittedMethod, Transform
from sscomp_cli.methods.given import GivenClusters, untouched
from sscomp_cli.methods.predictors import Predictor
from sscomp_cli.numerics.arrays import Array, Matrix
from sscomp_cli.pipeline.fitting import Clustering
from sscomp_cli.pipeline.members import fingerprints_of
from sscomp_cli.pipeline.model import KINDS
from sscomp_cli.pipeline.model_file import FORMAT_VERSION, read_model, write_model
from sscomp_cli.system.folders import cache_folder
from sscomp_cli.system.shortage import raise_if_out_of_memory

_MOST_KEPT = 50  # fits; the oldest are deleted
_SAMPLE = 1000  # items, by which the data is known
_LEAST_AGREEMENT = 0.9  # with a fit, if every one of its clusters was touched
_UNKNOWN = -1.0  # in place of a confidence of NaN, which a model's file cannot hold


@dataclass(eq=False, repr=False)
class RecalledFit:
    """An `EarlierFit` from the cache. It has a predictor only if a model was saved."""

    labels_: Array
    labels_file: str
    steps: list[Transform]
    saved_predictor: Predictor | None
    n_asked: int | None
    view: View
    confidence: Array
    outlier_scores: Array | None
    outliers: float

    def own_steps(self) -> list[Transform]:
        return self.steps

    def predictor(self) -> Predictor | None:
        return self.saved_predictor

    def n_clusters_asked(self) -> int | None:
        return self.n_asked

    def view_of_points(self) -> View:
        return self.view

    def graph_of_points(self) -> Matrix | None:
        return None

    def confidence_per_point(self) -> Array:
        return np.where(self.confidence == _UNKNOWN, np.nan, self.confidence)

    def outlier_score_per_point(self) -> Array | None:
        return self.outlier_scores

    def outlier_share(self) -> float:
        return self.outliers


_KINDS = KINDS | {"fit": RecalledFit, "view": View}


def remember(
    result: Clustering, labels_file: Path, *, shows_confidence: bool, has_model: bool
) -> None:
    """Keep what the job has worked out anyway. A cache that is full does no harm."""
    estimator = result.estimator
    if isinstance(estimator, GivenClusters):
        if estimator.repeats_earlier_command() and not has_model:
            return
        scores = estimator.carried_outlier_scores()
    else:
        scores = estimator.outlier_score_per_point()
    predictor = None
    if has_model:
        predictor = result.model.predictor

    confidence = _confidence_at_hand(estimator, shows_confidence)
    fit = RecalledFit(
        labels_=estimator.labels_,
        labels_file=_spelt(labels_file),
        steps=estimator.own_steps(),
        saved_predictor=predictor,
        n_asked=estimator.n_clusters_asked(),
        view=estimator.view_of_points(),
        confidence=np.nan_to_num(confidence, nan=_UNKNOWN),
        outlier_scores=scores,
        outliers=estimator.outlier_share(),
    )
    data = _name_of_data(result.points)
    name = _digest(fit.labels_file.encode() + fit.labels_.tobytes())
    with suppress(OSError, InputError):
        write_model(fit, _folder() / f"{data}-{name}", _KINDS)
        for file in _newest_first("*")[_MOST_KEPT:]:
            file.unlink()


def _confidence_at_hand(estimator: FittedMethod, is_shown: bool) -> Array:
    """A confidence that no output shows is left as NaN, if it would be slow to get."""
    if not is_shown:
        if isinstance(estimator, GivenClusters):
            return estimator.carried_confidence()
        if isinstance(estimator.graph_of_points(), np.ndarray):
            return np.full(len(estimator.labels_), np.nan)
    return estimator.confidence_per_point()


def recall(points: Matrix, labels: Array, labels_file: Path) -> RecalledFit | None:
    """The fit to these points that the ``labels`` most likely come from, if any does.

    The file of labels may have been edited, renamed or saved in another format. Of
    fits that agree with it equally, one that wrote this file wins, and then the newest.
    """

    def agreement(fit: RecalledFit) -> float:
        return float(np.mean(fit.labels_ == labels))

    def could_be_origin(fit: RecalledFit) -> bool:
        keeps_a_cluster = untouched(fit.labels_, labels)[labels >= 0].any()
        return bool(keeps_a_cluster) or agreement(fit) >= _LEAST_AGREEMENT

    def likelihood(fit: RecalledFit) -> tuple[float, bool]:
        return agreement(fit), fit.labels_file == _spelt(labels_file)

    files = _newest_first(f"{_name_of_data(points)}-*")
    fits = filter(None, map(_read, files))
    return max(filter(could_be_origin, fits), key=likelihood, default=None)


def _read(file: Path) -> RecalledFit | None:
    """None for a file that is damaged, or of another release."""
    try:
        return read_model(file, {FORMAT_VERSION: _KINDS})
    except Exception as error:
        raise_if_out_of_memory(error)
        return None


def _name_of_data(points: Matrix) -> str:
    """The same for the same points, as far as a sample's first seven digits tell."""
    stride = points.shape[0] // _SAMPLE + 1
    sample = fingerprints_of(points[::stride].astype(np.float64), is_rounded=True)
    return _digest(sample.tobytes() + str(points.shape).encode())


def _newest_first(pattern: str) -> list[Path]:
    try:
        files = [file for file in _folder().glob(pattern) if file.suffix != ".part"]
        return sorted(files, key=lambda file: file.stat().st_mtime_ns, reverse=True)
    except OSError:  # another command has just deleted one
        return []


def _folder() -> Path:
    return cache_folder() / "fits"


def _spelt(path: Path) -> str:
    return ascii(os.fspath(path.resolve()))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
