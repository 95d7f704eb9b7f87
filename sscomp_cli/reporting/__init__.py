"""Tables, figures and the HTML page, made from saved results alone."""

from sscomp_cli.experiments.results.folder import DERIVED_FILES, Results, Row
from sscomp_cli.reporting import page
from sscomp_cli.reporting.development import labels_of_auto, note_on_auto
from sscomp_cli.reporting.figures import experiment, style
from sscomp_cli.reporting.summary import Summary, summarise
from sscomp_cli.reporting.tables import latex, markdown
from sscomp_cli.system.csv_text import csv_table
from sscomp_cli.system.folders import write_text


def write_report(results: Results) -> Summary:
    """Write everything in a result folder that follows from trials.csv and run.json."""
    summary, folder = summarise(results), results.folder
    texts = {
        "summary.csv": _csv(results, list(map(results.spelt_out, summary.cells.values())), summary.columns),
        "table.md": markdown.render(summary),
        "table.tex": latex.render(summary),
        "tabular.tex": latex.render_bare(summary),
    }
    lists = {"differences.csv": summary.differences, "ranks.csv": [], "pairs.csv": []}
    for ranking in summary.rankings:
        group = {"sets": ranking.group} if ranking.group else {}
        lists["ranks.csv"] += [row | group for row in ranking.rank_rows()]
        lists["pairs.csv"] += [row | group for row in ranking.pairs]
    texts |= {name: _csv(results, rows) for name, rows in lists.items() if rows}
    for name, text in texts.items():
        write_text(folder / name, text)
    drawn = experiment.draw_all(summary)
    for name, figure in drawn.items():
        style.save_figure(figure, folder, name)
    for name in DERIVED_FILES:
        if name not in (*texts, "report.html") and name.partition(".")[0] not in drawn:
            (folder / name).unlink(missing_ok=True)  # of trials that have since been set aside
    write_text(folder / "report.html", page.render([summary]))
    return summary


def _csv(results: Results, rows: list[Row], columns: list[str] | None = None) -> str:
    """If `auto` is there, its rows get its note in a last column."""
    columns = columns or list(dict.fromkeys(name for row in rows for name in row))
    note, labels = note_on_auto(results), labels_of_auto(results)
    names = {*labels, *map(results.family, labels)}
    noted = (row | {"note": note if names & {row["method"], row.get("other")} else ""} for row in rows)
    return csv_table(noted, [*columns, "note"] if note else columns)
