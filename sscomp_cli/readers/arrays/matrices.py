"""Points from a file of arrays."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sscomp_cli.errors import InputError, UnknownNameError
from sscomp_cli.numerics.arrays import Array, Matrix, dense
from sscomp_cli.readers.arrays.containers import read_variables
from sscomp_cli.readers.arrays.layouts import (
    LabelShape,
    Origin,
    arranged,
    fits,
    layout_of,
)
from sscomp_cli.readers.arrays.shards import joined_shards
from sscomp_cli.readers.arrays.single_cells import (
    CELL_NAMES,
    FEATURE_TYPES,
    GENE_NAMES,
    other_than_genes,
    tenx_matrices,
)
from sscomp_cli.readers.arrays.variables import (
    Fits,
    Variables,
    guessed_labels,
    labels_in,
    lone_vector,
    named_labels,
    points_name,
    resolved,
    with_shared_cells,
)
from sscomp_cli.readers.cells import cells_of
from sscomp_cli.readers.images.bands import Cube, holds_cube, read_cube
from sscomp_cli.readers.items import Items, Reading
from sscomp_cli.readers.label_file import LabelFile
from sscomp_cli.readers.labels import in_order
from sscomp_cli.readers.limits import sized
from sscomp_cli.readers.options import Columns, ReadOptions, Settled
from sscomp_cli.readers.references import Reference, column_number, is_number
from sscomp_cli.readers.tables.matching import places_by_name

_BY_GENES = ("X", "layers")  # the parts of AnnData whose columns are the genes


class _Labels(NamedTuple):
    """As much as is known of the labels before the points are arranged."""

    values: Array | None = None
    shape: LabelShape | None = None
    variable: str | None = None  # if they are one of the file's own


def read_matrices(path: Path, options: ReadOptions, given: LabelFile | None) -> Items:
    """Labels ``given`` in another file help to tell the layout."""
    notes: list[str] = []
    if holds_cube(path):
        return _of_cube(path, options, given, notes)

    variables = read_variables(path, notes)
    genes = variables.pop(GENE_NAMES, ())
    types = variables.pop(FEATURE_TYPES, ())
    vector = lone_vector(variables)
    if vector is not None:
        return _of_vector(vector, path, options, notes)

    variables = with_shared_cells(variables)
    name = points_name(variables, path, options)
    items = _of_variables(path, variables, name, options, given, notes)
    is_by_genes = name.partition(".")[0] in _BY_GENES
    if not is_by_genes or len(genes) != items.points.shape[1]:
        return _with_features(items, path, options)

    unfit = []
    if len(types) == len(genes) and not options.columns:
        unfit = other_than_genes(types, options.kept(), notes)
    return _with_features(items, path, options, list(map(str, genes)), unfit)


def read_shards(
    folder: Path,
    files: list[Path],
    options: ReadOptions,
    given: LabelFile | None,
    notes: list[str],
) -> Items:
    """The parts were joined along the points' axis, so the labels cannot turn it."""
    layout = options.points or "rows"
    array = joined_shards(folder, files, by_columns=layout == "columns")
    notes.append(
        f"Joined {len(files):,} arrays, from {files[0].name} to {files[-1].name}."
    )
    variables = {folder.name: array}
    with_layout = options.model_copy(update={"points": layout, "variable": None})
    name = points_name(variables, folder, with_layout)
    items = _of_variables(folder, variables, name, with_layout, given, notes)
    return _with_features(items, folder, options)


def _of_vector(
    row: Matrix, path: Path, options: ReadOptions, notes: list[str]
) -> Items:
    """Each number is a point, but for a model of several features the vector is one."""
    is_one_point = options.fitted_width not in (None, 1)
    points = row if is_one_point else row.T
    return _with_features(Items(points, reading=Reading(notes)), path, options)


def _of_cube(
    path: Path, options: ReadOptions, given: LabelFile | None, notes: list[str]
) -> Items:
    """The format says where the bands are. The points are the pixels, or the pages."""
    cube = read_cube(path, notes)
    if cube.values.shape[2] == 1:
        raise InputError(
            f"{path} is one image with one band. Give the folder that holds the images."
        )

    bad_bands = _bad_bands(cube, options, notes)
    if options.points in ("rows", "columns"):
        array = np.delete(cube.pages(), bad_bands, axis=0)
        layout = "rows"
        unfit = []
    else:
        array = cube.values
        layout = "pixels"
        unfit = bad_bands

    with_layout = options.model_copy(update={"points": layout})
    items = _of_variables(path, {"cube": array}, "cube", with_layout, given, notes)
    items = items.with_reading(settled=Settled(), marks_gaps=cube.marks_gaps)
    return _with_features(items, path, options, unfit=unfit)


def _bad_bands(cube: Cube, options: ReadOptions, notes: list[str]) -> list[int]:
    """The bands to leave out. None are, if a model says which are its features."""
    if options.columns:
        return []
    kept = set(map(str, options.kept()))
    bad = [band for band in cube.bad_bands if str(band + 1) not in kept]
    if bad:
        notes.append(
            f"Left out {len(bad):,} band(s) that are marked bad (--keep {bad[0] + 1} "
            "brings one back)."
        )
    return bad


