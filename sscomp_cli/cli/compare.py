"""sscomp compare"""

from pathlib import Path

import click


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
def compare(references: tuple[str, ...], out: Path) -> None:
    """Join results on the same points, and test the differences.

    Each RESULT is a folder, or the name of a stored one: synthetic, mnist or yaleb. The methods of later ones
    are tested against those of the first, on the trials that all have finished. If any trial failed, it says
    which, and the exit status is 1.

    \b
    sscomp compare mnist runs/mine -o runs/table
    """
    from sscomp_cli.errors import InputError
    from sscomp_cli.experiments.results.folder import OWN_FILES, read_results
    from sscomp_cli.experiments.results.joining import find_results, joined
    from sscomp_cli.experiments.results.store import locked
    from sscomp_cli.reporting import write_report
    from sscomp_cli.reporting.tables.terminal import print_summary
    from sscomp_cli.system.console import say

    parts = [find_results(reference) for reference in references]
    results = joined(parts, [part.folder.resolve().name for part in parts], out)
    with locked(out):
        is_used = any((out / name).exists() for name in OWN_FILES)
        if is_used and not ((out / "run.json").exists() and read_results(out).record["joined"]):
            raise InputError(f"{out} holds other results, which a comparison would replace. Choose another with -o.")
        if any(out.samefile(part.folder) for part in parts):
            raise InputError(f"{out} is one of the results to compare. Choose another folder with -o.")
        results.write()
        print_summary(write_report(read_results(out)))
    say(f"Tables and figures: {out / 'report.html'}")
    if failures := results.record["joined"]["failed"]:
        say("\n".join(["The comparison is incomplete:", *failures]))
        raise SystemExit(1)
