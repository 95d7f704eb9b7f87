"""Tables, figures and the HTML page, made from saved results alone."""

from sscomp_cli.experiments.results import Results
from sscomp_cli.reporting import figures, latex, markdown, page, style
from sscomp_cli.reporting.summary import Summary, summarise
from sscomp_cli.system.csv_text import csv_table
from sscomp_cli.system.folders import replacing, write_text


def write_report(results: Results) -> Summary:
    """Write everything in a result folder that follows from trials.csv and run.json."""
    summary, folder = summarise(results), results.folder
    write_text(folder / "summary.csv", csv_table(summary.cells.values(), summary.columns))
    write_text(folder / "table.md", markdown.render(summary))
    write_text(folder / "table.tex", latex.render(summary))
    for name, figure in figures.draw_all(summary).items():
        for kind in ("png", "pdf"):
            with replacing(folder / f"{name}.{kind}") as temporary:
                style.save(figure, temporary, kind)
    write_text(folder / "report.html", page.render([summary]))
    return summary
