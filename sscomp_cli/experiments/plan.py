"""Which trials an experiment consists of, and their seeds."""

import json
import zlib
from collections.abc import Iterable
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
        if entry.covers(size) and trial < (entry.dataset.n_sequences(size) or experiment.trials)
    ]


def draws_of(trials: Iterable[Trial]) -> list[Draw]:
    """The trials, grouped by their points. All trials on a whole data set share one draw."""
    draws: dict[tuple[str, int, int], Draw] = {}
    for trial in trials:
        dataset, size = trial.entry.dataset, trial.key.size
        number = 0 if size == dataset.whole_size() else trial.key.trial
        identity = json.dumps(dataset.model_dump(mode="json")), size, number
        draws.setdefault(identity, Draw(dataset, size, number)).trials.append(trial)
    return list(draws.values())


def checksums_of(experiment: Experiment, at_hand: bool = False) -> dict[str, str]:
    """Of the experiment's data set, and of the entries' own. ``at_hand`` leaves out any that needs a download."""
    own = {f"data of {e.label}": e.dataset for e in experiment.entries if e.dataset is not experiment.dataset}
    datasets = {"dataset": experiment.dataset} | own
    return {name: data.checksum() for name, data in datasets.items() if not at_hand or data.is_at_hand()}
