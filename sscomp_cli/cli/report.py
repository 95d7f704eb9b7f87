"""sscomp report"""

from pathlib import Path

import click

from sscomp_cli.cli.files import FILE_TO_WRITE


@click.command()
@click.argument(
    "folders",
    metavar="DIR...",
    nargs=-1,
    required=True,
    type=click.Path(path_type=Path),
)
@click.option(
    "-o",
    "--out",
    type=FILE_TO_WRITE,
    help="Write the report of all the folders to this HTML file.  [default: "
    "report.html, beside the first of several folders]",
)
def report(folders: tuple[Path, ...], out: Path | None) -> None:
    """Rebuild the tables, the figures and the report of result folders.

    Nothing is fitted again. Several folders also get one report together.

    \b
    sscomp report runs/mnist runs/yaleb -o paper.html
    """
    from sscomp_cli.errors import InputError
    from sscomp_cli.experiments.results.folder import read_results
    from sscomp_cli.experiments.results.store import locked
    from sscomp_cli.reporting import page, write_report
    from sscomp_cli.reporting.tables.terminal import print_summary
    from sscomp_cli.system.console import say
    from sscomp_cli.system.outputs import job_name, text_content, write_all

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out names the HTML page, so {out} should end in .html.")

    # Every folder is read first, so that a bad one is refused before any is rewritten.
    all_results = [read_results(folder) for folder in folders]
    summaries = []
    for results in all_results:
        with locked(results.folder):
            summary = write_report(results)
        print_summary(summary)
        summaries.append(summary)

    unnamed = []
    if out:
        target = out
    elif len(folders) > 1:
        target = folders[0].parent / "report.html"
        unnamed.append(target)
    else:
        target = folders[0] / "report.html"
    content = text_content(page.render(summaries, target.parent))
    job = job_name("report", [folder.resolve() for folder in folders])
    write_all({target: content}, unnamed, job)
    say(f"Tables and figures: {target}")
