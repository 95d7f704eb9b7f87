"""Running an experiment from its config to its report, for the command line and for Python alike."""

import io
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sscomp_cli.device.choosing import checked_name
from sscomp_cli.errors import InputError
from sscomp_cli.experiments.config.experiment import find_config, load_experiment
from sscomp_cli.experiments.execution.runner import run_trials
from sscomp_cli.experiments.results.folder import TEXT_COLUMNS
from sscomp_cli.experiments.results.store import locked
from sscomp_cli.system.console import say
from sscomp_cli.system.csv_text import unquote_formula


def run_experiment(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    methods: Sequence[str] | None = None,
    sets: Sequence[str] | None = None,
    sizes: Sequence[int] | None = None,
    trials: int | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    allow_code: bool = False,
    device: Any = None,
) -> pd.DataFrame:
    """Do what ``sscomp run`` does, and return the trials. The keywords are the command's flags.

    Parameters
    ----------
    config : str, path, or mapping
        The name of a shipped config, a YAML file, or what such a file would hold.
    out : path, optional
        The result folder, which also gets the report. Without it nothing is kept.

    Returns
    -------
    DataFrame
        The folder's ``trials.csv``. A trial that failed has the ``status`` "failed", and a ``reason``.
    """
    methods = [methods] if isinstance(methods, str) else methods
    sets = [sets] if isinstance(sets, str) else sets
    if not all(isinstance(name, str) for name in methods or []):
        raise InputError('methods takes names. Save your own in a file, and name it as "mine.py:tsc" does.')
    source = config if isinstance(config, Mapping) else find_config(os.fspath(config))
    sizes = None if sizes is None else [size.item() if hasattr(size, "item") else size for size in sizes]
    experiment = load_experiment(
        source,
        trials=trials,
        sizes=sizes,
        only=methods,
        sets=sets,
        seed=seed,
        allow_code=allow_code,
        device=checked_name(device),
        is_remote=bool(scheduler),
    )
    with tempfile.TemporaryDirectory() as scratch, locked(folder := Path(out or scratch).expanduser()):
        results = run_trials(experiment, folder, jobs, scheduler, fresh)
        if out:
            from sscomp_cli.reporting import write_report

            write_report(results)
        elif (failures := folder / "failures.txt").exists():
            say(failures.read_text(encoding="utf-8").partition("\n\n")[0])
    texts = dict.fromkeys(TEXT_COLUMNS, unquote_formula)
    return pd.read_csv(io.StringIO(results.trials_csv()), converters=texts, keep_default_na=False, na_values=[""])
