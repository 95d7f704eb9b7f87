"""sscomp run"""

import shlex
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sscomp_cli.cli.files import shared_options
from sscomp_cli.cli.lists import whole_numbers, words

if TYPE_CHECKING:
    from sscomp_cli.experiments.config.experiment import Experiment
    from sscomp_cli.experiments.config.plan import Key


@click.command()
@click.argument("config")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The result folder.  [default: runs/<config name>]",
)
@click.option(
    "--trials",
    type=click.IntRange(1, 100_000),
    metavar="N",
    help="Run this many trials of each method at each size.",
)
@click.option(
    "--sizes",
    callback=whole_numbers,
    metavar="500,1000",
    help="Run at these sizes, such as numbers of points, in place of the config's.",
)
@click.option(
    "--methods",
    "only",
    callback=words,
    metavar="lsr,Ours=mine.py:f",
    help="Run only these methods. Each is a label in the config, a built-in "
    "method, or your own as file.py:name or module:name. Put LABEL= in front "
    "to give it a name.",
)
@click.option(
    "--sets",
    callback=words,
    metavar="orl,usps",
    help="Run only on these data sets, if the config has several.",
)
@click.option(
    "--affinities",
    is_flag=True,
    help="Draw each method's graph as a matrix, side by side, in affinities*.png.",
)
@click.option(
    "--residuals",
    is_flag=True,
    help="Log how the iterative solvers converge, in curves.csv and curves.png.",
)
@click.option(
    "--allow-code",
    is_flag=True,
    help="Allow the config to run the Python code and the programs that it names.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    metavar="N",
    help="Use this seed in place of the config's.",
)
@click.option(
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    help="Run this many trials at once.  [default: one for each core, or one with "
    "a GPU]",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run the trials on the workers of this Dask scheduler.",
)
@shared_options("device")
@click.option(
    "--fresh",
    is_flag=True,
    help="Start again, and move the earlier results to a subfolder. With "
    "--methods, only those methods start again.",
)
@click.option(
    "--mix-versions",
    is_flag=True,
    help="Continue a result folder that another version of sscomp began.",
)
@click.option(
    "--dry-run",
    is_flag=True,
    help="Check the config and show the plan, but run nothing.",
)
def run(
    config: str,
    out: Path | None,
    affinities: bool,
    jobs: int | None,
    scheduler: str | None,
    fresh: bool,
    dry_run: bool,
    **overrides: Any,
) -> None:
    """Run an experiment, and write its tables and figures.

    CONFIG is a YAML file, or the name of a config that comes with sscomp. Each trial is
    saved as it finishes, so after an interruption the same command continues.

    \b
    sscomp run quick
    sscomp run mnist --methods ssc-omp,mine.py:tsc --trials 3

    The paper's experiments are synthetic, mnist and yaleb. The leaderboard is
    field-full, and field is a small version of it. The others are quick, agcsc,
    epileptic, fashion-full, hopkins, mnist-full, robustness, scattered,
    synthetic-million, theory, yaleb-full and yaleb-scc9.
    """
    if jobs and scheduler:
        raise click.UsageError(
            "--jobs is for this machine; with --scheduler, the cluster's workers "
            "decide. Drop one."
        )

    from sscomp_cli.experiments.config.experiment import find_config, load_experiment
    from sscomp_cli.experiments.config.plan import trials_of
    from sscomp_cli.experiments.execution.own_scores import lacking_scores
    from sscomp_cli.experiments.execution.runner import run_trials
    from sscomp_cli.experiments.execution.thumbnails import wanted_pictures
    from sscomp_cli.experiments.results.store import locked
    from sscomp_cli.reporting import write_report
    from sscomp_cli.reporting.figures.affinities import write_affinities
    from sscomp_cli.reporting.tables.terminal import print_summary
    from sscomp_cli.system.console import say

    path = find_config(config)
    experiment = load_experiment(path, is_remote=bool(scheduler), **overrides)
    folder = out or Path("runs") / experiment.name
    if dry_run:
        _print_plan(experiment, folder, fresh)
        return

    pictures = wanted_pictures(experiment) if affinities else {}
    with locked(folder):
        try:
            results = run_trials(experiment, folder, jobs, scheduler, fresh, pictures)
        except KeyboardInterrupt:
            command = "The same command"
            if fresh:
                command += ", without --fresh,"
            say(f"\nFinished trials are saved in {folder}. {command} continues.")
            raise
        write_affinities(results, pictures)
        print_summary(write_report(results))
    say(f"Tables and figures: {folder / 'report.html'}")

    if experiment.dataset.unreadable():
        raise SystemExit(1)
    if lacking_scores(results, experiment.own_metrics):
        raise SystemExit(1)
    finished = results.finished()
    if any(trial.key not in finished for trial in trials_of(experiment)):
        raise SystemExit(1)


def _print_plan(experiment: "Experiment", folder: Path, fresh: bool) -> None:
    from sscomp_cli.experiments.config.plan import trials_of
    from sscomp_cli.experiments.execution.runner import trials_left
    from sscomp_cli.methods.program import Program

    planned = trials_of(experiment)
    to_run = trials_left(experiment, folder, fresh)
    n_to_run = Counter(trial.key.method for trial in to_run)

    click.echo(experiment.title)
    click.echo(f"Data: {_listed(experiment.dataset.settings())}")
    if experiment.keys.device:
        click.echo(f"Device: {experiment.keys.device}")
    for entry in experiment.entries:
        keys = [trial.key for trial in planned if trial.entry is entry]
        click.echo(f"{entry.label}: {_extent(keys)}, {n_to_run[entry.label]} to run")
        if isinstance(entry.code, Program):
            click.echo(f"  Runs: {shlex.join(entry.code.keys.run)}")
        click.echo(f"  {_listed(entry.parameters)}")
        if entry.dataset is not experiment.dataset:
            click.echo(f"  Data: {_listed(entry.dataset.settings())}")
    click.echo(
        f"{len(to_run)} of {len(planned)} trials would run, with seed "
        f"{experiment.seed}, into {folder}."
    )


def _extent(keys: list["Key"]) -> str:
    """One method's trials, as "sizes 500, 1000 × 20 trials" or "8 sets × 5 trials"."""
    n_trials = Counter((key.dataset, key.size) for key in sorted(keys))
    distinct_counts = dict.fromkeys(n_trials.values())
    counts = ", ".join(map(str, distinct_counts))
    if keys and keys[0].dataset:
        n_sets = len({key.dataset for key in keys})
        return f"{n_sets} sets × {counts} trials"
    sizes = ", ".join(str(size) for _, size in n_trials)
    return f"sizes {sizes} × {counts} trials"


def _listed(settings: dict[str, Any]) -> str:
    given = [f"{name}={value}" for name, value in settings.items() if value is not None]
    return " ".join(given)
