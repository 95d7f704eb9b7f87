"""The format of a result folder.

Everything else in the folder is rebuilt from trials.csv, curves.csv and run.json,
apart from the labels and the pictures of affinities.
"""

import csv
import io
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from sscomp_cli.errors import InputError
from sscomp_cli.experiments.columns import (
    COLUMN_OF_METRIC,
    COLUMNS,
    DATASET,
    SETTING,
    TEXT_COLUMNS,
)
from sscomp_cli.experiments.config.grids import Setting, described, label_of, spelt
from sscomp_cli.experiments.config.plan import Key
from sscomp_cli.experiments.results.curves import (
    CURVES_FILE,
    Curves,
    read_curves,
    write_curves,
)
from sscomp_cli.experiments.results.record import FORMAT_VERSION, Record
from sscomp_cli.system.csv_text import csv_table, unquote_formula
from sscomp_cli.system.replacing import write_text
from sscomp_cli.system.text import decode

_WHOLE_NUMBER_COLUMNS = ("size", "trial", "n_points", "reused")
FIGURES = (
    "theory",
    "errors",
    "sets",
    "ranks",
    "differences",
    "grid",
    "metrics",
    "tradeoff",
    "curves",
)
FIGURE_FORMATS = ("png", "pdf")
DERIVED_FILES = (
    *(f"{table}.csv" for table in ("summary", "ranks", "pairs", "differences")),
    "ablation.csv",
    "ablation.tex",
    "table.md",
    "table.tex",
    "tabular.tex",
    "report.html",
    *(f"{figure}.{kind}" for figure in FIGURES for kind in FIGURE_FORMATS),
)
# How the names of the affinities' pictures begin. They are not among the derived files,
# because they need the fits themselves, so that only a run can draw them.
AFFINITIES = "affinities"
LABELS_FILE = "labels.jsonl.gz"
# In a folder of an earlier format, a file of such a name is the user's own.
_FIRST_WITH_CURVES = 6
_NAMES_SINCE_CURVES = (
    *(f"curves.{kind}" for kind in ("csv", *FIGURE_FORMATS)),
    "ablation.csv",
    "ablation.tex",
    LABELS_FILE,
)

Row = dict[str, Any]


@dataclass(frozen=True)
class Results:
    folder: Path
    record: Record
    rows: dict[Key, Row]
    curves: Curves = field(default_factory=dict)  # of the trials that logged any

    @cached_property
    def frame(self) -> pd.DataFrame:
        """A row for each planned trial. An unfinished trial has nothing but its key."""
        finished = self.finished()
        keys = self.record.planned_keys()
        rows = [finished.get(key, {}) | key._asdict() for key in keys]
        columns = dict.fromkeys([*Key._fields, *COLUMNS, *self.record.columns])
        return pd.DataFrame(rows, columns=list(columns))

    @cached_property
    def set_sizes(self) -> dict[str, int]:
        """The smallest size that is planned on each set."""
        return self.frame.groupby("dataset")["size"].min().to_dict()

    def finished(self) -> dict[Key, Row]:
        return {key: row for key, row in self.rows.items() if row["status"] == "ok"}

    def metrics(self) -> list[str]:
        """The columns that the config asks to have in the tables, if it does."""
        names = self.record.config.metrics
        return [COLUMN_OF_METRIC.get(name, name) for name in names]

    def cited_metrics(self) -> list[str]:
        """The published rows' columns, unless the `metrics` say what to tabulate."""
        if self.record.config.metrics:
            return []
        return list(dict.fromkeys(figure.column for figure in self.record.published))

    def variants(self) -> list[str]:
        """The labels of the ablations.

        A variant whose full method has no trials here is a method like any other.
        """
        planned = self.record.planned
        families = set(map(self.family, planned))
        ablated = {label: self.record.standing_of(label).ablates for label in planned}
        return [label for label in planned if ablated[label] in families]

    def family(self, label: str) -> str:
        return self.record.grid(label).family

    def setting(self, label: str) -> Setting:
        return self.record.grid(label).setting

    def of(self, labels: Iterable[str]) -> "Results":
        """The part that belongs to these entries."""
        labels = set(labels)
        rows = {key: row for key, row in self.rows.items() if key.method in labels}
        curves = {key: curve for key, curve in self.curves.items() if key in rows}
        return Results(self.folder, self.record.of(labels), rows, curves)

    def spelt_out(self, row: Row) -> Row:
        """A row as the CSV files have it.

        In memory, ``method`` is the whole label. In a file it is the family, and the
        grid's setting has columns of its own.
        """
        label = row["method"]
        setting = self.setting(label)
        written = dict(row)
        for key, value in setting.items():
            written[self.record.grid_columns[key]] = _grid_cell(value)
        written["method"] = self.family(label)
        written[SETTING] = described(setting)
        return written

    def trials_csv(self) -> str:
        """The rows in the order of the config's entries, and then by set and key."""
        places = {label: i for i, label in enumerate(self.record.config.methods)}

        def position(key: Key) -> tuple[int, str, Key]:
            return places.get(key.method, len(places)), key.dataset, key

        keys = sorted(self.rows, key=position)
        rows = (self.spelt_out(self.rows[key]) for key in keys)
        return csv_table(rows, self.record.columns)

    def write_record(self) -> None:
        content = self.record.model_dump()
        if self.record.joined is None:
            del content["joined"]
        write_text(self.folder / "run.json", json.dumps(content, indent=1) + "\n")

    def write(self) -> None:
        self.write_record()
        write_text(self.folder / "trials.csv", self.trials_csv())
        write_curves(self.folder, self.record, self.curves)


