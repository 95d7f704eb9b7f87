"""From the methods that a config lists to entries: one for each method and each setting of its grid."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sscomp_cli import methods
from sscomp_cli.datasets import DATASETS, Dataset
from sscomp_cli.device.handle import Device
from sscomp_cli.errors import InputError, suggest
from sscomp_cli.experiments.config.grids import Setting, check_count, described, label_of, settings_of
from sscomp_cli.experiments.config.schema import MethodKeys, named
from sscomp_cli.methods.code import Code, find_code, names_code, short_name
from sscomp_cli.system.validation import located, validated

_SET_BY_RUNNER = {"n_clusters": "the number of classes", "random_state": "seed"}
_OF_THE_RUN = "device"  # a user's method may have a parameter of this name, but ours take the run's


@dataclass(frozen=True)
class Entry:
    """One row of the tables: a method with all its parameters, and the data that it sees."""

    family: str  # the label that all the settings of a grid share
    name: str
    parameters: dict[str, Any]
    dataset: Dataset
    max_size: int | None
    code: Code | None
    choices: Setting  # from the method's grid, among which one could tune
    conditions: Setting  # from the data set's grid
    tuned: bool
    per_set: dict[str, dict[str, Any]]  # the parameters that differ on one of many sets
    latex: str | None

    @property
    def label(self) -> str:
        return label_of(self.family, described(self.conditions | self.choices))

    def covers(self, size: int) -> bool:
        return self.max_size is None or size <= self.max_size

    def parameters_on(self, set_name: str) -> dict[str, Any]:
        return self.parameters | self.per_set.get(set_name, {})

    def build(self, set_name: str = "", device: str | None = None, **supplied: Any) -> Any:
        return methods.build(self.name, self.parameters_on(set_name) | supplied, self.code, device)


class Data:
    """A config's data set and its variants. Equal ones are one object, so that a file is read once."""

    def __init__(self, item: Any, folder: Path, device: Device) -> None:
        self._device = device
        self._options = {"name": "files", "path": item} if isinstance(item, list) else dict(named(item, "dataset"))
        grid = settings_of(self._options.pop("grid", None), "dataset.grid")
        self.conditions = [{key.removeprefix("dataset."): value for key, value in point.items()} for point in grid]
        self._folder, self._made = folder, dict[str, Dataset]()
        self.base = self.variant({}, "dataset")
        for condition in self.conditions:
            self.variant(condition, "dataset.grid")

    def variant(self, changes: dict[str, Any], where: str) -> Dataset:
        options = self._options | changes
        if (name := str(options["name"])) not in DATASETS:
            raise InputError(f"{where}.name: there is no data set {name!r}. {suggest(name, DATASETS)}")
        dataset = validated(DATASETS[name], options, where, self._folder, device=self._device)
        return self._made.setdefault(dataset.model_dump_json(), dataset)


def family_of(keys: MethodKeys) -> str:
    return keys.label or short_name(keys.name)


def entries_of(keys: MethodKeys, where: str, data: Data, folder: Path, tuned: bool) -> list[Entry]:
    """This imports the code that ``keys`` names, from ``folder``."""
    with located(f"{where}:"):
        code = find_code(keys.name, folder) if names_code(keys.name) else None
    name = short_name(keys.name)
    given = keys.model_extra or {}
    grid = settings_of(
        _standard_grid(name, code, given, where) if keys.grid == "standard" else keys.grid, f"{where}.grid"
    )
    is_tuned = (tuned or bool(keys.per_set)) if keys.tuned is None else keys.tuned
    entries = []
    check_count(len(grid) * len(data.conditions), f"{where} with the data set's grid")
    for point in grid:
        of_data = {key: value for key, value in point.items() if _is_of_data(key, name, code, data.base)}
        of_method = {key: value for key, value in point.items() if key not in of_data}
        for key in of_method.keys() & given.keys():
            raise InputError(f"{where}.{key}: the grid has this key too. Keep one of them.")
        parameters = _parameters(name, code, given | of_method, where)
        of_data = {key.removeprefix("dataset."): value for key, value in of_data.items()}
        choices = of_method | {f"dataset.{key}" if key in of_method else key: value for key, value in of_data.items()}
        for condition in data.conditions:
            for key in condition.keys() & (choices.keys() | of_data.keys() | keys.dataset.keys()):
                raise InputError(f"{where}: the data set's grid sets {key!r} too. Keep one of them.")
            dataset = data.variant(condition | keys.dataset | of_data, f"{where}.dataset")
            check_set_names(keys.per_set, dataset, f"{where}.per_set")
            per_set = {}
            for set_name, changes in keys.per_set.items():
                checked = _parameters(name, code, given | of_method | changes, f"{where}.per_set.{set_name}")
                per_set[set_name] = {key: checked[key] for key in changes}
            entries.append(
                Entry(
                    family_of(keys),
                    name,
                    parameters,
                    dataset,
                    keys.max_size,
                    code,
                    choices,
                    condition,
                    is_tuned,
                    per_set,
                    keys.latex,
                )
            )
    return entries


def check_set_names(names: Iterable[str], dataset: Dataset, where: str) -> None:
    for name in names:
        if name not in dataset.sets() and name not in dataset.unreadable():
            hint = suggest(name, dataset.sets()) if "" not in dataset.sets() else "It is for many sets."
            raise InputError(f"{where}: there is no set {name!r} in this experiment. {hint}")


def _standard_grid(name: str, code: Code | None, given: dict[str, Any], where: str) -> dict[str, list[Any]] | None:
    """Without the keys that the entry fixes. A method with nothing to tune has none."""
    if code:
        raise InputError(f"{where}.grid: only our methods have a standard grid. List your values, as in {{q: [3, 5]}}.")
    with located(f"{where}:"):
        grid = methods.find(name).grid or {}
    return {key: values for key, values in grid.items() if key not in given} or None


def _is_of_data(key: str, name: str, code: Code | None, dataset: Dataset) -> bool:
    """A key that both have is the method's, unless it is written `dataset.key`."""
    if key not in type(dataset).model_fields:
        return key.startswith("dataset.")
    if code is None:
        return key not in methods.find(name).estimator().get_params()
    from sscomp_cli.methods.loading import load
    from sscomp_cli.methods.supplying import parameters_of

    return key not in parameters_of(load(code))


def _parameters(name: str, code: Code | None, given: dict[str, Any], where: str) -> dict[str, Any]:
    """Checked. Ours are listed with their defaults; those of a user's method are part of its code."""
    for key in given.keys() & _SET_BY_RUNNER.keys():
        raise InputError(f"{where}.{key}: this comes from {_SET_BY_RUNNER[key]}. Remove the key.")
    if code:
        with located(f"{where}:"):
            methods.build(name, given, code)
        try:
            return json.loads(json.dumps(given))
        except TypeError as error:
            raise InputError(
                f"{where}: parameters are saved with the results, so use plain values ({error})."
            ) from None
    if _OF_THE_RUN in given:
        raise InputError(f"{where}.{_OF_THE_RUN}: this is a key of the whole config. Move it there, or use --device.")
    with located(f"{where}:"):
        known = [key for key in methods.build(name, {}).get_params() if key not in (*_SET_BY_RUNNER, _OF_THE_RUN)]
    for key in given:
        if key not in known:
            raise InputError(f"{where}.{key}: unknown key. {suggest(key, [*known, *MethodKeys.model_fields])}")
    with located(f"{where}:"):
        resolved = methods.build(name, given).get_params()
    return {key: resolved[key] for key in known}
