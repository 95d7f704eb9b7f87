import json
import math
import shutil
import subprocess
from functools import cache
from html.parser import HTMLParser
from pathlib import Path

import pytest
from matplotlib.legend import Legend

from sscomp_cli.experiments.results.folder import Results, read_results
from sscomp_cli.reporting import page
from sscomp_cli.reporting.figures import style
from sscomp_cli.reporting.summary import agrees, summarise
from sscomp_cli.reporting.tables import latex, markdown
from sscomp_cli.reporting.tables.layouts import tables_of
from sscomp_cli.reporting.tables.table import title_of
from sscomp_cli.reporting.tables.terminal import print_summary
from tests.examples import ROOT, SMALL_CONFIG, read_csv, write

NASTY = r"=1+1 <script>a</script> | $\bad{_ 50% & #é λ 图 [x]*$"


@cache
def stored(name):
    return summarise(read_results(ROOT / "results" / name))


def compiles(source, folder):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    write(folder / "check.tex", source)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "check.tex"]
    return subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode == 0


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def test_the_rule_for_agreement():
    assert agrees(10.9, 0, 20, 10, floor=1)
    assert not agrees(11.1, 0, 20, 10, floor=1)
    assert agrees(12.9, 1, 2, 10, floor=1)  # 3 · √2 · 1/√2 = 3
    assert not agrees(13.1, 1, 2, 10, floor=1)


def test_users_text_stays_text(sscomp, tmp_path, request):
    config = f"title: {json.dumps(NASTY)}" + SMALL_CONFIG.replace("name: lsr", f"name: lsr, label: {json.dumps(NASTY)}")
    assert NASTY in sscomp("run", write("c.yaml", config), "--out", ".").stdout
    assert read_csv("trials.csv")[-1]["method"] == read_csv("summary.csv")[-1]["method"] == f"'{NASTY}"
    parsed = Page(Path("report.html").read_text(encoding="utf-8"))
    assert NASTY in parsed.texts
    assert "script" not in dict(parsed.tags)
    request.getfixturevalue("no_figures")
    assert "8 of 8 trials are already" in sscomp("run", "c.yaml", "--out", ".").stderr
    table = Path("table.md").read_text(encoding="utf-8")
    assert "<script>" not in table
    assert {line.replace(r"\|", "").count("|") for line in table.splitlines() if line.startswith("|")} == {4}
    assert compiles(Path("table.tex").read_text(), tmp_path)
    assert compiles(r"\documentclass{article}\begin{document}\input{table.tex}\end{document}", tmp_path)


def test_misses_are_marked_everywhere(tmp_path):
    summary = stored("yaleb")
    n_misses = summary.verdicts().count(False)
    assert n_misses >= 1
    assert markdown.render(summary).count(" † (") == latex.render(summary).count(r"$^\dagger$") == n_misses
    tags = Page(page.render([summary])).tags
    assert sum(tag == "td" and attributes.get("class") == "miss" for tag, attributes in tags) == n_misses
    assert all(a.get("src", a.get("href", "#")).startswith(("#", "data:")) for tag, a in tags if tag != "a")
    assert {a["href"] for tag, a in tags if tag == "a"} == {"metrics.png", "tradeoff.png"}
    assert compiles(latex.render(summary), tmp_path)


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "results").iterdir() if path.is_dir()))
def test_stored_tables_follow_from_stored_trials(name):
    summary = stored(name)
    assert summary.results.record.seed == 0
    assert set(summary.results.finished()) == set(summary.results.record.planned_keys())
    assert markdown.render(summary) == (ROOT / "results" / name / "table.md").read_text(encoding="utf-8")


def test_report_rebuilds_from_trials_and_the_record_alone(sscomp):
    for name in ("yaleb-full", "synthetic-million"):
        Path(name).mkdir()
        for file in ("trials.csv", "run.json"):
            shutil.copy(ROOT / "results" / name / file, name)
    sscomp("report", "yaleb-full", "synthetic-million")
    assert Path("yaleb-full/summary.csv").read_text() == (ROOT / "results/yaleb-full/summary.csv").read_text()
    assert [tag for tag, _ in Page(Path("report.html").read_text(encoding="utf-8")).tags].count("img") == 4


