"""What is known once a file's items have clusters: found, given or corrected."""

import html
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from sscomp_cli import metrics
from sscomp_cli.errors import InputError
from sscomp_cli.features.pca import UncentredPCA
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.fitted import FittedMethod, HasVerdict
from sscomp_cli.methods.given import GivenClusters
from sscomp_cli.numerics.arrays import Array, Matrix
from sscomp_cli.numerics.dimension import fitting_dimension
from sscomp_cli.pipeline import arguments
from sscomp_cli.pipeline.edits import Edits, Merges, edits_of
from sscomp_cli.pipeline.likeness import likeness_of, ranges_of
from sscomp_cli.pipeline.members import Ids, members_of
from sscomp_cli.pipeline.method import fit
from sscomp_cli.pipeline.model import Model, request_of
from sscomp_cli.pipeline.options import FileOptions
from sscomp_cli.pipeline.preparation import Featured
from sscomp_cli.pipeline.profile import profile_of
from sscomp_cli.pipeline.rows import Assignment, Output
from sscomp_cli.pipeline.steps import Step
from sscomp_cli.readers import Source
from sscomp_cli.readers.items import Partition
from sscomp_cli.system.notices import Notice, NoticeKind
from sscomp_cli.system.validation import located

# The options that say nothing of a later file.
_OF_ONE_FILE = {"labels", "id", "known", "clusters", "ignore", "keep", "skip_rows"}


class Map(Protocol):
    """What the table needs of the explorer's `Layout`, which lies a layer above."""

    @property
    def places(self) -> Array: ...


