"""An experiment from its config, with every check that can be made before work starts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sscomp_cli.datasets import Dataset
from sscomp_cli.device.choosing import checked_name, find_device
from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import InputError, suggest
from sscomp_cli.experiments.config.entries import Data, Entry, check_set_names, entries_of, family_of
from sscomp_cli.experiments.config.schema import ConfigKeys, MethodKeys, named
from sscomp_cli.experiments.config.yaml_file import read_yaml
from sscomp_cli.methods import METHODS
from sscomp_cli.methods.code import names_code, short_name
from sscomp_cli.system.validation import located, validated


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    dataset: Dataset
    sizes: tuple[int, ...]  # none means each set whole
    trials: int
    seed: int
    entries: tuple[Entry, ...]
    keys: ConfigKeys  # as the config has them
    is_selection: bool  # whether the methods were named apart from the config
    only_sets: tuple[str, ...] = ()  # of many; none means all
    device: Device = PROCESSOR  # this machine's. A cluster's workers each find their own

    def sizes_of(self, dataset: Dataset) -> tuple[int, ...]:
        return self.sizes or (dataset.whole_size() or 0,)


def shipped(kind: str) -> Path:
    """The folder `configs` or `results`, which is inside the package once that is installed."""
    package = Path(__file__).parents[2]
    return package / kind if (package / kind).is_dir() else package.parent / kind


def shipped_configs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("configs").glob("*.yaml"))}


def find_config(reference: str) -> Path:
    if Path(reference).is_file():
        return Path(reference)
    if reference in (configs := shipped_configs()):
        return configs[reference]
    hint = suggest(Path(reference).stem, configs)
    raise InputError(f"{reference} is neither a file nor the name of a shipped config. {hint}")


def load_experiment(
    source: Path | Mapping[str, Any],
    *,
    trials: int | None = None,
    sizes: Sequence[int] | None = None,
    only: Sequence[str] | None = None,
    sets: Sequence[str] | None = None,
    seed: int | None = None,
    allow_code: bool = False,
    device: str | None = None,
    is_remote: bool = False,
) -> Experiment:
    """The checked experiment, with the command line's overrides. Paths in a mapping start from the working folder.

    If it ``is_remote``, a cluster runs its trials, and this machine need not have the device.
    """
    if not is_remote:
        find_device(device)  # a fault in this is not the config's
    path = source if isinstance(source, Path) else Path("experiment")
    content = read_yaml(source) if isinstance(source, Path) else dict(source)
    overrides = {"trials": trials, "sizes": sizes and list(sizes), "seed": seed, "device": checked_name(device)}
    with located(f"{path}:" if isinstance(source, Path) else "The config:"):
        validated(ConfigKeys, content, "", path.parent)
        keys = validated(ConfigKeys, content | {k: v for k, v in overrides.items() if v is not None}, "", path.parent)
        with located("device:"):
            name = checked_name(keys.device)
            own_device = find_device(None if is_remote and name != "cpu" else name)
        data = Data(keys.dataset, path.parent, own_device)
        entries = list(_entries(keys, data, path.parent, only, allow_code))
        if keys.theory and any(getattr(entry.dataset, "noise", 0) for entry in entries):
            raise InputError("theory: the theorems are about noiseless data. Remove this key or `noise`.")
        with located("dataset:"):
            wholes = [one.whole_size() for one in data.base.sets_among(sets).values()]
        check_set_names(sets or [], data.base, "--sets")
        check_set_names(keys.headline, data.base, "headline")
        if not wholes:
            raise InputError("--sets: none of those sets could be read.")
        if not keys.sizes and not all(wholes):
            raise InputError("sizes: this key is required for this data set, as in `sizes: [150, 600]`.")
        smallest = min(keys.sizes or filter(None, wholes))
        if not (entries := [entry for entry in entries if entry.covers(smallest)]):
            raise InputError("every size is above the max_size of the chosen methods, so there is nothing to run.")
        experiment = Experiment(
            name=path.stem,
            title=keys.title or path.stem,
            dataset=data.base,
            sizes=tuple(sorted(set(keys.sizes or []))),
            trials=keys.trials or max(data.base.n_sequences(size) or 20 for size in keys.sizes or [smallest]),
            seed=keys.seed,
            entries=tuple(entries),
            keys=keys,
            is_selection=bool(only),
            only_sets=tuple(sets or ()),
            device=own_device,
        )
        _check_sizes(experiment, "--sizes" if sizes else "sizes")
    return experiment


def _entries(
    keys: ConfigKeys, data: Data, folder: Path, only: Sequence[str] | None, allow_code: bool
) -> Iterator[Entry]:
    """Those of the config that ``only`` selects, and then those that it adds. No other code is imported."""
    places = {f"methods[{i}]": item for i, item in enumerate(keys.methods)}
    listed = {where: validated(MethodKeys, named(item, where), where, folder) for where, item in places.items()}
    labels = [family_of(item) for item in listed.values()]
    for i, label in enumerate(labels):
        if label in labels[:i]:
            raise InputError(f"methods[{i}]: {label!r} is listed twice. Give each entry its own `label`.")
    names, made = [item.name for item in listed.values()], dict[str, Entry]()
    added = [_added(word) for word in dict.fromkeys(only or []) if word not in labels + names]
    if keys.control is not None and keys.control not in [*labels, *map(family_of, added)]:
        raise InputError(f"control: no method has the label {keys.control!r}. {suggest(keys.control, labels)}")
    for where, item in listed.items():
        is_chosen = not only or family_of(item) in only or (item.name in only and item.name not in labels)
        if is_chosen and names_code(item.name) and not allow_code:
            raise InputError(
                f"{where}: {item.name} is code, and running it could do anything on this machine. If you trust this "
                "config, add --allow-code (in Python, allow_code=True)."
            )
        if is_chosen or not names_code(item.name):
            entries = entries_of(item, where, data, folder, keys.tuned)
            yield from _new(entries, made) if is_chosen else []
    for item in added:
        if item.name not in METHODS and not names_code(item.name):
            hint = suggest(item.name, [*labels, *METHODS])
            raise InputError(f"--methods: there is no method {item.name!r}. {hint}")
        yield from _new(entries_of(item, "--methods", data, Path(), tuned=False), made)


def _added(word: str) -> MethodKeys:
    """A method, or LABEL=method. A file that has = in its path is still a file."""
    label, has_label, name = word.partition("=")
    if not has_label or Path(word.rpartition(":")[0]).is_file():
        label, name = short_name(word)[-80:], word
    return validated(MethodKeys, {"name": name.strip(), "label": label.strip()}, "--methods", Path())


def _new(entries: list[Entry], made: dict[str, Entry]) -> list[Entry]:
    for entry in entries:
        if made.setdefault(entry.label, entry) is not entry:
            raise InputError(f"two entries are called {entry.label!r}. Give each its own `label` in a config.")
    return entries


def _check_sizes(experiment: Experiment, key: str) -> None:
    """One of many sets may be too large for a method. That fails its trials there, and stops nothing else."""
    for entry in experiment.entries:
        with located("dataset:"):
            sets = entry.dataset.sets_among(experiment.only_sets)
            for dataset in sets.values():
                dataset.whole_size()  # reads a file
        for name, dataset in sets.items():
            for size in filter(entry.covers, experiment.sizes_of(dataset)):
                with located(f"{key}, for {name}:" if name else f"{key}:"):
                    n_points, dimension, n_classes = dataset.shape(size)
                if not name:
                    with located(f"{entry.label} at size {size} (max_size would leave it out):"):
                        model = entry.build(device=experiment.device.name, n_clusters=n_classes)
                        model.check_size(n_points, min(dimension, dataset.pca or dimension))
