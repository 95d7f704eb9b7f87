"""sscomp compare"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sscomp_cli.cli.lists import words
from sscomp_cli.cli.typed import was_typed
from sscomp_cli.errors import InputError

if TYPE_CHECKING:
    from sscomp_cli.experiments.config.schema import Order, PlusMinus
    from sscomp_cli.experiments.results.folder import Results


@click.command()
@click.argument("references", metavar="RESULT...", nargs=-1, required=True)
@click.option(
    "-o",
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="runs/comparison",
    show_default=True,
    metavar="DIR",
    help="The folder for the table, the figures and the page.",
)
@click.option(
    "--baselines",
    callback=words,
    metavar="auto,trr",
    help="Of the first RESULT's methods, keep only these.",
)
@click.option(
    "--control",
    metavar="LABEL",
    help="Test only this method against each of the others. Fewer tests make the "
    "correction of p milder.",
)
@click.option(
    "--metrics",
    callback=words,
    metavar="accuracy,nmi",
    help="Show these measures: accuracy, nmi, ari, purity, e%, p%, connectivity, "
    "seconds, or your own metric.",
)
@click.option(
    "--published",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Add rows from papers. FILE is a CSV with the columns method, dataset, "
    "metric, value and source.",
)
@click.option(
    "--order",
    type=click.Choice(["rank", "config"]),
    help="Sort the methods by rank, or keep the configs' order of methods and sets.",
)
@click.option(
    "--plus-minus",
    type=click.Choice(["sd", "se", "ci95", "none"]),
    help="Choose what follows ±: the standard deviation, the standard error, half "
    "of the 95% interval, or nothing.",
)
def compare(
    references: tuple[str, ...],
    out: Path,
    baselines: list[str] | None,
    control: str | None,
    metrics: list[str] | None,
    published: Path | None,
    order: "Order | None",
    plus_minus: "PlusMinus | None",
) -> None:
    """Put several results into one table, and test the differences.

    Each RESULT is a result folder, or the name of a stored result, such as mnist or
    field-full. The first gives the baselines, and the methods of the others are tested
    against them. Give a single result to make other tables of it, such as with
    --published. Only the trials that every method has finished are used. If a trial
    failed, the exit status is 1.

    \b
    sscomp compare mnist runs/mine -o runs/table
    """
    from sscomp_cli.experiments.results.folder import read_results
    from sscomp_cli.experiments.results.joining import (
        choose_columns_and_pairs,
        find_results,
        joined,
        only_baselines,
    )
    from sscomp_cli.experiments.results.published_rows import published_figures
    from sscomp_cli.experiments.results.store import (
        locked,
        set_aside,
        set_namesakes_aside,
    )
    from sscomp_cli.reporting import write_report
    from sscomp_cli.reporting.tables.terminal import print_summary
    from sscomp_cli.system.console import say

    parts = [find_results(reference) for reference in references]
    if baselines:
        parts[0] = only_baselines(parts[0], baselines)
    names = [part.folder.resolve().name for part in parts]
    results = joined(parts, names, out)
    choose_columns_and_pairs(results, metrics, control)
    config = results.record.config
    config.order = order or config.order
    config.plus_minus = plus_minus or config.plus_minus
    if published:
        results.record.published = published_figures(published, results)

    with locked(out):
        _check_replaceable(out, parts)
        if not was_typed("out") and _holds_other_comparison(out, names):
            set_aside(out, kept=None)
        set_namesakes_aside(out)
        results.write()
        print_summary(write_report(read_results(out)))
    say(f"Tables and figures: {out / 'report.html'}")

    joining = results.record.joined
    if joining and joining.failed:
        say("\n".join(["The comparison is incomplete:", *joining.failed]))
        raise SystemExit(1)


def _check_replaceable(out: Path, parts: list["Results"]) -> None:
    """A comparison may replace only an earlier one, and none that it is made from."""
    from sscomp_cli.experiments.results.folder import own_files, read_results

    if own_files(out):
        is_comparison = (out / "run.json").exists() and read_results(out).record.joined
        if not is_comparison:
            raise InputError(
                f"{out} holds other results, which a comparison would replace. Choose "
                "another with -o."
            )
    if any(out.samefile(part.folder) for part in parts):
        raise InputError(
            f"{out} is one of the results to compare. Choose another folder with -o."
        )


def _holds_other_comparison(out: Path, names: list[str]) -> bool:
    """Whether the folder compares other results than those with these names."""
    from sscomp_cli.experiments.results.folder import read_results

    if not (out / "run.json").exists():
        return False
    earlier = read_results(out).record.joined
    return earlier is not None and earlier.names != names
