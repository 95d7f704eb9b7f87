"""Standard grids, a set's own parameters, metrics and a control, and the table that a paper gets."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sscomp_cli import TRR, metrics
from sscomp_cli.experiments.config.experiment import load_experiment
from sscomp_cli.experiments.results.joining import find_results
from sscomp_cli.methods import METHODS, self_expressive
from sscomp_cli.reporting.contest.ranking import rankings
from sscomp_cli.reporting.figures import style
from sscomp_cli.reporting.figures.contest import draw_sets
from tests.examples import ROOT, SMALL_CONFIG, read_csv, subspaces, timeless_rows, write

HAS_BOOKTABS = shutil.which("kpsewhich") and subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True).stdout
MANY = """
dataset: {name: files, path: sets}
metrics: [accuracy, nmi, purity]
trials: 2
jobs: 1
methods:
  - {name: trr, label: Ours, n_init: 2}
  - {name: kmeans, n_init: 1}
  - {name: spectral, n_init: 1, grid: {n_neighbors: [40, 50]}}
"""


@pytest.fixture
def run(sscomp, no_figures):
    Path("sets").mkdir()
    for seed in range(7):
        np.savez(f"sets/a_rather_long_name_{seed}.npz", **dict(zip("Xy", subspaces(noise=0.1, seed=seed), strict=True)))
    return lambda config, *more, **options: sscomp("run", write("c.yaml", config), *more, **options)


@pytest.mark.parametrize("name", METHODS)
def test_every_standard_grid_has_four_valid_settings_or_nothing_to_tune(name):
    config = {"dataset": "digits", "methods": [{"name": name, "grid": "standard"}]}
    assert len(load_experiment(config).entries) == (1 if name in ("auto", "kmeans") else 4)


def test_a_key_that_is_given_leaves_the_standard_grid():
    entries = load_experiment({"dataset": "iris", "methods": [{"name": "dssc", "eta1": 2, "grid": "standard"}]}).entries
    assert [entry.label for entry in entries] == ["dssc eta2=0.01", "dssc eta2=0.1"]


def test_a_control_is_tested_against_each_other_method_alone(run):
    assert "Only the pairs with Ours" in run(MANY + "control: Ours").stdout
    pairs = pd.read_csv("runs/c/pairs.csv")
    assert (set(pairs.method), set(pairs.other)) == ({"Ours"}, {"kmeans", "spectral"})
    assert pairs.p_holm.tolist() == [2 * 2 / 2**7] * 2
    assert {name for name in pairs if name.startswith("p_") or name == "p"} == {"p_t", "p_wilcoxon", "p_holm"}
    assert "Did you mean 'Ours'" in run(MANY + "control: ours", status=2).stderr


def test_on_one_set_a_grid_is_one_method(run, sscomp):
    config = SMALL_CONFIG + "  - {name: tsc, n_init: 2, grid: standard}\nmetrics: [ari, purity]\n"
    output = run(config + "control: tsc").stdout
    assert all(heading in output for heading in ("ARI", "Purity"))
    assert {(row["method"], row["other"]) for row in read_csv("runs/c/differences.csv")} == {
        ("tsc", "lsr"),
        ("tsc", "ssc-omp"),
    }
    sscomp("compare", "runs/c", "--control", "lsr", "--metrics", "accuracy")
    assert {row["other"] for row in read_csv("runs/comparison/differences.csv")} == {"tsc", "ssc-omp"}


def test_a_set_can_have_parameters_of_its_own_which_are_marked(run):
    config = "dataset: {name: files, path: sets}\ntrials: 1\njobs: 1\nmethods:\n  - {name: tsc, q: 5%s}"
    run(config % "", "--out", "plain")
    assert "tuned on these labels" in run(config % ", per_set: {a_rather_long_name_3: {q: 40}}").stdout
    changed = [row["dataset"] for row in timeless_rows("runs/c") if row not in timeless_rows("plain")]
    assert changed == ["a_rather_long_name_3"]
    assert "per_set" in run(config % ", per_set: {a_rather_long_name_3: {q: 30}}", status=2).stderr
    assert "no set 'b'" in run(config % ", per_set: {b: {q: 3}}", status=2).stderr


def test_a_grid_of_weights_shares_one_spectrum_and_survives_a_failure(run, monkeypatch):
    calls, spectrum = [], self_expressive.Spectrum
    monkeypatch.setattr(self_expressive, "Spectrum", lambda *given: calls.append(1) or spectrum(*given))
    config = "dataset: {name: file, path: sets/a_rather_long_name_0.npz}\ntrials: 2\njobs: 1\nmethods:\n"
    run(config + "  - {name: trr, grid: {alpha: [1.0e+15, 0.1, 1, 10]}}", status=1)
    assert len(calls) == 2
    points, truth = subspaces(noise=0.1)
    expected = [metrics.error_pct(TRR(3, alpha=alpha).fit(points).representation_, truth) for alpha in (0.1, 1, 10)]
    assert pd.read_csv("runs/c/trials.csv").error_pct[2::2].tolist() == pytest.approx(expected)


def test_purity_is_not_accuracy():
    labels, truth = [0, 0, 1, 1, 2, -1], [0, 0, 0, 0, 1, 1]
    assert metrics.purity_pct(labels, truth) == pytest.approx(500 / 6)
    assert metrics.placed_accuracy_pct(labels, truth) == pytest.approx(50)


@pytest.mark.skipif(not HAS_BOOKTABS, reason="needs pdflatex with booktabs")
def test_the_table_is_one_tabular_within_the_line(run):
    more = "".join(f"  - {{name: kmeans, n_init: 1, label: 'Rival #{number} & co'}}\n" for number in range(4))
    run(MANY + more + "  - {name: scc, subspace_dim: 30}", status=1)
    table = Path("runs/c/table.tex").read_text(encoding="utf-8")
    assert table.count(r"\begin{tabular}") == 1
    assert all(
        part in table for part in (r"\toprule", r"\textbf{100.0 $\pm$ 0.0}", "failed", "NMI", "chosen by labels")
    )
    document = r"\documentclass{article}%s\begin{document}\input{runs/c/table.tex}\end{document}"
    for preamble in (None, r"\usepackage{booktabs,graphicx}", ""):
        source = "runs/c/table.tex" if preamble is None else write("paper.tex", document % preamble)
        done = subprocess.run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", source], capture_output=True)
        assert done.returncode == 0, done.stdout
        assert (b"Overfull \\hbox" in done.stdout) == (preamble == ""), preamble


def test_a_function_joins_the_leaderboard_and_is_tested_against_each_method(sscomp, no_figures):
    config = (ROOT / "configs/field.yaml").read_text().replace("per_set: {lymphoma: {alpha: 1}}, ", "")
    config = (
        config[: config.index("  path:")] + "  path: [iris, wine, digits]\n" + config[config.index("  max_points") :]
    )
    sscomp("run", write("field.yaml", config), "--methods", f"{ROOT}/examples/tsc.py:tsc", "--out", "mine", "--jobs", 1)
    sscomp("compare", "field", "mine")
    pairs = pd.read_csv("runs/comparison/pairs.csv")
    assert set(pairs.method) == {"tsc.py:tsc"}
    assert set(METHODS) == set(pairs.other)  # the grids stand apart
    assert json.loads(Path("runs/comparison/run.json").read_text())["config"]["metrics"] == ["accuracy", "nmi", "ari"]


def test_a_comparison_keeps_only_the_baselines_that_are_named(sscomp, no_figures):
    sscomp("compare", "field", "--baselines", "ssc-omp,TRR grid")
    assert set(pd.read_csv("runs/comparison/ranks.csv").method) == {"ssc-omp", "TRR grid"}
    assert len(pd.read_csv("runs/comparison/pairs.csv")) == 1  # the stored control is not among them
    assert pd.read_csv("runs/comparison/trials.csv").query("method == 'TRR grid'").setting.nunique() == 4
    assert "Did you mean 'ssc-omp'" in sscomp("compare", "field", "--baselines", "sscomp", status=2).stderr


def test_the_many_methods_of_the_leaderboard_can_be_told_apart():
    results = find_results("field")
    (ranking,) = rankings(results)
    looks = style.styles(results, ranking.choices)
    assert len({(look["color"], look["marker"]) for look in looks.values()}) == len(looks) > 20
    panel = draw_sets([ranking]).axes[0]
    assert len(panel.get_yticklabels()) == len(ranking.rivals)
    best = ranking.table("accuracy_pct")[ranking.ranks.idxmin()]
    assert [float(text.get_text()) for text in panel.texts[: len(best)]] == pytest.approx(best.tolist(), abs=0.5)


@pytest.mark.skipif(not HAS_BOOKTABS, reason="needs pdflatex with booktabs")
def test_a_long_table_stays_on_its_page(sscomp, no_figures):
    sscomp("compare", "field", "--baselines", "auto,trr,tsc")  # 18 sets, under each of three metrics
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "runs/comparison/table.tex"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in output
    assert "(1 page" in output
