"""Joining result folders whose methods were run on the same points."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from sscomp_cli.datasets import DATASETS
from sscomp_cli.errors import InputError, suggest
from sscomp_cli.experiments.config.experiment import shipped
from sscomp_cli.experiments.config.grids import described, label_of
from sscomp_cli.experiments.config.plan import Key
from sscomp_cli.experiments.config.schema import Metric
from sscomp_cli.experiments.results.folder import Results, Row, other_columns, read_results, set_columns
from sscomp_cli.experiments.results.provenance import is_one_device, is_one_machine
from sscomp_cli.experiments.results.record import FORMAT_VERSION, SEVERAL, Joined, Record, place_of
from sscomp_cli.pipeline.options import FileOptions

_OF_FEATURES = ("pca", "features", "image_size")
_IN_THE_CHECKSUM = {"path", *FileOptions.model_fields} - set(_OF_FEATURES)


def find_results(reference: str) -> Results:
    """A folder, or the name of a stored result."""
    stored = {path.parent.name: path.parent for path in sorted(shipped("results").glob("*/run.json"))}
    if reference in stored and not Path(reference, "run.json").exists():
        return read_results(stored[reference])
    if not Path(reference).exists():
        raise InputError(f"{reference} is neither a folder nor a stored result. {suggest(reference, stored)}")
    return read_results(Path(reference))


def data_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """What the draws depend on besides the checksum. A key that an earlier release lacked had its default."""
    fields = DATASETS[settings["name"]].model_fields if settings["name"] in DATASETS else {}
    whole = {name: field.default for name, field in fields.items()} | settings
    return {name: value for name, value in whole.items() if name not in _IN_THE_CHECKSUM}


def joined(parts: Sequence[Results], names: Sequence[str], folder: Path) -> Results:
    """The trials that all the parts have finished, and an account of those that failed.

    Times are kept only if they are all from one machine, and one device.
    """
    for part, name in zip(parts[1:], names[1:], strict=True):
        if differences := list(_mismatches(parts[0].record, part.record)):
            raise InputError(f"{names[0]} and {name} were not run on the same points: {'; '.join(differences[:4])}.")
    common = _in_common(parts)
    failures = [text for part, name in zip(parts, names, strict=True) for text in _failures(part, name)]
    if not common:
        held = (f"{name} has sizes {part.record.config.sizes}" for part, name in zip(parts, names, strict=True))
        advice = " ".join(failures) or "Use the same --sizes."
        raise InputError(f"The folders have no finished trial in common: {'; '.join(held)}. {advice}")
    records = [part.record for part in parts]
    has_times = len(parts) == 1 or is_one_machine(records)
    record = parts[0].record.of([])
    if not is_one_device(records):
        has_times = False
        record.device = SEVERAL
        record.gpu = None
    record.format_version, record.code_version = FORMAT_VERSION, SEVERAL
    results, sources = Results(folder, record, {}), dict[str, int]()
    for place, (part, name) in enumerate(zip(parts, names, strict=True)):
        rows = {key: row for key, row in part.rows.items() if key[1:] in common}
        if not has_times:
            rows = {key: row | {n: math.nan for n in row if "seconds" in n} for key, row in rows.items()}
        sources |= dict.fromkeys(_add(results, part, rows, name), place)
        record.data_checksum = part.record.of([]).data_checksum | record.data_checksum
    record.config.sizes = sorted({size for size, _, _ in common})
    for place, part in enumerate(parts[1:], 1):  # the latest folder's wishes count
        config = part.record.config
        own = {results.family(label) for label, source in sources.items() if source == place}
        record.config.metrics = config.metrics or record.config.metrics
        record.config.control = config.control if config.control in own else None
    counts = [len({key[1:] for key in part.finished()}) for part in parts]
    record.joined = Joined(
        names=list(names), held=counts, common=len(common), times=has_times, of=sources, failed=failures
    )
    set_columns(record, other_columns(parts[0].record))
    return results


def only_baselines(results: Results, names: list[str]) -> Results:
    """The part of the results that belongs to these methods, each with all the settings of its grid."""
    families = {label: results.family(label) for label in results.record.config.methods}
    for name in names:
        if name not in families.values():
            raise InputError(f"--baselines: no method has the label {name!r}. {suggest(name, families.values())}")
    kept = results.of(label for label, family in families.items() if family in names)
    for standing in kept.record.standing.values():
        standing.is_apart = False  # a grid that is asked for by name is a rival
    return kept


def choose_columns_and_pairs(results: Results, metrics: list[str] | None, control: str | None) -> None:
    """In place of what the joined configs asked for."""
    config = results.record.config
    for name in metrics or []:
        if name not in get_args(Metric):
            raise InputError(f"--metrics: there is no metric {name!r}. {suggest(name, get_args(Metric))}")
    families = [results.family(label) for label in config.methods]
    if control is not None and control not in families:
        raise InputError(f"--control: no method has the label {control!r}. {suggest(control, families)}")
    config.metrics = list(dict.fromkeys(metrics or config.metrics))
    config.control = control or config.control


def _failures(part: Results, name: str) -> Iterator[str]:
    """A sentence for each method that has any. A comparison that is compared again brings its own."""
    if part.record.joined and part.record.joined.failed:
        yield from part.record.joined.failed
        return
    for label in part.record.planned:
        rows = {key: row for key, row in part.rows.items() if key.method == label}
        if failed := [key for key, row in rows.items() if row["status"] != "ok"]:
            count = f"all {len(rows)}" if len(failed) == len(rows) else f"{len(failed)} of {len(rows)}"
            reason = rows[failed[0]].get("reason", "").rstrip(".")
            yield f"{label} failed in {count} trials of {name}. The first was {failed[0]}: {reason}."


def _mismatches(one: Record, other: Record) -> Iterator[str]:
    first, second = (data_settings(record.config.dataset) for record in (one, other))
    if first["name"] != second["name"]:
        yield f"the data set is {first['name']} and {second['name']}"
        return
    yield from (
        f"dataset.{n} is {first.get(n)} and {second.get(n)}" for n in first | second if first.get(n) != second.get(n)
    )
    for name in ("seed", "theory"):
        if getattr(one.config, name) != getattr(other.config, name):
            yield f"the {name} is {getattr(one.config, name)} and {getattr(other.config, name)}"
    for name, checksum in one.data_checksum.items():
        if name.startswith("dataset") and other.data_checksum.get(name, checksum) != checksum:
            yield f"the data differs (the checksum of {name})"


def _in_common(parts: Sequence[Results]) -> set[tuple[Any, ...]]:
    """Each as size, number and set. A method that finished no trial at a size takes none from the others."""
    numbers: dict[tuple[int, str], list[set[int]]] = {}
    for part in parts:
        by_cell: dict[Key, set[int]] = {}
        for key in part.finished():
            by_cell.setdefault(key._replace(trial=0), set()).add(key.trial)
        for key, trials in by_cell.items():
            numbers.setdefault((key.size, key.dataset), []).append(trials)
    places = set.intersection(*({(key.size, key.dataset) for key in part.rows} for part in parts))
    places &= numbers.keys()
    return {(size, trial, name) for size, name in places for trial in set.intersection(*numbers[size, name])}


def _add(results: Results, part: Results, rows: dict[Key, Row], name: str) -> Iterator[str]:
    """Yields the labels that it adds. One that is taken gains the folder's name, unless it repeats the same trials."""
    record, taken = results.record, {results.family(label) for label in results.record.planned}
    for label, settings in part.record.config.methods.items():
        own = {key: row for key, row in rows.items() if key.method == label}
        is_repeat = all(
            results.rows.get(key, {}).get("accuracy_pct") == row.get("accuracy_pct") for key, row in own.items()
        )
        earlier = record.config.methods.get(label, {})
        if not own or (
            is_repeat and all(earlier.get(part) == settings.get(part) for part in ("code", "parameters", "per_set"))
        ):
            continue
        family = part.family(label)
        while family in taken:
            family += f" [{name}]"
        new = label_of(family, described(part.setting(label)))
        record.config.methods[new] = settings | {"points": _points_of(part, label)}
        if label in part.record.tuned:
            record.tuned.append(new)
        if label in part.record.standing:
            record.standing[new] = part.record.standing[label]
        if label in part.record.grids:
            record.grids[new] = part.record.grids[label].model_copy(update={"family": family})
        for key, row in own.items():
            results.rows[key._replace(method=new)] = row | {"method": new}
            record.planned.setdefault(new, {}).setdefault(place_of(key), []).append(key.trial)
        yield new


def _points_of(part: Results, label: str) -> list[Any]:
    """Entries can be paired if this is the same. An entry's own features count as part of its method."""
    settings = data_settings(part.record.config.methods[label]["dataset"])
    checksums = part.record.data_checksum
    return [settings | dict.fromkeys(_OF_FEATURES), checksums.get(f"data of {label}", checksums.get("dataset"))]
