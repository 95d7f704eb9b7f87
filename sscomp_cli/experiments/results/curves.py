"""curves.csv: what each trial logged, with a row for each of its steps."""

import io
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from sscomp_cli.errors import InputError
from sscomp_cli.experiments.columns import DATASET, SETTING
from sscomp_cli.experiments.config.grids import described, label_of
from sscomp_cli.experiments.config.plan import Key
from sscomp_cli.experiments.results.record import Record
from sscomp_cli.system.csv_text import csv_lines, csv_table, unquote_formula
from sscomp_cli.system.replacing import append_to_disk, write_text

CURVES_FILE = "curves.csv"
AXES = ("step", "seconds")

# A trial's curve has the `AXES`, and then a column for each number that it logged.
Curves = dict[Key, pd.DataFrame]


def logged_names(curves: Iterable[pd.DataFrame]) -> list[str]:
    names: dict[str, None] = {}
    for curve in curves:
        names |= dict.fromkeys(curve.columns.drop(list(AXES)))
    return list(names)


def write_curves(folder: Path, record: Record, curves: Curves) -> None:
    """A folder without curves has no such file."""
    if not curves:
        (folder / CURVES_FILE).unlink(missing_ok=True)
        return
    keys = [key for key in record.planned_keys() if key in curves]
    columns = _columns(record, curves)
    parts = [_lines(record, key, curves[key], columns) for key in keys]
    write_text(folder / CURVES_FILE, csv_table([], columns) + "".join(parts))


def add_curve(
    folder: Path, record: Record, curves: Curves, key: Key, curve: pd.DataFrame
) -> None:
    """Add it to the ``curves``, and to their file.

    The file is written anew only if it needs a new column, or has this trial already.
    """
    can_append = bool(curves) and key not in curves
    columns = _columns(record, curves)
    curves[key] = curve
    if not can_append or not set(curve.columns) <= set(columns):
        write_curves(folder, record, curves)
        return
    lines = _lines(record, key, curve, columns)
    append_to_disk(folder / CURVES_FILE, lines.encode())


def read_curves(folder: Path) -> Curves:
    path = folder / CURVES_FILE
    if not path.exists():
        return {}
    content = path.read_bytes()
    whole_lines = content[: content.rfind(b"\n") + 1]  # a crash may cut the last short
    try:
        return _curves_in(whole_lines)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} is damaged. Restore it, or delete it to go on without the curves."
        ) from None


def _curves_in(content: bytes) -> Curves:
    texts = dict.fromkeys(["method", DATASET, SETTING], str)
    table = pd.read_csv(
        io.BytesIO(content), dtype=texts, keep_default_na=False, na_values=[""]
    )
    table = table.rename(columns=unquote_formula)
    naming = ["method", SETTING, "size", "trial", DATASET]
    for name, cells in table.reindex(columns=list(texts)).astype(object).items():
        table[name] = cells.where(cells.notna(), "").map(unquote_formula)

    curves = {}
    for identity, rows in table.groupby(naming, sort=False):
        family, setting, size, trial, set_name = identity
        key = Key(label_of(family, setting), int(size), int(trial), set_name)
        numbers = rows.drop(columns=naming).astype(float).astype({"step": int})
        unlogged = [name for name in numbers if numbers[name].isna().all()]
        curves[key] = numbers.drop(columns=list(set(unlogged) - set(AXES)))
    return curves


def _columns(record: Record, curves: Curves) -> list[str]:
    optional = [name for name in (DATASET, SETTING) if name in record.columns]
    return ["method", "size", "trial", *optional, *AXES, *logged_names(curves.values())]


def _lines(record: Record, key: Key, curve: pd.DataFrame, columns: list[str]) -> str:
    grid = record.grid(key.method)
    identity = key._asdict() | {"method": grid.family, SETTING: described(grid.setting)}
    return csv_lines((identity | row for row in curve.to_dict("records")), columns)
