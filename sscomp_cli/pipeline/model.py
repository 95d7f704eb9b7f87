"""All that a fit has learnt, from reading to labelling, for use on a later file."""

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sscomp_cli.auto.narrow import Scaling
from sscomp_cli.auto.positions import Frame, Landmarks
from sscomp_cli.auto.views import Directions
from sscomp_cli.device.choosing import find_device, note_processor
from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import InputError
from sscomp_cli.features.categories import OneHot
from sscomp_cli.features.flat_images import Scattering
from sscomp_cli.features.gaps import GapFiller, Gaussian
from sscomp_cli.features.pca import UncentredPCA
from sscomp_cli.features.words import Words
from sscomp_cli.methods import predictors
from sscomp_cli.numerics.arrays import Array, row_blocks
from sscomp_cli.numerics.subspaces import Covariance, NearestSubspace
from sscomp_cli.pipeline import arguments, format_1
from sscomp_cli.pipeline.embedding import Embedding, Pretrained
from sscomp_cli.pipeline.likeness import Likeness, drifted_columns, warning_on
from sscomp_cli.pipeline.members import Ids, Members, content_of
from sscomp_cli.pipeline.model_file import Kinds, read_model, write_model
from sscomp_cli.pipeline.options import from_keywords
from sscomp_cli.pipeline.rows import Assignment, Copy, Output
from sscomp_cli.pipeline.steps import (
    Categories,
    Shape,
    Step,
    applied,
    refuse_gaps,
    transformed,
    warn_of_empty_columns,
)
from sscomp_cli.readers import Source, path_of, read_items
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.options import ReadFlags, ReadOptions
from sscomp_cli.readers.tables.frames import as_pandas
from sscomp_cli.system.arguments import FOLDER
from sscomp_cli.system.notices import warn
from sscomp_cli.system.shortage import raise_if_out_of_memory

_BLOCK = 4096
_MOST_COMPARED = 500  # points on which a batch is judged, unless all get a score anyway
_WIDEST_TRIAL_POINT = 10**7  # an edited file could claim any width
# The options that suit only files of the fitted kind.
_OF_ONE_FORMAT = ("variable", "sheet", "points", "decimal", "encoding")


class Request(NamedTuple):
    """The checked arguments of `Model.predict`."""

    source: Source
    id: str | int | None
    copy: Copy
    details: bool
    device: Device
    flags: dict[str, Any]


def request_of(
    source: object,
    *,
    id: object = None,
    copy: object = None,
    details: object = False,
    device: object = None,
    **flags: object,
) -> Request:
    request = Request(
        source=arguments.SOURCE.checked("source", as_pandas(source)),
        id=arguments.COLUMN.checked("id", id),
        copy=arguments.COLUMNS.checked("copy", copy),
        details=arguments.SWITCH.checked("details", details),
        device=find_device(device),
        flags=arguments.plain_flags(flags),
    )
    _for_reader(request.flags)  # which refuses wrong flags
    return request


def _for_reader(flags: dict[str, Any]) -> ReadFlags:
    others = {name: value for name, value in flags.items() if name != "model"}
    return from_keywords(ReadFlags, others)


