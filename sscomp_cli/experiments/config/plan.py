"""Which trials an experiment consists of, and their seeds."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sscomp_cli.datasets import DOWNLOADS, Dataset
from sscomp_cli.experiments.config.entries import Entry
from sscomp_cli.experiments.config.experiment import Experiment


class Key(NamedTuple):
    """Identifies a row of trials.csv."""

    method: str
    size: int
    trial: int
    dataset: str = ""  # the name of one of many sets

    def __str__(self) -> str:
        subject = f"{self.method}, {self.dataset}" if self.dataset else self.method
        return f"{subject}, size {self.size}, trial {self.trial}"

    @property
    def cell(self) -> tuple[Any, ...]:
        """What the trials of one mean have in common."""
        return (self.method, self.size, self.dataset) if self.dataset else (self.method, self.size)


class Trial(NamedTuple):
    key: Key
    entry: Entry
    dataset: Dataset


@dataclass(frozen=True)
class Draw:
    """One set of points, and the trials that see it."""

    dataset: Dataset
    size: int
    trial: int
    trials: list[Trial] = field(default_factory=list)


def data_rng(seed: int, size: int, trial: int) -> np.random.Generator:
    return np.random.default_rng([seed, size, trial])


def method_seed(seed: int, trial: Trial) -> int:
    """From the method's name rather than its label, so that the entries of a sweep share their random starts."""
    entropy = [seed, trial.key.size, trial.key.trial, zlib.crc32(trial.entry.name.encode())]
    return int(np.random.SeedSequence(entropy).generate_state(1)[0])


def trials_of(experiment: Experiment) -> list[Trial]:
    """Trial by trial, so that progress is even and an unfinished run has something for every cell."""
    cells = [
        (name, size, entry, dataset)
        for entry in experiment.entries
        for name, dataset in entry.dataset.sets_among(experiment.only_sets).items()
        for size in filter(entry.covers, experiment.sizes_of(dataset))
    ]
    return [
        Trial(Key(entry.label, size, trial, name), entry, dataset)
        for trial in range(experiment.trials)
        for name, size, entry, dataset in sorted(cells, key=lambda cell: -cell[1])
        if trial < (dataset.n_sequences(size) or experiment.trials)
    ]


def draws_of(trials: Iterable[Trial]) -> list[Draw]:
    """The trials, grouped by their points. All trials on a whole, unspoilt data set share one draw."""
    draws: dict[tuple[int, int, int], Draw] = {}
    for trial in trials:
        dataset, size = trial.dataset, trial.key.size
        number = 0 if size == dataset.whole_size() and not dataset.is_corrupted() else trial.key.trial
        draws.setdefault((id(dataset), size, number), Draw(dataset, size, number)).trials.append(trial)
    return list(draws.values())


def checksums_of(experiment: Experiment, at_hand: bool = False) -> dict[str, str]:
    """Of the experiment's data, and of the entries' own. ``at_hand`` leaves out any that needs a download."""
    own = {f"data of {e.label}": e.dataset for e in experiment.entries if e.dataset is not experiment.dataset}
    return {
        f"{owner}: {name}" if name else owner: dataset.checksum()
        for owner, data in ({"dataset": experiment.dataset} | own).items()
        for name, dataset in data.sets_among(experiment.only_sets).items()
        if not at_hand or dataset.name not in DOWNLOADS or DOWNLOADS[dataset.name].locate()
    }