@dataclass(eq=False, repr=False)
class Clustering:
    """What `cluster_file` returns. In a notebook it shows its profile.

    Attributes
    ----------
    table : DataFrame
        What ``sscomp cluster`` writes to ``labels.csv``.
    labels_ : array
        Its column ``cluster``.
    profile : DataFrame
        What ``--profile`` writes: a row for each cluster.
    estimator : estimator
        The fitted method, with its own attributes. They cover only the items that gave
        a point. For given or corrected clusters, it has ``labels_``, ``bases_`` and
        ``predict``, and no verdict.
    notes : list of str
        Every choice that was made in reading the file.
    """

    featured: Featured
    options: FileOptions
    output: Output
    reduction: UncentredPCA | None
    points: Matrix  # as the estimator saw them
    estimator: FittedMethod
    partition: Partition
    splitter: Callable[[int], Clusterer]  # makes the method, for so many parts
    seed: int = 0
    details: bool = False
    warnings: list[Notice] = field(default_factory=list)
    layout: Map | None = None  # the map, if its coordinates were asked for

    @cached_property
    def table(self) -> pd.DataFrame:
        assignment = Assignment(self.partition.labels)
        if self.layout is not None:
            assignment = assignment._replace(places=self.layout.places)
        if self.details:
            scores = self.estimator.outlier_score_per_point()
            if scores is None:
                scores = np.full(self.points.shape[0], np.nan)
            assignment = assignment._replace(
                confidence=self.estimator.confidence_per_point(), outlier_scores=scores
            )
        return self.output.table(self.featured.items, assignment, self.names)

    @cached_property
    def profile(self) -> pd.DataFrame:
        return profile_of(self.featured, self.partition)

    @property
    def labels_(self) -> Array:
        return self.table["cluster"].to_numpy()

    @property
    def notes(self) -> list[str]:
        return self.featured.items.reading.notes

    @property
    def names(self) -> list[str]:
        """By the clusters' numbers, up to the last that has one."""
        names = self.partition.names
        last = max(names, default=-1)
        return [names.get(number, "") for number in range(last + 1)]

    @property
    def verdict(self) -> str | None:
        """Only `auto` gives one, and only on several clusters that it found itself."""
        if isinstance(self.estimator, HasVerdict) and len(self.partition.sizes()) > 1:
            return self.estimator.verdict_
        return None

    def predict(self, source: Source, **flags: Any) -> pd.DataFrame:
        """Label new data, as the saved model would.

        It takes the keywords of `Model.predict`.
        """
        request = request_of(source, **flags)  # checked before the model is made
        return self.model.answer(request)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, for `load_model` or ``sscomp predict``.

        The file holds samples of the fitted data.
        """
        path = arguments.PATH.checked("path", path)  # before the model is made
        self.model.save(path)

    def revised(
        self,
        *,
        merge: Merges | None = None,
        split: Mapping[int, int] | None = None,
        names: Mapping[int, str] | None = None,
    ) -> "Clustering":
        """Merge, split and name clusters.

        No other point moves, and this clustering stays as it is.

        Parameters
        ----------
        merge : list of lists of int, optional
            Each list becomes one cluster, with the smallest of its numbers.
        split : mapping of int to int, optional
            A cluster, and the number of its parts. The largest keeps its number, and
            the others get new ones.
        names : mapping of int to str, optional
            They reach the table, the profile and `predict`. An empty one removes a
            cluster's name.

        Returns
        -------
        Clustering
            The corrected one.
        """
        result = self.edited(edits_of(merge, split, names))
        for notice in result.warnings:
            if notice not in self.warnings:
                notice.issue()
        return result

    def edited(self, edits: Edits) -> "Clustering":
        edits.check(self.partition.sizes())
        notices: list[Notice] = []
        partition = edits.applied(self.partition, partial(self._parts, notices=notices))
        if not edits.merges and not edits.splits:
            return replace(self, partition=partition)

        labels = self.featured.items.of_points(partition.labels)
        estimator = GivenClusters(
            random_state=self.seed, outliers=self.estimator.outlier_share()
        )
        estimator.adopt(self.points, labels, earlier=self.estimator)
        return replace(self, estimator=estimator, partition=partition, warnings=notices)

    def _parts(self, number: int, count: int, notices: list[Notice]) -> list[Array]:
        """The items of each part of a cluster, the largest part first.

        Members that the method cannot place are in no part. So they keep the cluster's
        number, as the largest part does. The method's warnings join ``notices``.
        """
        rows = np.flatnonzero(self.estimator.labels_ == number)
        with located(f"Cluster {number} cannot be split in {count}."):
            if len(rows) < count:
                raise InputError(f"Only {len(rows)} of its items give a point.")
            method = self.splitter(count)
            fit_notices = fit(method, self.points[rows])
            parts = [rows[method.labels_ == part] for part in range(count)]
            parts.sort(key=len, reverse=True)
            if not len(parts[-1]):
                raise InputError("Too few of its points differ.")

        for notice in fit_notices:
            if notice.kind is not NoticeKind.NO_CLUSTER:
                notices.append(notice.after(f"In splitting cluster {number}:"))
        item_numbers = self.featured.items.item_numbers()
        return [item_numbers[part] for part in parts]

    def findings(self) -> list[str]:
        lines = self.estimator.findings()
        if self.details and isinstance(self.estimator, GivenClusters):
            return [*lines, self.estimator.note_on_confidence()]
        if self.details:
            return lines
        hidden = self.estimator.technicalities()
        return [line for line in lines if line not in hidden]

    def truth(self) -> Array | None:
        """The true classes that can be scored.

        A point whose class was known to the fit has none.
        """
        identity = self.featured.items.identity
        if identity.labels is None:
            return None
        truth = np.ma.asarray(identity.labels)
        if identity.known is not None:
            truth = np.ma.masked_where(identity.known >= 0, truth)
        if not truth.count():
            return None
        return truth

    def scores(self) -> dict[str, float]:
        truth = self.truth()
        if truth is None:
            return {}
        if self.details:
            return metrics.evaluate(self.estimator, truth)
        return metrics.label_scores(self.estimator.labels_, truth)

    @cached_property
    def dimensions(self) -> dict[int, int]:
        """The dimension of each cluster that a subspace fits."""
        points = self.estimator.as_seen(self.points)
        dimensions = {}
        for number in self.partition.sizes():
            dimension = fitting_dimension(points[self.estimator.labels_ == number])
            if dimension:
                dimensions[number] = dimension
        return dimensions

    @cached_property
    def model(self) -> Model:
        """Made on first use, since describing the clusters takes a while."""
        estimator = self.estimator
        placed = np.flatnonzero(estimator.labels_ >= 0)
        if len(placed) < 2:
            raise InputError(
                "Hardly a point has a cluster, so there is no model to keep. Change "
                "the method's settings."
            )

        likeness = likeness_of(estimator.as_seen(self.points), placed, estimator)
        stray_limit = None
        if estimator.outlier_share():
            stray_limit = float(likeness.own_scores.max())

        items = self.featured.items
        reading = self.options.for_reader().model_dump(exclude=_OF_ONE_FILE)
        reading |= items.reading.settled.as_options()
        return Model(
            reading=reading,
            suffix=self.output.suffix,
            steps=self._all_steps(),
            predictor=estimator.predictor(),
            likeness=likeness,
            stray_limit=stray_limit,
            members=members_of(self.featured.content, estimator.labels_),
            names=self.names,
            ids=Ids(items.identity.id_title, items.identity.id_column),
            ranges=ranges_of(items, self.featured.content),
        )

    def _all_steps(self) -> list[Step]:
        steps = list(self.featured.steps)
        if self.reduction is not None:
            steps.append(self.reduction)
        steps += self.estimator.own_steps()
        return steps

    def __repr__(self) -> str:
        return f"{self._summary()}\n{self.profile!r}"

    def _repr_html_(self) -> str:
        summary = html.escape(self._summary())
        table = self.profile.to_html(index=False, max_rows=60, max_cols=20, border=0)
        # These keep a notebook from reading text between two dollar signs as a formula.
        classes = "tex2jax_ignore mathjax_ignore"
        return f'<div class="{classes}"><p>{summary}</p>{table}</div>'

    def _summary(self) -> str:
        n_clusters = len(self.partition.sizes())
        noun = "cluster" if n_clusters == 1 else "clusters"
        summary = f"{len(self.partition.labels):,} items in {n_clusters:,} {noun}"
        if self.verdict:
            return f"{summary}, which are {self.verdict}."
        return f"{summary}."