class Prediction(NamedTuple):
    items: Items
    table: pd.DataFrame
    assignment: Assignment


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A fitted clustering, which labels new data. `load_model` opens a saved one.

    Attributes
    ----------
    names : list of str
        The clusters' names by their numbers, up to the last that has one. A name is
        empty where a cluster has none.
    """

    reading: dict[str, Any]  # the reader's options
    suffix: str  # of the fitted file
    steps: list[Step]
    predictor: predictors.Predictor
    likeness: Likeness
    # The score beyond which a point gets no cluster, if the fit set outliers aside.
    stray_limit: float | None
    members: Members
    names: list[str]
    # Format 1 keeps the column that named the items only if the user asked for it.
    ids: Ids | None
    ranges: Array | None = None  # as `ranges_of` gives them. Formats 1 and 2 have none

    def predict(
        self,
        source: Source,
        *,
        id: str | int | None = None,
        copy: Copy = None,
        details: bool = False,
        device: Any = None,
        **flags: Any,
    ) -> pd.DataFrame:
        """Do what ``sscomp predict`` does, and return its table.

        The keywords are the command's flags.

        Parameters
        ----------
        source : str, path, or DataFrame
            Data of the kind that was fitted. A table's columns are matched by name.
        device : str, optional
            Where a pretrained model, scattering and PCA compute. It need not be the
            device of the fit.
        **flags
            The command's flags for reading, such as ``sheet`` or ``skip_rows``.

        Returns
        -------
        DataFrame
            A row for each item, with the column ``cluster``. For a DataFrame it has the
            same index.
        """
        request = request_of(
            source, id=id, copy=copy, details=details, device=device, **flags
        )
        return self.answer(request)

    def answer(self, request: Request) -> pd.DataFrame:
        moved = None
        if isinstance(self._encoder(), Pretrained):
            moved = FOLDER.checked("model", request.flags.get("model"))

        items = self.read(request.source, request.id, request.flags)
        prediction = self.label(
            request.source,
            items,
            copy=request.copy,
            details=request.details,
            moved=moved,
            device=request.device,
        )
        return prediction.table

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file. It holds samples of the fitted data."""
        file = path_of(arguments.PATH.checked("path", path))
        write_model(self, file, KINDS)

    def __repr__(self) -> str:
        clusters = set(self.members.labels.tolist()) - {-1}
        return f"<Model of {len(clusters):,} clusters>"

    def read(
        self, source: Source, id_column: str | int | None, flags: dict[str, Any]
    ) -> Items:
        """The items of a later file.

        It is read as the fitted file was, except where ``flags`` say otherwise.
        """
        path = path_of(source)
        given = _for_reader(flags)
        options = self._fitted_options(path.suffix.lower())
        options |= given.model_dump(exclude_unset=True)
        options["takes_gaps"] = True
        options["id"] = id_column
        options["fitted_width"] = self._shape().n_columns

        try:
            items = read_items(source, ReadOptions.model_validate(options))
        except InputError:
            # This file's array or sheet may be called otherwise, and a folder's texts
            # are in no column. So try again without the fitted file's names for them.
            naming = {"variable", "sheet"}
            if path.is_dir():
                naming.add("text")
            retried = options | given.model_dump(include=naming)
            if all(options.get(name) == retried[name] for name in naming):
                raise
            items = read_items(source, ReadOptions.model_validate(retried))

        if self.ids and id_column is None:
            return self.ids.naming(items, self.reading["columns"])
        return items

    def _fitted_options(self, suffix: str) -> dict[str, Any]:
        """The fit's options for reading that suit a file with this suffix."""
        options = dict(self.reading)
        if suffix == self.suffix:
            options["fitted_decimal"] = options["decimal"]
            options["decimal"] = None
        else:
            for name in _OF_ONE_FORMAT:
                options.pop(name, None)
        return options

    def label(
        self,
        source: Source,
        items: Items,
        copy: Copy,
        details: bool,
        moved: str | None = None,
        device: Device = PROCESSOR,
    ) -> Prediction:
        """``moved`` is where the pretrained model's folder is now."""
        path = path_of(source)
        output = Output(items, source, copy)
        n_read = items.points.shape[0]
        items = applied(self._steps_with_model_at(moved), items, path, device)
        if not self._fills_gaps():
            advice = "The model has no filling: fit it again with --missing fill."
            refuse_gaps(items, path, advice)
        warn_of_empty_columns(items)

        note_processor("Giving points their clusters", device)
        assignment = self._assigned(items, details, device)
        labels = assignment.labels
        if len(labels):
            labels = self.members.relabel(content_of(items), labels)
        if 2 * len(labels) < n_read:
            warn(
                "This data is unlike the fitted data: most of its items give no point, "
                "and have cluster -1."
            )

        assignment = assignment._replace(labels=np.array(items.expand(labels, -1)))
        table = output.table(items, assignment, self.names)
        return Prediction(items, table, assignment)

    def _assigned(self, items: Items, details: bool, device: Device) -> Assignment:
        """In blocks, so that the memory beyond the input does not grow with it."""
        points = items.points
        n_points = points.shape[0]
        labels = np.empty(n_points, np.int64)
        confidence = np.empty(n_points)
        scores = np.full(n_points, np.nan)
        is_scored = self._are_to_be_scored(n_points, details)
        for rows in row_blocks(n_points, _BLOCK):
            block = transformed(self.steps, points[rows], device)
            labels[rows], confidence[rows] = self.predictor.assign(block)
            scored = np.flatnonzero(is_scored[rows])
            if len(scored):
                scores[rows.start + scored] = self.likeness.scores(block[scored])

        if n_points:
            columns = drifted_columns(items, self.ranges)
            message = warning_on(scores[is_scored], self.likeness.own_scores, columns)
            if message:
                warn(message)
        if self.stray_limit is not None:
            is_stray = scores > self.stray_limit
            labels[is_stray] = -1
            confidence[is_stray] = 0

        if details:
            return Assignment(labels, confidence, scores)
        return Assignment(labels)

    def _are_to_be_scored(self, n_points: int, details: bool) -> Array:
        """All the points if each needs its score, or else enough to judge the batch."""
        if details or self.stray_limit is not None:
            return np.ones(n_points, bool)
        draws = np.random.default_rng(0).random(n_points)
        return draws * n_points < _MOST_COMPARED

    def _steps_with_model_at(self, folder: str | None) -> list[Step]:
        encoder = self._encoder()
        if folder and isinstance(encoder, Pretrained):
            return [Embedding(encoder.moved_to(folder)), *self.steps[1:]]
        return self.steps

    def _encoder(self) -> Words | Pretrained | None:
        first = self.steps[0]
        if isinstance(first, Embedding):
            return first.encoder
        return None

    def _shape(self) -> Shape:
        return next(step for step in self.steps if isinstance(step, Shape))

    def _fills_gaps(self) -> bool:
        return any(isinstance(step, GapFiller) for step in self.steps)

    def check_parts_fit(self) -> None:
        """Raise some error if the parts do not fit, as in a file that was edited.

        The check takes one made-up point through all the parts.
        """
        ReadOptions(**self.reading)
        shape = self._shape()
        width = shape.n_columns
        if shape.observed is not None:
            width = len(shape.observed)

        point = np.ones((1, min(width, _WIDEST_TRIAL_POINT)))
        if self._fills_gaps():
            point[0, 0] = np.nan
        encoder = self._encoder()
        if isinstance(encoder, Words) and encoder.transform([""]).shape[1] != width:
            raise ValueError("its words do not fit its columns")

        reduced = transformed(self.steps, point)
        self.predictor.assign(reduced)
        self.likeness.scores(reduced)
        self.members.relabel(point, np.zeros(1, np.int64))

        are_names = all(isinstance(name, str) for name in self.names)
        labels_fit = self.members.labels.shape == self.members.fingerprints.shape
        scores_fit = self.likeness.own_scores.shape == self.likeness.rows.shape[:1]
        ranges_fit = self.ranges is None or self.ranges.shape == (2, width)
        if not (are_names and labels_fit and scores_fit and ranges_fit):
            raise ValueError("its labels or scores do not fit its items")


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open what ``sscomp cluster --save`` or `save` wrote.

    Nothing in the file is run as code.

    Returns
    -------
    Model
        Its `predict` labels a file or a DataFrame.
    """
    file = path_of(arguments.PATH.checked("path", path))
    if not file.is_file():
        raise InputError(
            f"{file} does not exist, or is no file. `sscomp cluster --save` writes a "
            "model."
        )

    try:
        first_kinds = KINDS | format_1.kinds(Model)
        model = read_model(file, {1: first_kinds, 2: KINDS, 3: KINDS})
        model.check_parts_fit()
    except (InputError, PermissionError):
        raise
    except Exception as error:
        # On a damaged file, zipfile, json and NumPy raise nearly every type of error.
        raise_if_out_of_memory(error)
        first_line, _, _ = f"{type(error).__name__}: {error}".partition("\n")
        raise InputError(
            f"{file} is damaged, or is no sscomp model ({first_line[:200]}). Copy it "
            "again, or make one with cluster --save."
        ) from None
    return model


# These names and the classes' fields are the file's format. A new kind needs no
# migration, and nor does a new field with a default.
KINDS: Kinds = {
    "model": Model,
    "ids": Ids,
    "embedding": Embedding,
    "categories": Categories,
    "shape": Shape,
    "words": Words,
    "pretrained": Pretrained,
    "one-hot": OneHot,
    "filler": GapFiller,
    "gaussian": Gaussian,
    "scattering": Scattering,
    "scaling": Scaling,
    "pca": UncentredPCA,
    "nearest subspace": NearestSubspace,
    "spread": Covariance,
    "nearest flat": predictors.NearestFlat,
    "nearest centre": predictors.NearestCentre,
    "nearest span": predictors.NearestSpan,
    "largest score": predictors.LargestScore,
    "on unit rows": predictors.OnUnitRows,
    "renumbered": predictors.Renumbered,
    "landmarks": Landmarks,
    "frame": Frame,
    "directions": Directions,
    "likeness in a view": Likeness,
    "likeness": format_1.Likeness,
    "members": Members,
}
