import json
import shutil
from pathlib import Path

import pytest

from sscomp_cli import LSR, reporting
from sscomp_cli.experiments.config.experiment import find_config
from sscomp_cli.experiments.execution import tasks
from sscomp_cli.experiments.results.folder import read_results
from sscomp_cli.features import uncentred_pca
from sscomp_cli.numerics.arrays import Solution
from sscomp_cli.solvers.closed_form import ridge_factor
from sscomp_cli.system.csv_text import csv_table
from tests.examples import ROOT, write

STORED = ROOT / "results"


def edited_copy(edit):
    shutil.copytree(STORED / "mnist", "copy")
    results = read_results(Path("copy"))
    write("copy/trials.csv", csv_table(edit(list(results.rows.values())), results.record.columns))
    return "copy"


def first_changed(**changes):
    return lambda rows: [rows[0] | {name: change(rows[0][name]) for name, change in changes.items()}, *rows[1:]]


def test_times_and_rounding_are_ignored(sscomp):
    copy = edited_copy(first_changed(seconds=lambda s: 100 * s, error_pct=lambda e: e + 0.001))
    assert "OK: 500 trials" in sscomp("check", STORED / "mnist", copy).stdout


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (first_changed(error_pct=lambda e: e + 0.1), "ssc-omp, size 500, trial 0: error_pct moved"),
        (first_changed(accuracy_pct=lambda a: a - 2), "accuracy_pct moved"),
        (first_changed(nmi=lambda _: None), "nmi moved"),
        (first_changed(status=lambda _: "failed"), "trial 0: failed in copy"),
        (first_changed(trial=lambda _: 99), "trial 99: missing from"),
        (lambda rows: rows[1:], "trial 0: missing from copy"),
        (lambda rows: [], "FAILED"),
    ],
)
def test_what_fails(sscomp, edit, message):
    assert message in sscomp("check", STORED / "mnist", edited_copy(edit), status=1).stdout


def test_nothing_to_compare_and_bad_folders(sscomp):
    record = json.loads(Path(edited_copy(lambda rows: []), "run.json").read_text())
    write("copy/run.json", json.dumps(record | {"planned": {}}))
    assert "nothing to compare" in sscomp("check", STORED / "mnist", "copy", status=1).stdout
    write("copy/run.json", json.dumps(record | {"format_version": 99}))
    assert "newer sscomp" in sscomp("check", STORED / "mnist", "copy", status=2).stderr
    write("copy/run.json", json.dumps(record | {"config": record["config"] | {"sizes": "all"}}))
    assert "damaged (config.sizes: " in sscomp("check", STORED / "mnist", "copy", status=2).stderr
    assert "not a result folder" in sscomp("check", STORED / "mnist", "nowhere", status=2).stderr


def diagonal_left_in(self, spectrum):
    factor = ridge_factor(spectrum, self.alpha)
    return Solution(factor @ factor.T)


@pytest.mark.parametrize("mistake", [None, "k_max 9", "centred PCA", "diagonal left in"])
def test_the_tolerances_catch_real_mistakes(mistake, sscomp, real_data, monkeypatch):
    real_data("mnist")
    monkeypatch.setattr(reporting.figures.experiment, "draw_all", lambda summary: {})
    config = find_config("mnist").read_text()
    if mistake == "k_max 9":
        config = config.replace("k_max: 10", "k_max: 9")
    elif mistake == "centred PCA":
        monkeypatch.setattr(
            tasks, "uncentred_pca", lambda points, n, **_: uncentred_pca(points - points.mean(axis=0), n)
        )
    elif mistake:
        monkeypatch.setattr(LSR, "filtered", diagonal_left_in)
    sscomp("run", write("mnist.yaml", config), "--sizes", 500, "--trials", 1, "--methods", "ssc-omp,lsr", "--jobs", 1)
    output = sscomp("check", STORED / "mnist", "runs/mnist", status=1 if mistake else 0).stdout
    assert ("error_pct moved" in output) == bool(mistake)


def moved(method, is_chosen, by):
    def edit(rows):
        return [
            row | {"accuracy_pct": row["accuracy_pct"] - by} if row["method"] == method and is_chosen(row) else row
            for row in rows
        ]

    return edit


def is_one_trial(row):
    return (row["size"], row["trial"]) == (4000, 12)


def test_a_few_trials_of_a_chaotic_method_may_take_another_path(sscomp):
    output = sscomp("check", STORED / "mnist", edited_copy(moved("scc", is_one_trial, 3))).stdout
    assert "took another path, as rounding makes a few do: scc, size 4000, trial 12." in output


@pytest.mark.parametrize(
    "edit",
    [
        moved("lsr", is_one_trial, 3),
        moved("scc", is_one_trial, 60),
        moved("scc", lambda row: row["trial"] < 4, 1.5),
        moved("scc", lambda row: row["size"] == 4000 and row["trial"] < 10, 1.5),
    ],
    ids=["a steady method", "too far", "too many", "too many at one size"],
)
def test_but_no_more_than_that(sscomp, edit):
    assert "accuracy_pct moved" in sscomp("check", STORED / "mnist", edited_copy(edit), status=1).stdout


@pytest.mark.parametrize("trials", [1, 3])
def test_a_mistake_in_scc_is_caught(sscomp, real_data, no_figures, monkeypatch, trials):
    real_data("mnist")
    monkeypatch.setattr("sscomp_cli.solvers.curvature_clustering.TUPLES_PER_CLUSTER", 90)
    sscomp("run", "mnist", "--sizes", 500, "--trials", trials, "--methods", "scc", "--jobs", 1)
    sscomp("check", STORED / "mnist", "runs/mnist", status=1)
