import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from scripts.leaderboard_text import leaderboard_text
from sscomp_cli.methods import METHODS
from sscomp_cli.solvers.omp import plain_omp
from tests.examples import ROOT, write

BLOCK = re.compile(r"(?:Save this as `([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def output_of(command, sscomp):
    program, *arguments = shlex.split(command)
    if program == "sscomp":
        return sscomp(*arguments).output
    program = sys.executable if program == "python" else program
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=True).stdout


def pattern_of(line):
    return r"\s*" + r"\s+".join(".*" if word == "…" else re.escape(word) for word in line.split()) + r"\s*"


TRAINED = "trained-method.md"


@pytest.mark.parametrize("name", sorted({path.name for path in (ROOT / "docs/tutorials").glob("*.md")} - {TRAINED}))
def test_a_tutorial_prints_the_lines_that_it_shows(name, sscomp, real_data, monkeypatch):
    follow(name, sscomp, real_data, monkeypatch)


@pytest.mark.device
def test_the_tutorial_on_a_trained_method_gives_a_papers_tables_and_figures(sscomp, real_data, octave, monkeypatch):
    real_data("orl"), real_data("umist")
    if not shutil.which("pdflatex") and not os.environ.get("SSCOMP_REQUIRE_DATA"):
        pytest.skip("needs pdflatex")
    shutil.copytree(ROOT / "examples", "examples")
    follow(TRAINED, sscomp, real_data, monkeypatch)
    assert Path("paper.pdf").exists()
    page = Path("runs/table/report.html").read_text(encoding="utf-8")
    assert all(f'href="{figure}.png"' in page for figure in ("curves", "grid"))
    for _, curve in pd.read_csv("runs/table/curves.csv").groupby(["method", "dataset", "setting", "trial"]):
        assert curve["loss"].tail(20).mean() < curve["loss"].head(20).mean()
    assert pd.read_csv("runs/table/ablation.csv")["accuracy_pct"].min() > 40


def follow(name, sscomp, real_data, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    n_lines = 0
    for file, language, content in BLOCK.findall((ROOT / "docs/tutorials" / name).read_text(encoding="utf-8")):
        if file:
            write(file, content)
            continue
        assert language == "console"
        for step in re.split(r"(?m)^\$ ", content)[1:]:
            command, *shown = step.splitlines()
            if "mnist" in command:
                real_data("mnist")
            output = output_of(command, sscomp)
            printed = iter(output.splitlines())
            for line in shown:
                assert any(re.fullmatch(pattern_of(line), other) for other in printed), f"{line}\nis not in\n{output}"
            n_lines += len(shown)
    assert n_lines


@pytest.mark.parametrize("module", ["sscomp_cli", "sscomp_cli.features", "sscomp_cli.metrics", "sscomp_cli.theory"])
def test_the_reference_has_every_public_name(module):
    words = re.findall(r"\w+", (ROOT / "docs/api.md").read_text(encoding="utf-8"))
    assert set(import_module(module).__all__) <= set(words)


def test_the_manual_shows_the_loop_that_the_solver_is_tested_against():
    assert inspect.getsource(plain_omp) in (ROOT / "docs/methods.md").read_text(encoding="utf-8")


def test_the_commands_on_correcting_run_as_written(sscomp):
    text = (
        (ROOT / "docs/correcting.md").read_text(encoding="utf-8").replace("examples/", f"{ROOT.as_posix()}/examples/")
    )
    outputs = [output_of(command, sscomp) for command in BLOCK.search(text)[3].splitlines()]
    assert "Labels: labels-2.csv" in outputs[-1]


README = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())


def test_the_readmes_table_is_that_of_the_stored_results():
    digits, faces = (pd.read_csv(ROOT / "results" / name / "summary.csv") for name in ("mnist", "yaleb"))
    for method in digits["method"].unique():
        cells = []
        for summary, size in ((digits, 6000), (faces, 38)):
            row = summary.set_index(["method", "size"]).loc[method, size]
            mark = "" if row["accuracy_pct_agrees"] else " †"
            cells += [f"{row.accuracy_pct:.2f} ± {row.accuracy_pct_sd:.2f}{mark}", f"{row.paper_accuracy_pct:.2f}"]
        assert f"| {METHODS[method].title} | {' | '.join(cells)} |" in README.replace("**", "")
    both = pd.concat([digits, faces])
    verdicts = both.melt("method", ["error_pct_agrees", "accuracy_pct_agrees"]).dropna()
    ours = verdicts["value"][verdicts["method"] == "ssc-omp"]
    assert ours.all()
    assert f"agree with {verdicts['value'].sum()} of the {len(verdicts)} cells" in README
    assert "including every cell of SSC-OMP" in README
    assert f"over {both['trials'].min()} trials" in README


def test_the_readmes_comparison_is_that_of_the_leaderboard():
    folder = ROOT / "results/field-full"
    means = pd.read_csv(folder / "ranks.csv").query("sets == 'headline'").set_index("method")["mean_accuracy_pct"]
    assert "mean accuracy is {auto:.1f}%. Plain spectral clustering has {spectral:.1f}%,".format(**means) in README
    assert "EnSC {ensc:.1f}% and k-means {kmeans:.1f}%.".format(**means) in README
    grid = re.search(r"\| DSSC grid \| ([\d.]+)", (folder / "table.md").read_text(encoding="utf-8"))[1]
    assert f"DSSC, with each set's setting chosen on the 22 others (leave-one-set-out), has {grid}%" in README
    pairs = pd.read_csv(folder / "pairs.csv").query("sets == 'headline'")
    assert (pairs["pairs"] == 9).all()
    assert (pairs["p_holm"] > 0.05).all()


def test_the_manuals_leaderboard_has_the_figures_and_the_words_of_the_report():
    assert leaderboard_text() in (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8")


def test_the_readmes_speed_is_that_of_the_stored_results():
    summary = pd.read_csv(ROOT / "results/mnist-full/summary.csv").set_index(["method", "size"])
    for method in ("ssc-omp", "ensc"):
        row = summary.loc[method, 70000]
        assert f"| {METHODS[method].title} | {row.accuracy_pct:.2f}% in {row.seconds:.0f} s |" in README
