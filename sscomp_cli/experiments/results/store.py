"""Writing a result folder: one run at a time, and each trial saved at once."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from sscomp_cli.device.handle import Device
from sscomp_cli.errors import InputError
from sscomp_cli.experiments.config.experiment import Experiment
from sscomp_cli.experiments.config.plan import Trial, draws_of, trials_of
from sscomp_cli.experiments.config.theory_columns import THEORY_COLUMNS
from sscomp_cli.experiments.results import provenance
from sscomp_cli.experiments.results.continuing import settings_of
from sscomp_cli.experiments.results.folder import (
    DATASET,
    SEQUENCE,
    Results,
    Row,
    affinity_files,
    own_files,
    read_results,
    set_columns,
)
from sscomp_cli.experiments.results.record import FORMAT_VERSION, SEVERAL, Config, GridPoint, Record, Standing, place_of
from sscomp_cli.system.console import say
from sscomp_cli.system.csv_text import csv_lines
from sscomp_cli.system.folders import write_text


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


def set_aside(folder: Path, kept: Results | None) -> None:
    """Everything but ``kept`` goes to a result folder of its own."""

    def new_folder(files: list[Path]) -> Path:
        target = Path(tempfile.mkdtemp(prefix=time.strftime("previous-%Y%m%d-%H%M%S-"), dir=folder))
        for file in files:
            file.rename(target / file.name)
        return target

    pictures = affinity_files(folder)  # any of them may show a method that is set aside
    if kept:
        whole = read_results(folder)
        if labels := [label for label in whole.record.planned if label not in kept.record.planned]:
            target = new_folder(pictures)
            replace(whole.of(labels), folder=target).write()
            say(f"Moved the old trials of {', '.join(dict.fromkeys(map(whole.family, labels)))} to {target}.")
    elif present := pictures + own_files(folder):
        target = new_folder(present)
        say(f"Moved the old results to {target}.")


def _record_of(experiment: Experiment, kept: Results | None, checksums: dict[str, str], device: Device) -> Record:
    """That of the kept trials, with the experiment added."""
    trials = trials_of(experiment)
    keys, finished = [trial.key for trial in trials], kept.finished() if kept else {}
    content = kept.record.model_dump(exclude={"joined"}) if kept else {"planned": {}, "columns": []}
    if not all(key in finished for key in keys):  # otherwise the environment stays that of the run that made the rows
        environment = provenance.environment(device)
        if finished and content["device"] != environment["device"]:
            environment |= {"device": SEVERAL, "gpu": None}
        if finished and content["machine"] != environment["machine"]:
            environment["machine"] = None  # the times are from several
        content |= environment
    content |= {
        "format_version": FORMAT_VERSION,
        "name": experiment.name,
        "title": experiment.title,
        "size_title": experiment.dataset.size_title(),
        "seed": experiment.seed,
        "config": Config(
            dataset=experiment.dataset.settings(),
            seed=experiment.seed,
            methods=kept.record.config.methods if kept else {},
            paper=experiment.keys.paper,
            metrics=list(dict.fromkeys(experiment.keys.metrics or [])),
            control=experiment.keys.control,
            headline=experiment.keys.headline,
            has_fixed_points=all(draw.trial == 0 for draw in draws_of(trials)) and experiment.trials > 1,
            theory=experiment.keys.theory,
        ),
        "unreadable": experiment.dataset.unreadable(),
        "code_version": provenance.code_version(),
    }
    record = Record(**content)
    record.data_checksum |= checksums
    for entry in experiment.entries:
        record.config.methods[entry.label] = settings_of(entry)
        record.planned.setdefault(entry.label, {})
        is_apart = experiment.keys.grids_apart and bool(entry.choices)
        record.standing[entry.label] = Standing(latex=entry.latex, max_size=entry.max_size, is_apart=is_apart)
        if entry.label != entry.family:
            record.grids[entry.label] = GridPoint(
                family=entry.family, choices=entry.choices, conditions=entry.conditions
            )
    record.standing = {label: standing for label, standing in record.standing.items() if standing != Standing()}
    tuned = dict.fromkeys(record.tuned, True) | {entry.label: entry.tuned for entry in experiment.entries}
    record.tuned = [label for label in tuned if tuned[label]]
    for key in keys:
        counts = record.planned[key.method]
        counts[place_of(key)] = max(counts.get(place_of(key), 0), key.trial + 1)
    record.config.sizes = sorted({key.size for key in record.planned_keys()})
    record.config.trials = 1 + max(key.trial for key in record.planned_keys())
    columns = list(THEORY_COLUMNS) if experiment.keys.theory else []
    if experiment.dataset.n_sequences(keys[0].size):
        columns.append(SEQUENCE)
    if any(key.dataset for key in keys):
        columns.append(DATASET)
    set_columns(record, columns)
    return record


class Store:
    """Open only while holding `locked`. Whatever the folder holds besides ``kept`` is written over."""

    def __init__(
        self,
        folder: Path,
        experiment: Experiment,
        kept: Results | None,
        checksums: dict[str, str],
        started: float,
        device: Device,
    ) -> None:
        record = _record_of(experiment, kept, checksums, device)
        self.results = Results(folder, record, kept.rows if kept else {})
        self._origin = started - record.elapsed_seconds
        (folder / "failures.txt").unlink(missing_ok=True)
        if (folder / "trials.csv").exists():  # rows go before the record that would pass them off as new ones
            write_text(folder / "trials.csv", self.results.trials_csv())
        self.tidy()

    def add(self, trial: Trial, values: Row) -> None:
        key, results = trial.key, self.results
        results.rows[key] = row = key._asdict() | {SEQUENCE: trial.dataset.sequence(key.size, key.trial)} | values
        with (results.folder / "trials.csv").open("a", encoding="utf-8", newline="") as file:
            file.write(csv_lines([results.spelt_out(row)], results.record.columns))
            file.flush()
            os.fsync(file.fileno())
        if time.monotonic() - self._origin > results.record.elapsed_seconds + 1:
            self._note_time()
            results.write_record()

    def add_traceback(self, trial: Trial, text: str) -> Path:
        path = self.results.folder / "failures.txt"
        with path.open("a", encoding="utf-8", errors="replace") as file:
            file.write(f"{trial.key}\n{text}\n")
        return path

    def tidy(self) -> None:
        """Rewrite the rows in order, without a torn last line or the failures that were since made good."""
        self._note_time()
        self.results.write()

    def _note_time(self) -> None:
        self.results.record.elapsed_seconds = round(time.monotonic() - self._origin, 1)
