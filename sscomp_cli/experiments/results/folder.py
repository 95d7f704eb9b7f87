"""The format of a result folder: trials.csv and run.json, from which everything else is rebuilt."""

import csv
import io
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from sscomp_cli.errors import InputError
from sscomp_cli.experiments.config.grids import Setting, described, label_of, spelt
from sscomp_cli.experiments.config.plan import Key
from sscomp_cli.experiments.results.record import FORMAT_VERSION, Record
from sscomp_cli.system.csv_text import csv_table, unquote_formula
from sscomp_cli.system.folders import write_text
from sscomp_cli.system.text import decode

SEQUENCE, DATASET, SETTING = "sequence", "dataset", "setting"
METRICS = ("preserving_pct", "error_pct", "connectivity", "accuracy_pct", "nmi", "ari", "purity_pct")
_METRIC_COLUMNS = {"accuracy": "accuracy_pct", "purity": "purity_pct", "e%": "error_pct", "p%": "preserving_pct"}
COLUMNS = (
    "method",
    "size",
    "trial",
    "n_points",
    *METRICS[:-1],
    "seconds",
    "status",
    "reason",
    "warnings",
    "representation_seconds",
    "reused",
    "pca_seconds",
    "metrics_seconds",
    "purity_pct",  # these two are last, so that the earlier columns keep their places
    "device",
)
TEXT_COLUMNS = ("method", "status", "reason", "warnings", "device", SEQUENCE, DATASET, SETTING)
_WHOLE = ("size", "trial", "n_points", "reused")
FIGURES = ("theory", "errors", "sets", "ranks", "differences", "grid", "metrics", "tradeoff")
FIGURE_FORMATS = ("png", "pdf")
DERIVED_FILES = (
    *(f"{table}.csv" for table in ("summary", "ranks", "pairs", "differences")),
    "table.md",
    "table.tex",
    "tabular.tex",
    "report.html",
    *(f"{figure}.{kind}" for figure in FIGURES for kind in FIGURE_FORMATS),
)
AFFINITIES = "affinities"  # how their names begin. They need the fits themselves, so only a run can draw them

Row = dict[str, Any]


@dataclass(frozen=True)
class Results:
    folder: Path
    record: Record
    rows: dict[Key, Row]

    @cached_property
    def frame(self) -> pd.DataFrame:
        """A row for each planned trial, made once. One that has not finished has nothing but its key."""
        finished = self.finished()
        rows = [finished.get(key, {}) | key._asdict() for key in self.record.planned_keys()]
        return pd.DataFrame(rows, columns=list(dict.fromkeys([*Key._fields, *COLUMNS, *self.record.columns])))

    @cached_property
    def set_sizes(self) -> dict[str, int]:
        """The smallest size that is planned on each set."""
        return self.frame.groupby("dataset")["size"].min().to_dict()

    def finished(self) -> dict[Key, Row]:
        return {key: row for key, row in self.rows.items() if row["status"] == "ok"}

    def metrics(self) -> list[str]:
        """The columns that the config asks to have in the tables, if it does."""
        return [_METRIC_COLUMNS.get(name, name) for name in self.record.config.metrics]

    def family(self, label: str) -> str:
        return self.record.grid(label).family

    def setting(self, label: str) -> Setting:
        return self.record.grid(label).setting

    def of(self, labels: Iterable[str]) -> "Results":
        """The part that belongs to these entries."""
        labels = set(labels)
        rows = {key: row for key, row in self.rows.items() if key.method in labels}
        return Results(self.folder, self.record.of(labels), rows)

    def spelt_out(self, row: Row) -> Row:
        """A row as the CSV files have it: in memory ``method`` is the whole label, and there it is the family."""
        setting, columns = self.setting(row["method"]), self.record.grid_columns
        values = {columns[key]: v if type(v) in (int, float) else spelt(v) for key, v in setting.items()}
        return row | values | {"method": self.family(row["method"]), SETTING: described(setting)}

    def trials_csv(self) -> str:
        order = {label: place for place, label in enumerate(self.record.config.methods)}
        keys = sorted(self.rows, key=lambda key: (order.get(key.method, len(order)), key.dataset, key))
        return csv_table((self.spelt_out(self.rows[key]) for key in keys), self.record.columns)

    def write_record(self) -> None:
        content = self.record.model_dump(exclude=None if self.record.joined else {"joined"})
        write_text(self.folder / "run.json", json.dumps(content, indent=1) + "\n")

    def write(self) -> None:
        self.write_record()
        write_text(self.folder / "trials.csv", self.trials_csv())


def set_columns(record: Record, others: Iterable[str]) -> None:
    """The usual columns, then the ``others``, and then those of the record's grids."""
    columns = list(dict.fromkeys([*COLUMNS, *others]))
    keys = dict.fromkeys(key for grid in record.grids.values() for key in grid.setting)
    taken = {*columns, SETTING, DATASET, "trials"}
    record.grid_columns = {key: f"grid.{key}" if key in taken else key for key in keys}
    if keys:
        columns += [SETTING, *record.grid_columns.values()]
    record.columns = columns


def other_columns(record: Record) -> list[str]:
    return [name for name in record.columns if name not in (*COLUMNS, SETTING, *record.grid_columns.values())]


def own_files(folder: Path) -> list[Path]:
    """run.json comes last, so that an interrupted move never leaves rows without their record."""
    paths = (folder / name for name in ("trials.csv", "failures.txt", *DERIVED_FILES, "run.json"))
    return [path for path in paths if path.exists()]


def affinity_files(folder: Path, kinds: Iterable[str] = FIGURE_FORMATS) -> list[Path]:
    return sorted(path for kind in kinds for path in folder.glob(f"{AFFINITIES}*.{kind}"))


def read_results(folder: Path) -> Results:
    path = folder / "run.json"
    if not path.is_file():
        raise InputError(f"{folder} is not a result folder: it has no run.json. `sscomp run --out` writes one.")
    try:
        content = json.loads(decode(path.read_bytes(), path)[0])
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a newer sscomp. Upgrade to open it.")
        record = Record.model_validate(content)
    except (json.JSONDecodeError, KeyError, TypeError, ValidationError) as error:
        fault = error.errors()[0] if isinstance(error, ValidationError) else None
        cause = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" if fault else repr(error)
        raise InputError(f"{path} is damaged ({cause}). Restore it, or run again with --fresh.") from None
    return Results(folder, record, _read_rows(folder / "trials.csv", {SETTING, *record.grid_columns.values()}))


def _read_rows(path: Path, derived: set[str]) -> dict[Key, Row]:
    text = decode(path.read_bytes(), path)[0] if path.exists() else ""
    records, rows = list(csv.DictReader(io.StringIO(text))), {}
    if records and not text.endswith("\n"):
        records.pop()  # cut short by a crash
    for line, cells in enumerate(records, 2):
        try:
            row = {name: _parsed(name, cell) for name, cell in cells.items() if name not in derived}
            row["method"] = label_of(row["method"], unquote_formula(cells.get(SETTING, "")))
            key = Key(row["method"], int(row["size"]), int(row["trial"]), row.get(DATASET, ""))
            rows[key] = {"device": "cpu"} | row | {"status": row["status"]}
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(f"{path}, line {line} is damaged. Delete that line, or run again with --fresh.") from None
    return rows


def _parsed(name: str, cell: str) -> Any:
    if name in TEXT_COLUMNS:
        return unquote_formula(cell)
    return math.nan if cell == "" else int(float(cell)) if name in _WHOLE else float(cell)