def _grid_cell(value: object) -> object:
    """A number stays a number. Anything else, even True or False, becomes text."""
    if type(value) in (int, float):
        return value
    return spelt(value)


def set_columns(record: Record, others: Iterable[str]) -> None:
    """The usual columns, then the ``others``, and then those of the record's grids."""
    columns = list(dict.fromkeys([*COLUMNS, *others]))
    taken = {*columns, SETTING, DATASET, "trials"}
    grid_columns = {}
    for grid in record.grids.values():
        for key in grid.setting:
            grid_columns[key] = f"grid.{key}" if key in taken else key

    if grid_columns:
        columns += [SETTING, *grid_columns.values()]
    record.grid_columns = grid_columns
    record.columns = columns


def other_columns(record: Record) -> list[str]:
    """The columns that are neither the usual ones nor those of a grid."""
    excluded = {*COLUMNS, SETTING, *record.grid_columns.values()}
    return [name for name in record.columns if name not in excluded]


def own_files(folder: Path) -> list[Path]:
    """The files of a result folder that are present, other than the affinities.

    run.json comes last, so that an interrupted move never leaves rows without their
    record.
    """
    saved = ("trials.csv", CURVES_FILE, LABELS_FILE, "failures.txt")
    names = (*saved, *DERIVED_FILES, "run.json")
    return [folder / name for name in names if (folder / name).exists()]


def users_namesakes(results: Results) -> list[Path]:
    """The user's files in an earlier folder whose names we have since come to use."""
    if results.record.format_version >= _FIRST_WITH_CURVES:
        return []
    paths = [results.folder / name for name in _NAMES_SINCE_CURVES]
    return [path for path in paths if path.exists()]


def affinity_files(folder: Path, kinds: Iterable[str] = FIGURE_FORMATS) -> list[Path]:
    paths: list[Path] = []
    for kind in kinds:
        paths += folder.glob(f"{AFFINITIES}*.{kind}")
    return sorted(paths)


def read_results(folder: Path) -> Results:
    record = _read_record(folder)
    derived = {SETTING, *record.grid_columns.values()}
    results = Results(folder, record, _read_rows(folder / "trials.csv", derived))
    if record.format_version >= _FIRST_WITH_CURVES:
        # A curve is saved before its trial's row, so a crash may leave one too many.
        finished = results.finished()
        curves = read_curves(folder)
        results.curves.update({key: curves[key] for key in curves if key in finished})
    return results


def _read_record(folder: Path) -> Record:
    path = folder / "run.json"
    if not path.is_file():
        raise InputError(
            f"{folder} is not a result folder: it has no run.json. "
            "`sscomp run --out` writes one."
        )

    try:
        content = json.loads(_read_text(path))
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} was written by a newer sscomp. Upgrade to open it."
            )
        return Record.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        cause = f"{place}: {fault['msg']}"
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        cause = repr(error)
    raise InputError(
        f"{path} is damaged ({cause}). Restore it, or run again with --fresh."
    )


def _read_rows(path: Path, derived: set[str]) -> dict[Key, Row]:
    """The rows, without the ``derived`` columns that `Results.spelt_out` adds."""
    if not path.exists():
        return {}
    text = _read_text(path)
    lines = list(csv.DictReader(io.StringIO(text)))
    if lines and not text.endswith("\n"):
        lines.pop()  # cut short by a crash

    rows = {}
    for number, cells in enumerate(lines, start=2):
        try:
            row = _parsed_row(cells, derived)
            rows[_key_of(row)] = row
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(
                f"{path}, line {number} is damaged. "
                "Delete that line, or run again with --fresh."
            ) from None
    return rows


def _read_text(path: Path) -> str:
    text, _ = decode(path.read_bytes(), path)
    return text


def _parsed_row(cells: dict[str, str], derived: set[str]) -> Row:
    row: Row = {"device": "cpu"}  # for the formats that lack this column
    for name, cell in cells.items():
        if name not in derived:
            row[name] = _parsed(name, cell)
    if "status" not in row:
        raise KeyError("status")

    setting = unquote_formula(cells.get(SETTING, ""))
    row["method"] = label_of(row["method"], setting)
    return row


def _parsed(name: str, cell: str) -> str | float:
    if name in TEXT_COLUMNS:
        return unquote_formula(cell)
    if cell == "":
        return math.nan
    if name in _WHOLE_NUMBER_COLUMNS:
        return int(float(cell))
    return float(cell)


def _key_of(row: Row) -> Key:
    return Key(row["method"], int(row["size"]), int(row["trial"]), row.get(DATASET, ""))