def test_stored_results_agree_with_the_paper():
    summaries = [stored("mnist"), stored("yaleb")]
    verdicts = [verdict for summary in summaries for verdict in summary.verdicts()]
    assert len(verdicts) == 96
    assert sum(verdicts) >= 90
    omp = [cell for summary in summaries for cell in summary.cells.values() if cell["method"] == "ssc-omp"]
    assert [cell["error_pct_agrees"] and cell["accuracy_pct_agrees"] for cell in omp] == [True] * 10


def test_each_paper_is_credited_with_its_own_figures():
    alone = page.render([stored("epileptic")])
    assert "1 of 1</strong> error and accuracy cells agree with Fan, " in alone
    assert "Robinson" not in alone
    together = page.render([stored("mnist"), stored("epileptic"), stored("yaleb")])
    assert "1 of 1</strong> error and accuracy cells agree with Fan, " in together
    assert "of 96</strong> error and accuracy cells agree with You, " in together


def test_every_published_figure_has_a_source_and_a_method_has_one():
    rows = read_csv(ROOT / "sscomp_cli/reporting/published.csv")
    assert all(row["source"] for row in rows)
    sources = {(row["paper"], row["method"], row["source"]) for row in rows}
    assert len(sources) == len({(paper, method) for paper, method, _ in sources})


def test_stored_figure_1_is_consistent_with_an_independent_implementation():
    ours = stored("synthetic").cells
    rows = [row for row in read_csv(ROOT / "tests/reference/independent_run.csv") if row["experiment"] == "synthetic"]
    shared = [(row, ours[key]) for row in rows if (key := (row["method"], int(row["size"]))) in ours]
    assert len(shared) == 9
    for row, cell in shared:
        for name in ("error_pct", "accuracy_pct", "preserving_pct"):
            standard_error = cell[f"{name}_sd"] * math.sqrt(1 / cell["trials"] + 1 / int(row["trials"]))
            assert abs(cell[name] - float(row[name])) <= 3 * standard_error, (row, name)


def test_the_best_are_marked_and_the_measures_explained(capsys):
    summary = stored("mnist")
    for block, column, pick in zip(
        tables_of(summary)[0].blocks, ("error_pct", "accuracy_pct"), (min, max), strict=False
    ):
        best = pick(summary.methods, key=lambda method, column=column: summary.value(method, 6000, column))
        assert [label for label, cells in block.rows if cells[-1].best] == [title_of(best)]
    print_summary(summary)
    printed = capsys.readouterr().out
    assert "a%: points clustered correctly" in printed
    assert "e% can be poor where accuracy is high" in printed
    assert "e% can be poor" not in markdown.render(stored("synthetic-million"))


def test_agreement_is_not_judged_on_few_trials_nor_on_a_part_of_them(sscomp, no_figures):
    whole = stored("yaleb").results
    for count, is_judged in ((3, False), (12, True)):
        part = whole.of(["scc"])
        part.record.planned["scc"] = dict.fromkeys(part.record.planned["scc"], count)
        part = Results(Path(f"part{count}"), part.record, {k: row for k, row in part.rows.items() if k.trial < count})
        assert bool(summarise(part).verdicts()) == is_judged
        part.folder.mkdir()
        part.write()
        assert "†" not in sscomp("compare", "yaleb", part.folder).stdout
    assert "†" in sscomp("compare", "yaleb").stdout


@pytest.mark.parametrize(("n_panels", "n_labels", "length"), [(5, 4, 5), (5, 16, 45), (1, 3, 80), (2, 30, 20)])
def test_a_legend_is_whole_and_covers_no_panel(n_panels, n_labels, length):
    looks = {f"{number} {'w' * length}": {"color": "black"} for number in range(n_labels)}
    figure, axes = style.with_legend(n_panels, 3, looks)
    figure.draw_without_rendering()
    (box,) = (legend.get_window_extent() for legend in figure.findobj(Legend))
    assert all(figure.bbox.contains(*corner) for corner in box.corners())
    assert not any(box.overlaps(panel.get_tightbbox()) for panel in axes)
    assert all(panel.bbox.height > 2 * figure.dpi for panel in axes)


def test_the_settings_of_a_grid_have_different_markers(sscomp, no_figures):
    config = SMALL_CONFIG + "  - {name: tsc, n_init: 1, grid: {q: [2, 3, 4, 5, 6, 7]}}"
    sscomp("run", write("c.yaml", config), "--methods", "tsc", "--trials", 1)
    results = read_results(Path("runs/c"))
    assert len({look["marker"] for look in style.styles(results, results.record.planned).values()}) == 6
