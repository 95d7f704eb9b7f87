"""labels.jsonl.gz: each trial's clusters and classes, as a line of JSON.

Every line is compressed by itself and appended, so a crash can spoil only the last.
"""

import gzip
import json
import os
import zlib
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sscomp_cli.errors import InputError
from sscomp_cli.experiments.columns import DATASET, SETTING
from sscomp_cli.experiments.config.plan import Key
from sscomp_cli.experiments.results.folder import LABELS_FILE, read_results
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.system.arguments import Rule, text
from sscomp_cli.system.replacing import append_to_disk, replacing

_FOLDER = Rule(text, "the name of a result folder")


class Labelling(NamedTuple):
    """What one trial found. The first two have an entry for each of its points."""

    labels: Array  # −1 for no cluster
    truth: Array  # classes from 0, and −1 for none
    fitted_on: Array  # with `fit_on`, the numbers of those points. Otherwise empty

    def scored(self) -> tuple[Array, Array]:
        """The labels and the classes of the points that count in the scores."""
        is_scored = self.truth >= 0
        is_scored[self.fitted_on] = False
        return self.labels[is_scored], self.truth[is_scored]


def read_labels(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The labels that each trial of a run found.

    Parameters
    ----------
    folder : path
        The result folder of ``sscomp run`` or `run_experiment`.

    Returns
    -------
    DataFrame
        A row for each finished trial. ``method``, ``size``, ``trial``, ``dataset`` and
        ``setting`` are as in ``trials.csv``. ``labels`` and ``truth`` are arrays with
        each point's cluster and class, from 0, or −1 for none. With ``fit_on``, the
        array ``fitted_on`` has the numbers of the points that were not scored.
    """
    results = read_results(Path(_FOLDER.checked("folder", folder)).expanduser())
    kept = dict(labellings(results.folder))
    rows = []
    for key in results.finished():
        if key in kept:
            rows.append(results.spelt_out(key._asdict()) | kept[key]._asdict())
    if not rows:
        raise InputError(
            f"{folder} holds no labels. Comparisons, the stored results, and folders "
            "from before version 0.5.0 keep none. Run the experiment to get them."
        )
    columns = ["method", "size", "trial", DATASET, SETTING, *Labelling._fields]
    return pd.DataFrame(rows)[columns]


def labellings(folder: Path) -> Iterator[tuple[Key, Labelling]]:
    """One at a time, up to any damage. A trial that was run again comes twice."""
    for line in _lines(folder):
        content = json.loads(line)
        arrays = [np.array(content[name], np.int64) for name in Labelling._fields]
        yield _key_in(line), Labelling(*arrays)


def append_labels(folder: Path, key: Key, labelling: Labelling) -> None:
    lists = {name: array.tolist() for name, array in labelling._asdict().items()}
    line = json.dumps(key._asdict() | lists, separators=(",", ":")) + "\n"
    compressed = gzip.compress(line.encode(), compresslevel=6, mtime=0)
    append_to_disk(folder / LABELS_FILE, compressed)


def copy_labels(folder: Path, keys: Collection[Key], target: Path) -> None:
    """Give the ``target`` folder the last intact line of each of these trials.

    The target may be the folder itself.
    """
    last_places = {_key_in(line): i for i, line in enumerate(_lines(folder))}
    wanted = {place for key, place in last_places.items() if key in keys}
    if not wanted:
        (target / LABELS_FILE).unlink(missing_ok=True)
        return
    with replacing(target / LABELS_FILE) as temporary, temporary.open("wb") as file:
        for place, line in enumerate(_lines(folder)):
            if place in wanted:
                file.write(gzip.compress(line, compresslevel=6, mtime=0))


def _lines(folder: Path) -> Iterator[bytes]:
    damage = (FileNotFoundError, EOFError, gzip.BadGzipFile, zlib.error, ValueError)
    with suppress(*damage), gzip.open(folder / LABELS_FILE) as file:
        for line in file:
            _key_in(line)
            if line.endswith(b"]}\n"):
                yield line


def _key_in(line: bytes) -> Key:
    """Without reading the long lists that follow it."""
    opening, _, _ = line.rpartition(b',"labels":[')
    return Key(**json.loads(opening + b"}"))
