"""sscomp run"""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sscomp_cli.cli.lists import whole_numbers, words

if TYPE_CHECKING:
    from sscomp_cli.experiments.config import Experiment


@click.command()
@click.argument("config")
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="The result folder.  [default: runs/<config name>]"
)
@click.option("--trials", type=click.IntRange(1, 100_000), metavar="N", help="Trials for each method and size.")
@click.option("--sizes", callback=whole_numbers, metavar="500,1000", help="Sizes, in place of the config's.")
@click.option("--methods", callback=words, metavar="ssc-omp,lsr", help="Run only these labels or methods.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Seed, in place of the config's.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Worker processes.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask scheduler's workers.")
@click.option("--fresh", is_flag=True, help="Move the folder's results aside and start over.")
@click.option("--dry-run", is_flag=True, help="Check the config and show the plan; write nothing.")
def run(
    config: str,
    out: Path | None,
    trials: int | None,
    sizes: list[int] | None,
    methods: list[str] | None,
    seed: int | None,
    jobs: int | None,
    scheduler: str | None,
    fresh: bool,
    dry_run: bool,
) -> None:
    """Run an experiment, and write its tables and figures.

    CONFIG is a YAML file, or the name of a shipped one: quick, synthetic, mnist, yaleb, mnist-full,
    yaleb-full, yaleb-scc9, synthetic-million, theory, hopkins.

    Each trial is saved as it finishes. After an interruption, the same command continues.
    """
    if jobs and scheduler:
        raise click.UsageError("--jobs is for this machine; with --scheduler, the cluster's workers decide. Drop one.")

    from sscomp_cli.experiments.config import find_config, load_experiment
    from sscomp_cli.experiments.dask_pool import DaskPool
    from sscomp_cli.experiments.plan import trials_of
    from sscomp_cli.experiments.pools import Pool, local_pool
    from sscomp_cli.experiments.runner import run_experiment
    from sscomp_cli.experiments.store import locked
    from sscomp_cli.reporting import write_report
    from sscomp_cli.reporting.terminal import print_summary
    from sscomp_cli.system.console import say

    experiment = load_experiment(find_config(config), trials=trials, sizes=sizes, only=methods, seed=seed)
    folder = out or Path("runs") / experiment.name
    if dry_run:
        _print_plan(experiment, folder, fresh)
        return

    def open_pool(n_trials: int) -> Pool:
        return DaskPool(scheduler) if scheduler else local_pool(jobs or experiment.jobs, n_trials)

    with locked(folder):
        try:
            results = run_experiment(experiment, folder, open_pool, fresh)
        except KeyboardInterrupt:
            say(f"\nFinished trials are saved in {folder}. The same command{', without --fresh,' * fresh} continues.")
            raise
        print_summary(write_report(results))
    say(f"Tables and figures: {folder / 'report.html'}")
    finished = results.finished()
    if any(trial.key not in finished for trial in trials_of(experiment)):
        raise SystemExit(1)


def _print_plan(experiment: "Experiment", folder: Path, fresh: bool) -> None:
    from sscomp_cli.experiments.plan import trials_of
    from sscomp_cli.experiments.runner import trials_left

    planned, left = trials_of(experiment), Counter(t.key.method for t in trials_left(experiment, folder, fresh))
    click.echo(experiment.title)
    click.echo(f"Data: {_listed(experiment.dataset.settings())}")
    for entry in experiment.entries:
        counts = Counter(trial.key.size for trial in planned if trial.entry is entry)
        sizes, each = (
            ", ".join(map(str, dict.fromkeys(n))) for n in (sorted(counts), [counts[s] for s in sorted(counts)])
        )
        click.echo(f"{entry.label}: sizes {sizes} × {each} trials, {left[entry.label]} to run")
        click.echo(f"  {_listed(entry.parameters)}")
        if entry.dataset is not experiment.dataset:
            click.echo(f"  Data: {_listed(entry.dataset.settings())}")
    click.echo(f"{left.total()} of {len(planned)} trials would run, with seed {experiment.seed}, into {folder}.")


def _listed(settings: dict[str, Any]) -> str:
    return " ".join(f"{name}={value}" for name, value in settings.items() if value is not None)
