"""Clustering a user's file, for the command line and for Python alike."""

import os
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sscomp_cli import methods
from sscomp_cli.device.choosing import checked_name, find_device, note_processor
from sscomp_cli.device.handle import Device
from sscomp_cli.errors import InputError
from sscomp_cli.explorer import Commands
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.code import names_code
from sscomp_cli.methods.given import GivenClusters
from sscomp_cli.numerics.arrays import Matrix
from sscomp_cli.pipeline import arguments
from sscomp_cli.pipeline.edits import Edits, Merges, edits_of
from sscomp_cli.pipeline.fitting import Clustering
from sscomp_cli.pipeline.method import ClusterCount, estimator_for, fit, reduced
from sscomp_cli.pipeline.options import FileOptions, from_keywords
from sscomp_cli.pipeline.preparation import featured
from sscomp_cli.pipeline.recalling import recall, remember
from sscomp_cli.pipeline.rows import Copy, Output
from sscomp_cli.pipeline.targets import Target, Targets, files_of, targets_of
from sscomp_cli.pipeline.writing import (
    check_holds_no_work,
    check_keeps_columns,
    csv_content,
)
from sscomp_cli.readers import Source, path_of, read_items, with_clusters
from sscomp_cli.readers.given_clusters import our_labels_file
from sscomp_cli.readers.given_values import in_order_of_items
from sscomp_cli.readers.items import Items, Partition
from sscomp_cli.readers.label_file import LabelFile
from sscomp_cli.readers.tables.frames import as_pandas
from sscomp_cli.system.arguments import SCHEDULER
from sscomp_cli.system.notices import Notice, collecting
from sscomp_cli.system.outputs import (
    Content,
    is_edited,
    job_name,
    text_content,
    write_all,
)

if TYPE_CHECKING:
    from sscomp_cli.experiments.execution.dask_pool import DaskPool
    from sscomp_cli.explorer.layout import Layout

Result = TypeVar("Result")

_MOST_CHECKED = 10**6  # clusters that edits are checked against before the fit
_LIKE_CHANCE = (
    "These clusters suit the points hardly better than shuffled ones. Were their rows "
    "sorted without ids, or made for another file?"
)


class Observer:
    """Is told how a job goes. This one keeps quiet, and the command line's prints."""

    def has_read(self, items: Items, path: Path) -> None:
        pass

    def will_fit(self, estimator: Clusterer, shape: tuple[int, int]) -> None:
        pass

    def tell(self, message: str) -> None:
        pass

    def run(self, work: Callable[[], Result]) -> Result:
        return work()


