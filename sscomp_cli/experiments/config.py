"""The config's schema, and every check that can be made before work starts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, PositiveInt, ValidationError

from sscomp_cli import methods
from sscomp_cli.datasets import DATASETS, Dataset
from sscomp_cli.errors import InputError, suggest
from sscomp_cli.experiments.yaml_file import read_yaml

Model = TypeVar("Model", bound=BaseModel)
_SET_BY_RUNNER = {"n_clusters": "the number of classes", "random_state": "seed"}


class _MethodKeys(BaseModel):
    """Any other key is a parameter of the estimator."""

    model_config = ConfigDict(extra="allow", strict=True)

    name: str
    label: Annotated[str, Field(pattern=r"^\S([^\n\r]*\S)?$", max_length=80)] | None = None
    max_size: PositiveInt | None = None
    dataset: dict[str, Any] = {}


class _ConfigKeys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    title: str | None = None
    dataset: Any
    sizes: Annotated[list[PositiveInt], Field(min_length=1)] | None = None
    trials: Annotated[int, Field(ge=1, le=100_000)] | None = None
    seed: NonNegativeInt = 0
    methods: Annotated[list[Any], Field(min_length=1)]
    paper: Literal["mnist", "yaleb", "hopkins"] | None = None
    theory: bool = False
    jobs: PositiveInt | None = None


@dataclass(frozen=True)
class Entry:
    """One row of the tables: a method with all its parameters, and the data that it sees."""

    label: str
    name: str
    parameters: dict[str, Any]
    dataset: Dataset
    max_size: int | None

    def covers(self, size: int) -> bool:
        return self.max_size is None or size <= self.max_size


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    dataset: Dataset
    sizes: tuple[int, ...]
    trials: int
    seed: int
    entries: tuple[Entry, ...]
    paper: str | None
    theory: bool
    jobs: int | None


def shipped_configs() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_config(reference: str) -> Path:
    if Path(reference).is_file():
        return Path(reference)
    if reference in (shipped := shipped_configs()):
        return shipped[reference]
    hint = suggest(Path(reference).stem, shipped)
    raise InputError(f"{reference} is neither a file nor the name of a shipped config. {hint}")


def load_experiment(
    path: Path,
    *,
    trials: int | None = None,
    sizes: Sequence[int] | None = None,
    only: Sequence[str] | None = None,
    seed: int | None = None,
) -> Experiment:
    """The checked experiment, with the command line's overrides."""
    content = read_yaml(path)
    with _located(f"{path}:"):
        keys = _validated(_ConfigKeys, content, "", path)
        options = _named(keys.dataset, "dataset")
        dataset = _dataset(options, "dataset", path)
        entries = [_entry(item, f"methods[{i}]", dataset, options, path) for i, item in enumerate(keys.methods)]
        labels = [entry.label for entry in entries]
        for i, label in enumerate(labels):
            if label in labels[:i]:
                raise InputError(f"methods[{i}]: {label!r} is listed twice. Give each entry its own `label`.")
        if keys.theory and any(getattr(entry.dataset, "noise", 0) for entry in entries):
            raise InputError("theory: the theorems are about noiseless data. Remove this key or `noise`.")
        with _located("dataset:"):
            whole = None if sizes or keys.sizes else dataset.whole_size()
        if not (chosen_sizes := sizes or keys.sizes or (whole and [whole])):
            raise InputError("sizes: this key is required for this data set, as in `sizes: [150, 600]`.")
        experiment = Experiment(
            name=path.stem,
            title=keys.title or path.stem,
            dataset=dataset,
            sizes=tuple(sorted(set(chosen_sizes))),
            trials=trials or keys.trials or max(dataset.n_sequences(size) or 20 for size in chosen_sizes),
            seed=keys.seed if seed is None else seed,
            entries=tuple(entries),
            paper=keys.paper,
            theory=keys.theory,
            jobs=keys.jobs,
        )
        experiment = _selected(experiment, only)
        _check_sizes(experiment, "--sizes" if sizes else "sizes")
    return experiment


@contextmanager
def _located(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where} {error}") from None


