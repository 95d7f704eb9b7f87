"""Tables, figures and the HTML page, made from saved results alone."""

from collections.abc import Collection

from sscomp_cli.experiments.results.folder import (
    DERIVED_FILES,
    Results,
    Row,
    users_namesakes,
)
from sscomp_cli.reporting import page
from sscomp_cli.reporting.development import labels_of_auto, note_on_auto
from sscomp_cli.reporting.figures import experiment, style
from sscomp_cli.reporting.summary import Summary, summarise
from sscomp_cli.reporting.tables import ablation_tables, latex, markdown
from sscomp_cli.system.csv_text import csv_table
from sscomp_cli.system.replacing import write_text

_PAGE = "report.html"


def write_report(results: Results) -> Summary:
    """Write everything in a result folder that follows from its saved trials."""
    summary = summarise(results)
    folder = results.folder

    tables = _table_files(summary)
    for name, text in tables.items():
        write_text(folder / name, text)

    figures = experiment.draw_all(summary)
    for name, figure in figures.items():
        style.save_figure(figure, folder, name)

    _remove_stale_files(results, tables, figures)
    write_text(folder / _PAGE, page.render([summary]))
    return summary


def _table_files(summary: Summary) -> dict[str, str]:
    """The text of each file that holds a table, by the file's name."""
    results = summary.whole
    means = [results.spelt_out(cell) for cell in summary.all_cells.values()]
    texts = {
        "summary.csv": _csv(results, means, summary.columns),
        "table.md": markdown.render(summary),
        "table.tex": latex.render(summary),
        "tabular.tex": latex.render_bare(summary),
    }
    if summary.ablations:
        texts["ablation.tex"] = latex.render_ablations(summary)
    for name, rows in _contest_rows(summary).items():
        if rows:
            texts[name] = _csv(results, rows, _columns_in(rows))
    return texts


def _contest_rows(summary: Summary) -> dict[str, list[Row]]:
    """The rows of each file that sets methods against each other."""
    ranks: list[Row] = []
    pairs: list[Row] = []
    for ranking in summary.rankings:
        group: Row = {}
        if ranking.group:
            group["sets"] = ranking.group
        ranks += [row | group for row in ranking.rank_rows()]
        pairs += [row | group for row in ranking.pairs]
    return {
        "differences.csv": summary.differences,
        "ranks.csv": ranks,
        "pairs.csv": pairs,
        "ablation.csv": ablation_tables.csv_rows(summary),
    }


def _columns_in(rows: list[Row]) -> list[str]:
    columns: list[str] = []
    for row in rows:
        columns += [name for name in row if name not in columns]
    return columns


def _csv(results: Results, rows: list[Row], columns: list[str]) -> str:
    """If `auto` is among the methods, its rows get its note in a last column."""
    note = note_on_auto(results)
    if not note:
        return csv_table(rows, columns)

    labels = labels_of_auto(results)
    names_of_auto = {*labels, *map(results.family, labels)}
    noted = []
    for row in rows:
        if row["method"] in names_of_auto or row.get("other") in names_of_auto:
            noted.append(row | {"note": note})
        else:
            noted.append(row | {"note": ""})
    return csv_table(noted, [*columns, "note"])


def _remove_stale_files(
    results: Results, tables: Collection[str], figures: Collection[str]
) -> None:
    """Remove the tables and figures of trials that have since been set aside."""
    for name in DERIVED_FILES:
        stem = name.partition(".")[0]
        is_current = name == _PAGE or name in tables or stem in figures
        path = results.folder / name
        if not is_current and path not in users_namesakes(results):
            path.unlink(missing_ok=True)
