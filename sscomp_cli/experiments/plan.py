"""Which trials an experiment consists of, and their seeds."""

import json
import zlib
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sscomp_cli.datasets import Dataset
from sscomp_cli.experiments.config import Entry, Experiment


class Key(NamedTuple):
    """Identifies a row of trials.csv."""

    method: str
    size: int
    trial: int

    def __str__(self) -> str:
        return f"{self.method}, size {self.size}, trial {self.trial}"


class Trial(NamedTuple):
    key: Key
    entry: Entry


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
    return [
        Trial(Key(entry.label, size, trial), entry)
        for trial in range(experiment.trials)
        for size in reversed(experiment.sizes)
        for entry in experiment.entries
        if entry.covers(size)
    ]


def draws_of(experiment: Experiment, finished: Collection[Key]) -> list[Draw]:
    """The unfinished trials, grouped by their points. All trials on a whole data set share one draw."""
    draws: dict[tuple[str, int, int], Draw] = {}
    for trial in trials_of(experiment):
        if trial.key not in finished:
            dataset, size = trial.entry.dataset, trial.key.size
            number = 0 if size == dataset.whole_size() else trial.key.trial
            identity = json.dumps(dataset.model_dump(mode="json")), size, number
            draws.setdefault(identity, Draw(dataset, size, number)).trials.append(trial)
    return list(draws.values())
