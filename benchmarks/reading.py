"""Reading ten times the rows, in each kind of table."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Result, cost, seconds
from sscomp_cli.pipeline.options import FileOptions
from sscomp_cli.pipeline.preparation import read_points

_WRITERS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "csv": lambda frame, path: frame.to_csv(path),
    "lists.csv": lambda frame, path: frame[["kind"]].assign(v=frame.iloc[:, :-1].values.tolist()).to_csv(path),
    "jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "xlsx": lambda frame, path: frame.to_excel(path),
}


def _measured(form: str, n_rows: int, folder: Path) -> tuple[float, int]:
    points = np.random.default_rng(0).normal(size=(n_rows, 20)).round(5)
    _WRITERS[form](pd.DataFrame(points).add_prefix("f").assign(kind=np.resize(list("abc"), n_rows)), folder / form)
    read = partial(read_points, (folder / form).rename(folder / f"points.{form}"), FileOptions(labels="kind"))
    time = seconds(read, repeats=2)
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return time, peak


def reading_results() -> Iterator[Result]:
    for form in _WRITERS:
        n_rows = 2000 if form == "xlsx" else 6000
        with tempfile.TemporaryDirectory() as folder:
            few, many = (_measured(form, count, Path(folder)) for count in (n_rows, 10 * n_rows))
        job = f"Reading {form}, {10 * n_rows:,} rows over {n_rows:,}"
        yield cost(f"{job}: time", many[0], few[0], 12)
        yield Result(f"{job}: memory", f"{many[1] / 1e6:.0f} MB / {few[1] / 1e6:.1f} MB", many[1] / few[1], "≤", 12)