@dataclass(kw_only=True)
class Job:
    """The flags of `sscomp cluster`, apart from those for reading and writing."""

    n_clusters: ClusterCount | None
    method: str
    settings: dict[str, Any]
    pca: int | None
    outliers: float | None
    seed: int
    id: str | int | None
    known: str | int | None
    clusters: Any  # a file, a column, an array or a Series
    shown: str | None = None  # the digest that the given clusters must have
    edits: Edits
    copy: Copy
    details: bool
    map: bool
    scheduler: str | None
    device: str | None

    def run(
        self, source: Source, options: FileOptions, targets: Targets, observer: Observer
    ) -> Clustering:
        """Read, fit and edit. Nothing is written yet.

        Whatever can be refused is refused before the features and the fit.
        """
        device = self._found_device()
        estimator = self._estimator()
        path = path_of(source)
        self._check_targets(targets, path, options, estimator)

        with self._workers(estimator) as pool:
            items = self._read(source, options)
            output = Output(items, source, self.copy)

            found = featured(items, path, options, device=device)
            items = found.items
            observer.has_read(items, path)
            with collecting() as device_notices:
                reduction, points = observer.run(
                    lambda: reduced(items.points, self.pca, device)
                )
                if isinstance(estimator, GivenClusters):
                    note_processor("Taking given clusters", device)

            if isinstance(estimator, GivenClusters):
                partition, notices = self._adopt(estimator, items, points, observer)
            else:
                partition, notices = self._fit(estimator, items, points, pool, observer)

        splitter = partial(
            estimator_for, self.method, self.settings, self.seed, device=self.device
        )
        unedited = Clustering(
            featured=found,
            options=options,
            output=output,
            reduction=reduction,
            points=points,
            estimator=estimator,
            partition=partition,
            splitter=splitter,
            seed=self.seed,
            details=self.details,
            warnings=device_notices + notices,
        )
        return self._finished(unedited, targets, observer)

    def write(
        self,
        result: Clustering,
        source: Path,
        targets: Targets,
        commands: Commands,
        observer: Observer,
    ) -> None:
        """Write all of the outputs, or none. The slow work is done before any is."""
        title = os.fsencode(source.resolve().name).decode(errors="replace")
        contents = observer.run(
            lambda: self._contents(result, title, targets, commands)
        )
        write_all(contents, targets.unnamed, self._name(result, source))
        if targets.out:
            remember(
                result,
                targets.out,
                shows_confidence=self.details or bool(targets.report),
                has_model=bool(targets.save),
            )

    def _contents(
        self, result: Clustering, title: str, targets: Targets, commands: Commands
    ) -> dict[Path, Content]:
        contents: dict[Path, Content] = {}
        if targets.out:
            contents[targets.out] = csv_content(result.table)
        if targets.profile:
            contents[targets.profile] = csv_content(result.profile)
        if targets.save:
            contents[targets.save] = result.model.save
        if targets.plot:
            from sscomp_cli.explorer.plot import draw_clustering
            from sscomp_cli.system import drawing

            heading = f"{self._method_title()} on {title}"
            figure = draw_clustering(result.estimator, heading)
            contents[targets.plot] = drawing.as_bytes(figure, targets.plot.suffix)
        if targets.report:
            from sscomp_cli.explorer.page import render

            page = render(title, result, self._layout(result), commands)
            contents[targets.report] = text_content(page)
        return contents

    def _name(self, result: Clustering, source: Path) -> str:
        """Fits to one file are one job, whatever their settings: each can be repeated.

        Corrections are a user's work, so a job with other ones is another job.
        """
        given = result.featured.items.identity.clusters
        corrections = None
        if given or self.edits != Edits():
            corrections = (result.partition.digest(), result.partition.names)
        return job_name("cluster", corrections, inputs=[source])

    def _found_device(self) -> Device:
        if self.scheduler and self.device not in (None, "cpu"):
            raise InputError(
                "One fit runs either on a device or on a cluster's workers. Drop "
                "--device or --scheduler."
            )
        return find_device(self.device)

    def _estimator(self) -> Clusterer:
        if self.clusters is not None:
            return self._estimator_of_given_clusters()
        if self.shown is not None:
            raise InputError("--shown checks the file of --clusters. Give that too.")
        if self.n_clusters is None:
            raise InputError(
                "Give the number of clusters with -k, such as -k 5 or -k auto; or give "
                "--clusters."
            )

        estimator = estimator_for(
            self.method,
            self.settings,
            seed=self.seed,
            n_clusters=self.n_clusters,
            outliers=self.outliers,
            has_known=self.known is not None,
            device=self.device,
        )
        if self.n_clusters != "auto" and self.edits != Edits():
            # The clusters' sizes are not known yet, but their possible numbers are.
            numbers = range(min(np.max(self.n_clusters), _MOST_CHECKED))
            self.edits.check(dict.fromkeys(numbers, np.inf))
        return estimator

    def _estimator_of_given_clusters(self) -> GivenClusters:
        of_a_fit = {
            "-k": self.n_clusters,
            "--known": self.known,
            "--scheduler": self.scheduler,
        }
        for flag, value in of_a_fit.items():
            if value is not None:
                raise InputError(
                    f"--clusters takes the clusters as they are, so {flag} has no use. "
                    "Leave one out."
                )

        # The method is checked all the same, since a split would use it.
        estimator_for(self.method, self.settings, self.seed, n_clusters=2)
        return GivenClusters(random_state=self.seed, outliers=self.outliers or 0)

    def _clusters_reference(self) -> str | int | None:
        """The file or column of the given clusters, unless they are an array."""
        if isinstance(self.clusters, str | int):
            return self.clusters
        return None

    def _check_targets(
        self, targets: Targets, path: Path, options: FileOptions, estimator: Clusterer
    ) -> None:
        inputs = [path, *files_of(options.labels, self.known)]
        targets.check(inputs, self._clusters_reference())
        if targets.out and targets.out in targets.unnamed:
            check_holds_no_work(targets.out)
        if targets.profile and is_edited(targets.profile):
            raise InputError(
                f"{targets.profile} was edited after sscomp wrote it. Give --profile "
                "another name."
            )
        if targets.plot and not estimator.builds_graph:
            raise InputError(
                f"{self.method} builds no affinity to draw. Leave out --plot, or "
                "choose another method."
            )

    def _workers(
        self, estimator: Clusterer
    ) -> AbstractContextManager["DaskPool | None"]:
        if self.scheduler is None:
            return nullcontext()
        if not estimator.can_be_shared():
            raise InputError(
                f"{self.method}, with these settings, cannot share a fit among "
                "workers. Leave out --scheduler, or use one of "
                f"{', '.join(_methods_that_can_be_shared())}."
            )
        from sscomp_cli.experiments.execution.dask_pool import DaskPool

        return closing(DaskPool(self.scheduler, if_lost="Nothing was written."))

    def _read(self, source: Source, options: FileOptions) -> Items:
        """The items, with any given clusters. The edits are checked against those."""
        reference = self._clusters_reference()
        reading = options.for_reader(id=self.id, known=self.known, clusters=reference)
        items = read_items(source, reading)
        if reference is None and self.clusters is not None:
            array = in_order_of_items(self.clusters, items, source)
            given = LabelFile(Path("clusters"), flag="", array=array)
            items = with_clusters(items, path_of(source), given)

        if items.identity.clusters:
            self._check_were_shown(items.identity.clusters)
            self.edits.check(items.identity.clusters.sizes())
        return items

    def _check_were_shown(self, given: Partition) -> None:
        if self.shown not in (None, given.digest()):
            raise InputError(
                f"The clusters in {self.clusters} are not those that the page showed. "
                "The file has changed, or this command has run already. Reload the "
                "page, or make a new one with --report. To edit the clusters as they "
                "are now, leave out --shown."
            )

    def _adopt(
        self, estimator: GivenClusters, items: Items, points: Matrix, observer: Observer
    ) -> tuple[Partition, list[Notice]]:
        """Take the items' given clusters in place of a fit."""
        partition = items.identity.clusters
        assert partition is not None
        labels = items.of_points(partition.labels)
        if labels.max() < 0:
            raise InputError(
                "None of the items that have a cluster gives a point. Check --clusters."
            )

        earlier = None
        file = our_labels_file(self._clusters_reference())
        if file:
            earlier = recall(points, labels, file)
        if earlier and self.outliers is None and earlier.outliers:
            estimator.outliers = earlier.outliers
            observer.tell(
                "As in the earlier fit, a model will give outliers cluster -1."
            )

        estimator.adopt(points, labels, earlier)
        if observer.run(estimator.is_like_chance):
            return partition, [Notice(UserWarning, _LIKE_CHANCE)]
        return partition, []

    def _fit(
        self,
        estimator: Clusterer,
        items: Items,
        points: Matrix,
        pool: "DaskPool | None",
        observer: Observer,
    ) -> tuple[Partition, list[Notice]]:
        if points.shape[1] == 1 and estimator.is_sure_to_scale_points():
            raise InputError(
                f"{self.method} compares directions, and one feature has none. Use "
                "--method auto."
            )
        observer.will_fit(estimator, points.shape)
        known = items.identity.known
        distribute = pool.distribute if pool else None
        notices = observer.run(lambda: fit(estimator, points, known, distribute))

        labels = np.array(items.expand(estimator.labels_, -1))
        names = dict(enumerate(items.identity.known_names))
        return Partition(labels, names), notices

    def _finished(
        self, unedited: Clustering, targets: Targets, observer: Observer
    ) -> Clustering:
        """With the edits, the map, and a table that can be written without loss."""
        result = observer.run(lambda: unedited.edited(self.edits))
        if result.estimator is not unedited.estimator:
            before = [notice.after("Before the edits:") for notice in unedited.warnings]
            result.warnings = before + result.warnings
        if self.map:
            result.layout = observer.run(lambda: self._layout(result))

        table = observer.run(lambda: result.table)
        if targets.out and self._holds_given_clusters(targets.out):
            check_keeps_columns(targets.out, table)
        return result

    def _holds_given_clusters(self, path: Path) -> bool:
        if not path.exists():
            return False
        return any(map(path.samefile, files_of(self._clusters_reference())))

    def _layout(self, result: Clustering) -> "Layout":
        from sscomp_cli.explorer.layout import Layout, layout_for

        if isinstance(result.layout, Layout):
            return result.layout
        return layout_for(result.estimator, result.points, self.seed)

    def _method_title(self) -> str:
        if self.clusters is not None:
            return "Given clusters"
        if self.method in methods.METHODS:
            return methods.METHODS[self.method].title
        return self.method


