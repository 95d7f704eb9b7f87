"""Which of a folder's trials a run can build on. Rows of different makings never mix."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sscomp_cli.errors import InputError
from sscomp_cli.experiments.config.entries import Entry
from sscomp_cli.experiments.config.experiment import Experiment
from sscomp_cli.experiments.results import provenance
from sscomp_cli.experiments.results.folder import Results, own_files, read_results
from sscomp_cli.experiments.results.record import Record

_WAYS_OUT = "Use --out to write elsewhere, or --fresh to move the old results aside and start over."


def kept_results(folder: Path, experiment: Experiment, checksums: dict[str, str], fresh: bool) -> Results | None:
    """What stays of the folder's results. Without ``fresh``, no finished trial may go, and a conflict is an error.

    With it, all go; but if methods were named, and the others' trials still belong beside them, only theirs.
    """
    if fresh and not experiment.is_selection:
        return None
    if not (folder / "run.json").exists():
        if not fresh and (taken := own_files(folder)):
            raise InputError(
                f"{folder} already has a {taken[0].name}, but no run.json to say what made it. {_WAYS_OUT}"
            )
        return None
    try:
        earlier = read_results(folder)
    except InputError:
        if fresh:
            return None
        raise
    finished = {earlier.family(key.method) for key in earlier.finished()}
    replaced = {entry.family for entry in experiment.entries if fresh or entry.family not in finished}
    kept = earlier.of(label for label in earlier.record.config.methods if earlier.family(label) not in replaced)
    if shared := _shared_changes(kept.record, experiment, checksums):
        if fresh or not finished:
            return None
        raise InputError(f"{folder} holds trials from other settings: {'; '.join(shared[:3])}. {_WAYS_OUT}")
    own = {change: entry.family for entry in experiment.entries for change in _own_changes(kept, entry, checksums)}
    if own:
        raise InputError(
            f"{folder} holds trials from other settings: {'; '.join(list(own)[:3])}. Add --fresh --methods "
            f'"{",".join(dict.fromkeys(own.values()))}" to set only those rows aside, or use --out to write elsewhere.'
        )
    return kept


def settings_of(entry: Entry) -> dict[str, Any]:
    code = {"code": entry.code.identity} if entry.code else {}
    per_set = {"per_set": entry.per_set} if entry.per_set else {}
    return {"name": entry.name, **code, "parameters": entry.parameters, **per_set, "dataset": entry.dataset.settings()}


def changes(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for name in new | old:
        before, after = old.get(name), new.get(name)
        if isinstance(before, dict) and isinstance(after, dict):
            yield from changes(before, after, f"{prefix}{name}.")
        elif before != after:
            yield f"{prefix}{name} was {before}, now {after}"


def _shared_changes(record: Record, experiment: Experiment, checksums: dict[str, str]) -> list[str]:
    old = {"package version": record.code_version} | record.config.model_dump(include={"seed", "theory", "dataset"})
    new = {"package version": provenance.code_version(), "seed": experiment.seed, "theory": experiment.keys.theory}
    found = changes(old, new | {"dataset": experiment.dataset.settings()})
    return [*found, *_checksum_changes(record, checksums, "dataset")]


def _own_changes(kept: Results, entry: Entry, checksums: dict[str, str]) -> Iterator[str]:
    """A grid may gain values, as long as all else stays as it was for the earlier ones."""
    new = settings_of(entry)
    for label, old in kept.record.config.methods.items():
        if label == entry.label or kept.family(label) == entry.family:
            varied = set() if label == entry.label else {*kept.setting(label), *entry.choices, *entry.conditions}
            if old.get("code") != new.get("code") and old["name"] == new["name"]:
                yield f"the code of {entry.family} has changed ({old.get('code')}, now {new.get('code')})"
            else:
                yield from changes(_without(old, varied), _without(new, varied), f"{entry.family}.")
    yield from _checksum_changes(kept.record, checksums, f"data of {entry.label}")


def _without(settings: dict[str, Any], keys: set[str]) -> dict[str, Any]:
    keys = {key.removeprefix("dataset.") for key in keys}
    return settings | {n: {k: v for k, v in settings[n].items() if k not in keys} for n in ("parameters", "dataset")}


def _checksum_changes(record: Record, checksums: dict[str, str], owner: str) -> Iterator[str]:
    for name, checksum in checksums.items():
        if f"{name}:".startswith(f"{owner}:") and (old := record.data_checksum.get(name, checksum)) != checksum:
            yield f"{name} checksum was {old[:12]}, now {checksum[:12]}"
