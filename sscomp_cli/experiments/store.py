"""Writing a result folder: one run at a time, each trial saved at once, and never rows of another making."""

import json
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from sscomp_cli.errors import InputError
from sscomp_cli.experiments import provenance
from sscomp_cli.experiments.config import Entry, Experiment
from sscomp_cli.experiments.plan import Trial, trials_of
from sscomp_cli.experiments.results import (
    COLUMNS,
    FORMAT_VERSION,
    SEQUENCE,
    Results,
    Row,
    read_results,
)
from sscomp_cli.experiments.theory_columns import THEORY_COLUMNS
from sscomp_cli.system.console import say
from sscomp_cli.system.csv_text import csv_lines, csv_table
from sscomp_cli.system.folders import write_text

FIGURES = ("metrics", "tradeoff", "theory", "errors")
_OWN_FILES = (
    "trials.csv",
    "summary.csv",
    "table.md",
    "table.tex",
    "report.html",
    *(f"{figure}.{kind}" for figure in FIGURES for kind in ("png", "pdf")),
    "run.json",  # moved last, so that an interrupted move never leaves rows without their record
)
_WAYS_OUT = "Use --out to write elsewhere, or --fresh to move the old results aside and start over."


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system releases this lock however the process ends."""
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another run is writing to {folder}. Wait for it, or use --out to write elsewhere.") from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another folder with --out.") from None
    try:
        yield
    finally:
        lock.release()


def earlier_results(folder: Path, experiment: Experiment, checksums: dict[str, str]) -> Results | None:
    """What the folder holds that this experiment can continue. Refuses anything else."""
    if not (folder / "run.json").exists():
        if taken := [name for name in _OWN_FILES if (folder / name).exists()]:
            raise InputError(f"{folder} already has a {taken[0]}, but no run.json to say what made it. {_WAYS_OUT}")
        return None
    earlier = read_results(folder)
    record, config = earlier.record, earlier.record["config"]
    old = {"package version": record["code_version"], "seed": config["seed"], "theory": config["theory"]}
    new = {"package version": provenance.code_version(), "seed": experiment.seed, "theory": experiment.theory}
    old |= _flat("dataset", config["dataset"])
    new |= _flat("dataset", experiment.dataset.settings())
    for entry in experiment.entries:
        if entry.label in config["methods"]:
            old |= _flat(entry.label, config["methods"][entry.label])
            new |= _flat(entry.label, _settings(entry))
    for name, checksum in checksums.items():
        old[f"{name} checksum"], new[f"{name} checksum"] = (
            record["data_checksum"].get(name, checksum),
            checksum,
        )
    changes = [
        f"{name} was {old.get(name)}, now {new.get(name)}" for name in new | old if old.get(name) != new.get(name)
    ]
    if changes and earlier.finished():
        raise InputError(f"{folder} holds trials from other settings: {'; '.join(changes[:3])}. {_WAYS_OUT}")
    return None if changes else earlier


def _flat(prefix: str, settings: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        flat |= _flat(f"{prefix}.{name}", value) if isinstance(value, dict) else {f"{prefix}.{name}": value}
    return flat


def _settings(entry: Entry) -> dict[str, Any]:
    return {"name": entry.name, "parameters": entry.parameters, "dataset": entry.dataset.settings()}


def set_aside(folder: Path) -> None:
    if present := [name for name in _OWN_FILES if (folder / name).exists()]:
        target = Path(tempfile.mkdtemp(prefix=time.strftime("previous-%Y%m%d-%H%M%S-"), dir=folder))
        for name in present:
            (folder / name).rename(target / name)
        say(f"Moved the old results to {target}.")


class Store:
    """Open only while holding `locked`."""

    def __init__(self, folder: Path, experiment: Experiment, checksums: dict[str, str], started: float) -> None:
        earlier = earlier_results(folder, experiment, checksums)
        old, finished = (earlier.record, earlier.finished()) if earlier else ({}, {})
        planned = old.get("planned", {})
        for (method, size, trial), _ in trials_of(experiment):
            counts = planned.setdefault(method, {})
            counts[str(size)] = max(counts.get(str(size), 0), trial + 1)
        methods = old.get("config", {}).get("methods", {}) | {e.label: _settings(e) for e in experiment.entries}
        environment = provenance.environment()
        if earlier and all(trial.key in finished for trial in trials_of(experiment)):
            environment = {name: old[name] for name in environment}  # of the run that made the rows
        has_sequences = bool(experiment.dataset.n_sequences(experiment.sizes[0]))
        record = {
            "format_version": FORMAT_VERSION,
            "name": experiment.name,
            "title": experiment.title,
            "size_title": experiment.dataset.size_title(),
            "seed": experiment.seed,
            "config": {
                "dataset": experiment.dataset.settings(),
                "sizes": sorted({int(size) for counts in planned.values() for size in counts}),
                "trials": max(max(counts.values()) for counts in planned.values()),
                "seed": experiment.seed,
                "methods": methods,
                "paper": experiment.paper,
                "theory": experiment.theory,
            },
            "planned": planned,
            "columns": [*COLUMNS, *THEORY_COLUMNS * experiment.theory, *[SEQUENCE] * has_sequences],
            "data_checksum": old.get("data_checksum", {}) | checksums,
            "code_version": provenance.code_version(),
            **environment,
            "threads": old.get("threads"),
            "feature_seconds": old.get("feature_seconds", 0.0),
            "elapsed_seconds": old.get("elapsed_seconds", 0.0),
        }
        self.results = Results(folder, record, earlier.rows if earlier else {})
        self._origin = started - record["elapsed_seconds"]
        if not earlier:
            (folder / "trials.csv").unlink(missing_ok=True)  # nothing but failed rows, from other settings
        self.tidy()

    def add(self, trial: Trial, values: Row) -> None:
        key, entry = trial
        self.results.rows[key] = row = key._asdict() | {SEQUENCE: entry.dataset.sequence(key.size, key.trial)} | values
        with (self.results.folder / "trials.csv").open("a", encoding="utf-8", newline="") as file:
            file.write(csv_lines([row], self.results.record["columns"]))
            file.flush()
            os.fsync(file.fileno())
        self._save_record()

    def tidy(self) -> None:
        """Rewrite the rows in order, without a torn last line or the failures that were since made good."""
        self._save_record()
        order = {label: place for place, label in enumerate(self.results.record["config"]["methods"])}
        keys = sorted(self.results.rows, key=lambda key: (order.get(key.method, len(order)), key))
        table = csv_table((self.results.rows[key] for key in keys), self.results.record["columns"])
        write_text(self.results.folder / "trials.csv", table)

    def _save_record(self) -> None:
        self.results.record["elapsed_seconds"] = round(time.monotonic() - self._origin, 1)
        write_text(self.results.folder / "run.json", json.dumps(self.results.record, indent=1) + "\n")
