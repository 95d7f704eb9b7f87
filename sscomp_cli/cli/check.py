"""sscomp check"""

from pathlib import Path

import click

_MOST_SHOWN = 50


@click.command()
@click.argument("stored")
@click.argument("run", type=click.Path(path_type=Path))
def check(stored: str, run: Path) -> None:
    """Check that a run repeats stored results, trial by trial.

    STORED is a result folder, or the name of a stored result, such as mnist. RUN is
    your result folder, and may hold only some of the trials. Times are not compared.

    \b
    sscomp check mnist runs/mnist

    The check fails if a metric has moved beyond its tolerance, if a trial is missing or
    failed, or if there is nothing to compare. In SCC and k-FSC, rounding can change a
    whole trial, so a few of their trials are allowed to move further.
    """
    from sscomp_cli.experiments.results.folder import read_results
    from sscomp_cli.experiments.results.joining import find_results
    from sscomp_cli.experiments.results.regression import compare

    comparison = compare(find_results(stored), read_results(run))
    problems = comparison.problems
    for problem in problems[:_MOST_SHOWN]:
        click.echo(problem)
    if len(problems) > _MOST_SHOWN:
        click.echo(f"... and {len(problems) - _MOST_SHOWN} more.")

    changes = comparison.largest
    moved = [f"{metric} {change:.2g}" for metric, change in changes.items() if change]
    if moved:
        click.echo(f"Largest changes: {', '.join(moved)}.")
    if comparison.diverted:
        trials = "; ".join(map(str, comparison.diverted))
        click.echo(
            "These trials of a chaotic method took another path, as rounding makes a "
            f"few do: {trials}."
        )

    compared = f"{comparison.n_compared} trials of {run} compared with {stored}."
    if problems:
        click.echo(f"FAILED with {len(problems)} problems: {compared}")
        raise SystemExit(1)
    click.echo(f"OK: {compared}")
