"""sscomp report"""

from pathlib import Path

import click


@click.command()
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The page with all the folders.  [default, for several: report.html beside the first]",
)
def report(folders: tuple[Path, ...], out: Path | None) -> None:
    """Rebuild tables, figures and the page from saved trials."""
    from sscomp_cli.errors import InputError
    from sscomp_cli.experiments.results.folder import read_results
    from sscomp_cli.experiments.results.store import locked
    from sscomp_cli.reporting import page, write_report
    from sscomp_cli.reporting.tables.terminal import print_summary
    from sscomp_cli.system.console import say
    from sscomp_cli.system.folders import write_text

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out names the HTML page, so {out} should end in .html.")
    summaries = []
    for results in [read_results(folder) for folder in folders]:
        with locked(results.folder):
            summaries.append(write_report(results))
        print_summary(summaries[-1])
    home = folders[0].parent if len(folders) > 1 else folders[0]
    target = out or home / "report.html"
    write_text(target, page.render(summaries, target.parent))
    say(f"Tables and figures: {target}")