def _methods_that_can_be_shared() -> list[str]:
    registry = methods.METHODS
    return [name for name in registry if registry[name].estimator().can_be_shared()]


def cluster_file(
    source: str | os.PathLike[str] | pd.DataFrame,
    n_clusters: ClusterCount | None = None,
    *,
    method: str | None = None,
    set: Mapping[str, Any] | None = None,
    pca: int | None = None,
    outliers: float | None = None,
    seed: int = 0,
    id: str | int | None = None,
    known: str | int | os.PathLike[str] | None = None,
    copy: Copy = None,
    details: bool = False,
    map: bool = False,
    out: Target = None,
    save: Target = None,
    report: Target = None,
    plot: Target = None,
    scheduler: str | None = None,
    clusters: str | int | os.PathLike[str] | ArrayLike | None = None,
    merge: Merges | None = None,
    split: Mapping[int, int] | None = None,
    names: Mapping[int, str] | None = None,
    profile: Target = None,
    device: Any = None,
    **flags: Any,
) -> Clustering:
    """Do what ``sscomp cluster`` does, and return the fitted whole.

    The keywords are the command's flags, and ``merge``, ``split`` and ``names`` are as
    in `Clustering.revised`. Nothing is written unless ``out``, ``save``, ``report``,
    ``plot`` or ``profile`` names a file.

    Parameters
    ----------
    source : str, path, or DataFrame
        A file, a folder of images, or a frame of pandas, polars or Arrow.
    n_clusters : int, "auto", or (int, int)
        The number of clusters, or its range. Give this or ``clusters``.
    clusters : path or str or array, optional
        The clusters to take: a file, a column's name, or an entry for each item, in
        their order. A Series is matched to the items by its index. A masked entry
        means no cluster.
    set : mapping, optional
        The method's parameters, such as ``{"k_max": 5}``.
    **flags
        The command's flags for reading, such as ``text="note"``, ``missing="fill"`` or
        ``ignore=["age"]``.

    Returns
    -------
    Clustering
        With ``table``, ``profile``, ``revised``, ``predict`` and ``save``.
    """
    source = arguments.SOURCE.checked("source", as_pandas(source))
    settings = arguments.SETTINGS.checked("set", set)
    method = method_for(arguments.METHOD.checked("method", method), settings)

    seed_rule = arguments.SEED
    outliers_rule = arguments.SHARE
    if clusters is not None or names_code(method):
        seed_rule = arguments.ANY_SEED  # these need not keep to scikit-learn's seeds
    if clusters is not None:
        outliers_rule = arguments.SHARE_OR_SWITCH  # it only lets the model give −1

    job = Job(
        n_clusters=arguments.CLUSTER_COUNT.checked("n_clusters", n_clusters),
        method=method,
        settings=settings,
        pca=arguments.DIMENSION.checked("pca", pca),
        outliers=outliers_rule.checked("outliers", outliers),
        seed=seed_rule.checked("seed", seed),
        id=arguments.COLUMN.checked("id", id),
        known=arguments.COLUMN_OR_FILE.checked("known", known),
        clusters=arguments.CLUSTERS.checked("clusters", clusters),
        edits=edits_of(merge, split, names),
        copy=arguments.COLUMNS.checked("copy", copy),
        details=arguments.SWITCH.checked("details", details),
        map=arguments.SWITCH.checked("map", map),
        scheduler=SCHEDULER.checked("scheduler", scheduler),
        device=checked_name(device),
    )
    targets = targets_of(
        out=arguments.OPTIONAL_PATH.checked("out", out),
        save=arguments.OPTIONAL_PATH.checked("save", save),
        report=arguments.OPTIONAL_PATH.checked("report", report),
        plot=arguments.OPTIONAL_PATH.checked("plot", plot),
        profile=arguments.OPTIONAL_PATH.checked("profile", profile),
    )
    options = from_keywords(FileOptions, arguments.plain_flags(flags))

    result = job.run(source, options, targets, Observer())
    for notice in result.warnings:
        notice.issue()
    job.write(result, path_of(source), targets, Commands(), Observer())
    return result


def method_for(method: str | None, settings: object) -> str:
    if method:
        return method
    if settings:
        return "ssc-omp"  # released scripts count on that
    return "auto"
