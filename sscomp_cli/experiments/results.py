"""The format of a result folder: trials.csv and run.json, from which everything else is rebuilt."""

import csv
import io
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sscomp_cli.errors import InputError
from sscomp_cli.experiments.plan import Key
from sscomp_cli.system.csv_text import unquote_formula
from sscomp_cli.system.text import decode

# 2 allows the text column `sequence`. A folder of version 1 is a valid one of version 2 as it stands.
FORMAT_VERSION = 2
SEQUENCE = "sequence"
METRICS = ("preserving_pct", "error_pct", "connectivity", "accuracy_pct", "nmi", "ari")
COLUMNS = (
    *Key._fields,
    "n_points",
    *METRICS,
    "seconds",
    "status",
    "reason",
    "warnings",
    "representation_seconds",
    "reused",
    "pca_seconds",
    "metrics_seconds",
)
_TEXT = ("method", "status", "reason", "warnings", SEQUENCE)
_WHOLE = ("size", "trial", "n_points", "reused")
_REQUIRED = ("name", "title", "size_title", "config", "planned", "columns")

Row = dict[str, Any]


@dataclass(frozen=True)
class Results:
    folder: Path
    record: dict[str, Any]  # run.json
    rows: dict[Key, Row]

    def planned(self) -> list[Key]:
        """Every trial that a run into this folder set out to do."""
        return [
            Key(method, int(size), trial)
            for method, counts in self.record["planned"].items()
            for size, count in counts.items()
            for trial in range(count)
        ]

    def finished(self) -> dict[Key, Row]:
        return {key: row for key, row in self.rows.items() if row["status"] == "ok"}


def read_results(folder: Path) -> Results:
    path = folder / "run.json"
    if not path.is_file():
        raise InputError(f"{folder} is not a result folder: it has no run.json. `sscomp run --out` writes one.")
    try:
        record = json.loads(decode(path.read_bytes(), path)[0])
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a newer sscomp. Upgrade to open it.")
        if missing := [name for name in _REQUIRED if name not in record]:
            raise KeyError(missing[0])
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Restore it, or run again with --fresh.") from None
    return Results(folder, record, _read_rows(folder / "trials.csv"))


def _read_rows(path: Path) -> dict[Key, Row]:
    text = decode(path.read_bytes(), path)[0] if path.exists() else ""
    records, rows = list(csv.DictReader(io.StringIO(text))), {}
    if records and not text.endswith("\n"):
        records.pop()  # cut short by a crash
    for line, cells in enumerate(records, 2):
        try:
            row = {name: _parsed(name, cell) for name, cell in cells.items()}
            rows[Key(row["method"], int(row["size"]), int(row["trial"]))] = row | {"status": row["status"]}
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(f"{path}, line {line} is damaged. Delete that line, or run again with --fresh.") from None
    return rows


def _parsed(name: str, cell: str) -> Any:
    if name in _TEXT:
        return unquote_formula(cell)
    return math.nan if cell == "" else int(float(cell)) if name in _WHOLE else float(cell)