def _of_variables(
    path: Path,
    variables: Variables,
    name: str,
    options: ReadOptions,
    given: LabelFile | None,
    notes: list[str],
) -> Items:
    """The points of the variable ``name``, with the labels and ids in the others."""
    array = sized(variables[name], path)
    origin = Origin(name, f"{path}: {name!r}", is_matlab=path.suffix.lower() == ".mat")
    stated = _stated_layout(path, variables, options)

    if given:
        labels = _given_labels(given, array, notes)
    else:
        fits_array = partial(fits, array, stated, origin)
        labels = _own_labels(path, variables, array, options, notes, fits_array)
    has_choice = len(variables) > 1
    if has_choice and labels.variable:
        notes.append(f"The points are {name!r}, and the labels {labels.variable!r}.")
    elif has_choice:
        notes.append(f"The points are {name!r}.")

    layout = stated
    if not layout:
        layout = layout_of(array, labels.values, labels.shape, origin)
        if layout == "rows" and labels.shape is None:
            notes.append("Each row is a point (--points says otherwise).")
    items = arranged(array, labels.values, layout, origin, notes)
    if options.labels is not None and not labels.variable:
        # --labels is a column's number, which overrules the subjects of a layout.
        items = items.with_identity(labels=None)

    variable = name if has_choice else None
    items = items.with_reading(settled=Settled(points=layout, variable=variable))
    return _with_vectors(items, path, variables)


def _stated_layout(
    path: Path, variables: Variables, options: ReadOptions
) -> str | None:
    """By --points, or by a single-cell format. A 10x matrix cannot be turned."""
    if CELL_NAMES not in variables:
        return options.points
    if tenx_matrices([path]) or options.points is None:
        return "rows"
    return options.points


def _given_labels(given: LabelFile, array: Matrix, notes: list[str]) -> _Labels:
    counts = [*array.shape, math.prod(array.shape[1:])]  # of points, in any layout
    if given.rows:  # they are joined later, but their number tells the layout
        return _Labels(shape=(given.n_rows(counts),))
    values = in_order(given, counts, notes)
    return _Labels(values, values.shape)


def _own_labels(
    path: Path,
    variables: Variables,
    array: Matrix,
    options: ReadOptions,
    notes: list[str],
    fits_array: Fits,
) -> _Labels:
    """The labels among the variables: those that --labels names, or else a guess."""
    chosen = None
    if options.labels is None:
        other_uses = (options.id, options.known, options.clusters)
        taken = {resolved(str(reference), variables) for reference in other_uses}
        free = {name: variables[name] for name in variables if name not in taken}
        chosen = guessed_labels(free, array, path, notes, fits_array)
    elif str(options.labels) in variables or not is_number(options.labels):
        chosen = named_labels(str(options.labels), variables, array, path, notes)

    if not chosen:
        return _Labels()
    values = labels_in(variables[chosen], path)
    return _Labels(values, values.shape, variable=chosen)


def _with_vectors(items: Items, path: Path, variables: Variables) -> Items:
    """The vectors with a value for each point serve as a table's columns do."""
    n_points = items.points.shape[0]
    vectors = {}
    for name, variable in variables.items():
        if not isinstance(variable, np.ndarray):
            continue
        if variable.size == n_points == max(variable.shape):
            vectors[name.removeprefix("obs.")] = np.ravel(variable)

    cell_names = variables.get(CELL_NAMES, ())
    if len(cell_names) == n_points:
        items = items.with_identity(ids={"cell": list(map(str, cell_names))})
    return items.with_reading(cells=cells_of(path, vectors, n_points))


def _with_features(
    items: Items,
    path: Path,
    options: ReadOptions,
    genes: list[str] | None = None,
    unfit: Sequence[int] = (),
) -> Items:
    """Without the columns that are ignored, hold the labels, or are ``unfit``.

    ``genes`` has a name for each column, if the format gives them.
    """
    width = items.points.shape[1]
    ignored = [_column(reference, width, path) for reference in options.ignored()]
    dropped = [*unfit, *ignored]
    if items.identity.labels is None and options.labels is not None:
        column = _column(options.labels, width, path)
        items = items.with_identity(labels=dense(items.points[:, [column]]).ravel())
        dropped.append(column)

    fitted = options.columns
    if fitted and fitted.names and genes:
        kept = np.array(places_by_name(genes, fitted.names, path))
    elif fitted and width == fitted.table_width:
        kept = np.array(fitted.places)
    else:
        kept = np.delete(np.arange(width), dropped)
    return _with_only(items, kept, genes)


def _with_only(items: Items, kept: Array, genes: list[str] | None) -> Items:
    """With only the ``kept`` columns, and a record of them for later files."""
    points = items.points
    width = points.shape[1]
    is_whole = np.array_equal(kept, np.arange(width))
    if is_whole and not genes:
        return items

    names_to_match = []
    if genes:
        names = [genes[place] for place in kept]
        if len(set(names)) == len(names):
            names_to_match = names
    else:
        names = [f"column {place + 1}" for place in kept]
    columns = Columns(
        names=names_to_match,
        places=kept.tolist(),
        kinds=["number"] * len(kept),
        table_width=width,
    )
    settled = items.reading.settled.model_copy(update={"columns": columns})
    items = items.with_reading(settled=settled)

    if not is_whole:
        points = points[:, kept]
    return replace(items, points=points, image_shape=None, feature_names=names)


def _column(reference: Reference, width: int, path: Path) -> int:
    if not is_number(reference):
        raise UnknownNameError(
            f"The columns of {path} have no names, so give a number in place of "
            f"{reference!r}.",
            reference,
        )
    return column_number(reference, width, path)