def _validated(schema: type[Model], content: Any, where: str, path: Path) -> Model:
    if not isinstance(content, dict):
        raise InputError("a config is a mapping with at least the keys `dataset` and `methods`.")
    try:
        return schema.model_validate(content, context={"folder": path.parent})
    except ValidationError as failure:
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")  # a typo explains the rest
    name, *deeper = error["loc"] or [""]
    key = f"{where}.{name}".strip(".") + "".join(f"[{part}]" for part in deeper if isinstance(part, int))
    problem = {
        "extra_forbidden": f"unknown key. {suggest(name, schema.model_fields)}",
        "missing": "this key is required.",
        "value_error": f"{error['msg'].removeprefix('Value error, ')}",
        "string_type": f"expected text, not {error['input']!r:.60}. Put it in quotes.",
        "string_pattern_mismatch": "expected one line of text, without spaces at its ends.",
        "list_type": f"expected a list such as [a, b], not {error['input']!r:.60}.",
    }.get(error["type"], f"{error['msg'].replace('Input', 'the value')}, not {error['input']!r:.60}.")
    raise InputError(f"{key}: {problem}")


def _named(item: Any, where: str) -> dict[str, Any]:
    """``lsr`` is short for ``{name: lsr}``."""
    item = {"name": item} if isinstance(item, str) else item
    if not isinstance(item, dict) or not isinstance(item.get("name"), str):
        raise InputError(f"{where}: expected a name, or a mapping with the key `name`, not {item!r:.80}.")
    return item


def _dataset(options: dict[str, Any], where: str, path: Path) -> Dataset:
    if (name := str(options["name"])) not in DATASETS:
        raise InputError(f"{where}.name: there is no data set {name!r}. {suggest(name, DATASETS)}")
    return _validated(DATASETS[name], options, where, path)


def _entry(item: Any, where: str, dataset: Dataset, options: dict[str, Any], path: Path) -> Entry:
    keys = _validated(_MethodKeys, _named(item, where), where, path)
    parameters = keys.model_extra or {}
    with _located(f"{where}:"):
        known = [name for name in methods.build(keys.name, {}).get_params() if name not in _SET_BY_RUNNER]
    for name in parameters:
        if name in _SET_BY_RUNNER:
            raise InputError(f"{where}.{name}: this comes from {_SET_BY_RUNNER[name]}. Remove the key.")
        if name not in known:
            raise InputError(f"{where}.{name}: unknown key. {suggest(name, [*known, *_MethodKeys.model_fields])}")
    with _located(f"{where}:"):
        resolved = methods.build(keys.name, parameters).get_params()
    if keys.dataset:
        dataset = _dataset(options | keys.dataset, f"{where}.dataset", path)
    return Entry(keys.label or keys.name, keys.name, {n: resolved[n] for n in known}, dataset, keys.max_size)


def _selected(experiment: Experiment, only: Sequence[str] | None) -> Experiment:
    entries = experiment.entries
    labels = [entry.label for entry in entries]
    for word in only or []:
        if not any(word in (entry.label, entry.name) for entry in entries):
            raise InputError(f"--methods: this config has no method {word!r}. {suggest(word, labels)}")
    if only:
        entries = tuple(e for e in entries if e.label in only or (e.name in only and e.name not in labels))
    entries = tuple(entry for entry in entries if entry.covers(experiment.sizes[0]))
    if not entries:
        raise InputError("every size is above the max_size of the chosen methods, so there is nothing to run.")
    return replace(experiment, entries=entries)


def _check_sizes(experiment: Experiment, key: str) -> None:
    for entry in experiment.entries:
        with _located("dataset:"):
            entry.dataset.whole_size()
        for size in filter(entry.covers, experiment.sizes):
            with _located(f"{key}:"):
                n_points, dimension, n_classes = entry.dataset.shape(size)
            with _located(f"{entry.label} at size {size} (max_size would leave it out):"):
                model = methods.build(entry.name, entry.parameters | {"n_clusters": n_classes})
                model.check_size(n_points, min(dimension, entry.dataset.pca or dimension))
