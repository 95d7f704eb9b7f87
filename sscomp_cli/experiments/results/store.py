"""Writing a result folder: one run at a time, and each trial saved at once."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from sscomp_cli.device.handle import Device
from sscomp_cli.errors import InputError
from sscomp_cli.experiments.columns import SEQUENCE
from sscomp_cli.experiments.config.experiment import Experiment
from sscomp_cli.experiments.config.plan import Key, Trial
from sscomp_cli.experiments.results.curves import add_curve
from sscomp_cli.experiments.results.folder import (
    Results,
    Row,
    affinity_files,
    own_files,
    read_results,
    users_namesakes,
)
from sscomp_cli.experiments.results.kept_labels import (
    Labelling,
    append_labels,
    copy_labels,
)
from sscomp_cli.experiments.results.record import Record
from sscomp_cli.experiments.results.recording import record_of
from sscomp_cli.system.console import say
from sscomp_cli.system.csv_text import csv_lines
from sscomp_cli.system.replacing import append_to_disk, write_text

_SECONDS_BETWEEN_RECORDS = 1  # run.json is not rewritten for every quick trial


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system releases this lock however the process ends."""
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. "
            "Wait for it, or use --out to write elsewhere."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder} ({error.strerror}). "
            "Choose another folder with --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def set_aside(folder: Path, kept: Results | None) -> None:
    """Everything but ``kept`` goes to a result folder of its own."""
    if kept is None:
        _set_all_aside(folder)
    else:
        _set_others_aside(folder, kept)


def set_namesakes_aside(folder: Path) -> None:
    """Before a folder of an earlier format is written in today's."""
    if not (folder / "run.json").exists():
        return
    files = users_namesakes(read_results(folder))
    if files:
        target = _move_to_new_folder(files, parent=folder)
        names = ", ".join(file.name for file in files)
        say(f"sscomp now writes {names} itself, so yours went to {target}.")


def _set_all_aside(folder: Path) -> None:
    files = affinity_files(folder) + own_files(folder)
    if files:
        target = _move_to_new_folder(files, parent=folder)
        say(f"Moved the old results to {target}.")


def _set_others_aside(folder: Path, kept: Results) -> None:
    whole = read_results(folder)
    staying = kept.record.planned
    labels = [label for label in whole.record.planned if label not in staying]
    if not labels:
        return

    # All the pictures go, since any of them may show a method that is set aside.
    target = _move_to_new_folder(affinity_files(folder), parent=folder)
    leaving = replace(whole.of(labels), folder=target)
    leaving.write()
    copy_labels(folder, leaving.finished(), target)
    families = dict.fromkeys(whole.family(label) for label in labels)
    say(f"Moved the old trials of {', '.join(families)} to {target}.")


def _move_to_new_folder(files: list[Path], parent: Path) -> Path:
    prefix = time.strftime("previous-%Y%m%d-%H%M%S-")
    target = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    for file in files:
        file.rename(target / file.name)
    return target


def _forget_changed_metrics(kept: Results, record: Record) -> None:
    """Their cells are filled again, from the labels."""
    for column, code in kept.record.own_metrics.items():
        if code != record.own_metrics[column]:
            for row in kept.rows.values():
                row.pop(column, None)


class Store:
    """A result folder that a run is writing to. Open it only while holding `locked`.

    Whatever the folder holds besides ``kept`` is written over.
    """

    def __init__(
        self,
        folder: Path,
        experiment: Experiment,
        kept: Results | None,
        checksums: dict[str, str],
        started: float,
        device: Device,
    ) -> None:
        record = record_of(experiment, kept, checksums, device)
        self.results = Results(folder, record, rows={})
        if kept is not None:
            self.results = replace(kept, folder=folder, record=record)
            _forget_changed_metrics(kept, record)
        # The elapsed time goes on from that of the earlier runs.
        self._clock_start = started - record.elapsed_seconds

        (folder / "failures.txt").unlink(missing_ok=True)
        # The dropped rows go first, or the new record would pass them off as its own.
        if (folder / "trials.csv").exists():
            write_text(folder / "trials.csv", self.results.trials_csv())
        copy_labels(folder, self.results.finished(), folder)
        self.tidy()

    def note_workers(self, jobs: int, threads_per_job: int, is_remote: bool) -> None:
        """Record what will time the coming trials, before any of their rows is saved.

        If the folder has trials that were timed otherwise, no one number of threads
        is true of it, and the record gives none.
        """
        record = self.results.record
        threads = {"jobs": jobs, "per_job": threads_per_job}
        if self.results.finished() and record.threads != threads:
            record.threads = None
        else:
            record.threads = threads
        if is_remote:
            record.machine = None
        self.results.write_record()

    def add_details(
        self, key: Key, labelling: Labelling, curve: pd.DataFrame | None
    ) -> None:
        """This comes before the trial's row, so that no finished trial lacks them."""
        results = self.results
        append_labels(results.folder, key, labelling)
        if curve is not None:
            add_curve(results.folder, results.record, results.curves, key, curve)

    def add(self, trial: Trial, values: Row) -> None:
        key = trial.key
        sequence = trial.dataset.sequence(key.size, key.trial)
        row = key._asdict() | {SEQUENCE: sequence} | values
        self.results.rows[key] = row
        self._append(row)

        noted = self.results.record.elapsed_seconds
        if self._elapsed() > noted + _SECONDS_BETWEEN_RECORDS:
            self._note_time()
            self.results.write_record()

    def add_traceback(self, trial: Trial, text: str) -> Path:
        path = self.results.folder / "failures.txt"
        with path.open("a", encoding="utf-8", errors="replace") as file:
            file.write(f"{trial.key}\n{text}\n")
        return path

    def tidy(self) -> None:
        """Rewrite the rows in order, without a torn line or a failure made good."""
        self._note_time()
        self.results.write()

    def _append(self, row: Row) -> None:
        line = csv_lines([self.results.spelt_out(row)], self.results.record.columns)
        append_to_disk(self.results.folder / "trials.csv", line.encode())

    def _elapsed(self) -> float:
        return time.monotonic() - self._clock_start

    def _note_time(self) -> None:
        self.results.record.elapsed_seconds = round(self._elapsed(), 1)
