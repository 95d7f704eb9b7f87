"""Generated inputs after situations in public bug reports. Each stands for a kind."""

import re
import zipfile
from pathlib import Path

import pytest

from tests.examples import read_csv

CASES = [
    ("labels-with-names", "flat --labels flat_labels.csv", "Joined the labels.*Found 3 classes.*accuracy: 100.00"),
    ("labels-with-names", "counts.txt --points columns --labels meta.csv", "Joined the labels.*Found 3 classes"),
    ("na-label-is-a-class", "partlab.csv --labels type", "Read 120 .*3 classes.*24 points are unl.*accuracy: 100.00"),
    ("na-label-is-a-class", "partlab_n.csv --labels type", "3 classes.*24 points are unlabelled.*accuracy: 100.00"),
    ("spreadsheet-rows", "total-row.csv --labels species", "Read 60 points with 12 .*a summary.*Found 3 classes"),
    ("spreadsheet-rows", "units-row.csv --labels species", "Read 60 points with 12 .*units.*Found 3 classes"),
    ("spreadsheet-rows", "value-case.csv --labels species", "Read 60 points with 12 .*'ALDER'.*Found 3 classes"),
    ("dimension-rounded-csv", "r4.csv", r"(\d +40 +6\s+){3}"),
    ("hyperspectral-cube", "scene_both.mat", "Read 240 points with 50 features.*the labels 'gt'.*Found 3 classes"),
    ("hyperspectral-cube", "scene.mat --labels scene_gt.mat", "Read 240 points with 50 features.*Found 3 classes"),
    ("hyperspectral-cube", "scene.mat --points pixels", "Read 240 points with 50 features"),
    ("hopkins-motion", "seq_truth.mat", "Read 120 points with 30 features.*the labels 's'.*Found 3 classes"),
    ("mat-cell-views", "views.mat --variable X{2}", "Read 120 points with 20 features.*Found 3 classes"),
    ("matrix-market", "matrix.mtx.gz", "Read 60 points with 60 features"),
    ("train-test-folders", "split", "taken together.*Found 3 classes.*accuracy: 100.00"),
    ("stray-subfolder", "flat2", "Read 60 points.*Skipped 8 files.*thumbs"),
    ("transparent-png", "alpha", "transparency.*accuracy: 100.00"),
]
REFUSALS = [
    ("labels-tilde", "feat.csv --labels labs.txt", "labels file labs.txt does not exist"),
    ("hyperspectral-cube", "scene.mat", "ambiguous.*--points"),
    ("mat-cell-views", "views.mat", r"X\{1\} \(120 × 30\), X\{2\}.*--variable"),
]


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    with zipfile.ZipFile(Path(__file__).with_name("cases.zip")) as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize(("case", "arguments", "expected"), CASES + REFUSALS)
def test_the_right_result(sscomp, cases, monkeypatch, case, arguments, expected):
    monkeypatch.chdir(cases / case)
    result = sscomp("cluster", *arguments.split(), "-k", 3, status=2 * ((case, arguments, expected) in REFUSALS))
    assert re.search(expected, result.stderr + result.stdout, re.DOTALL)
    if "Read 240" in expected:
        assert list(read_csv("labels.csv")[17].values())[:2] == ["1", "1"]


def test_a_tilde_is_expanded_in_a_config(sscomp, cases, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(cases / "labels-tilde"))
    sscomp("run", cases / "labels-tilde" / "b.yaml")
    assert read_csv("runs/b/trials.csv")[0]["accuracy_pct"] == "100"


@pytest.mark.parametrize(("sizes", "n_points"), [([], "120"), (["--sizes", 90], "90")])
def test_a_config_scores_only_the_labelled_points(sscomp, cases, sizes, n_points):
    config = cases / "na-label-is-a-class" / "c.yaml"
    config.write_text("dataset: {name: file, path: partlab.csv, labels: type}\ntrials: 1\nmethods: [lsr]")
    sscomp("run", config, *sizes)
    (row,) = read_csv("runs/c/trials.csv")
    assert (row["n_points"], row["accuracy_pct"]) == (n_points, "100")
