"""What was released keeps working. Each folder here was written by the commit of its name: never regenerate one."""

import gzip
import io
import json
import pickle
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

import sscomp_cli
from sscomp_cli.errors import CollapseWarning, InputError
from sscomp_cli.experiments.results.folder import read_results
from sscomp_cli.experiments.results.regression import compare
from tests.examples import read_csv, subspaces
from tests.release import clusterings
from tests.release.interface import describe

N_TRIALS = {"e3f802f": 34, "0f13ddd": 26, "45db417": 20, "f0e6ff8": 14, "1234096": 8}
# On these noiseless points SCC's affinities tie. These releases let rounding pick one, where now a rule does.
BY_ROUNDING = re.compile(r"scc, size \d+, trial \d: error_pct moved from")


@pytest.fixture(params=N_TRIALS)
def release(request):
    return Path(__file__).parent / request.param


def pickled(commit, name="estimators"):
    return pickle.loads(gzip.decompress((Path(__file__).parent / commit / f"{name}.pkl.gz").read_bytes()))


def table_rows(path):
    """Without the bold of the best entries."""
    text = re.sub(r"\\textbf\{(.*?)\}", r"\1", path.read_text(encoding="utf-8").replace("**", ""))
    text = text.replace("Total seconds", "Seconds")  # as the sum over many sets was headed
    text = text.replace("leave-one-set-out", "on the other sets")  # as the choice of a setting was called
    text = re.sub(r"Difference in a\\?%", "Difference in accuracy", text)
    return [line for line in text.splitlines() if line.startswith("|") or " & " in line]


def test_signatures_flags_and_keys_keep_their_places_and_defaults(release):
    today = describe()
    if release.name in ("e3f802f", "0f13ddd"):
        today["sscomp cluster"]["--method"][-1] = "ssc-omp"  # now only with --set; see docs/upgrading.md
    interface = json.loads((release / "interface.json").read_text(encoding="utf-8"))
    if release.name != "1234096":
        today["sscomp_cli.KFSC"]["n_init"][-1] = "10"  # now 100, as part of the correction in docs/upgrading.md
        today["sscomp cluster"]["-k"][-1] = "required"  # --clusters can now stand in for it
        today["sscomp_cli.cluster_file"]["n_clusters"][-1] = "required"
    for name in interface.keys() & {"sscomp_cli.cluster_file", "Model.predict"}:
        today[name]["flags"][0] = interface[name]["flags"][0]  # the place of **flags among the keywords means nothing
    for name, released in interface.items():
        assert {key: today[name].get(key) for key in released} == released, name
        assert all(today[name][key][-1] != "required" for key in today[name].keys() - released.keys()), name
    assert issubclass(InputError, ValueError)
    assert issubclass(CollapseWarning, UserWarning)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["SSCOMP", "SSCBP", "LSR", "LRSC", "SCC", "EnSC", "DSSC"])
def test_fitted_attributes(name):
    expected = {"labels_", "representation_", "affinity_", "n_features_in_"}
    expected |= set() if name == "SCC" else {"eigenvalues_", "n_clusters_"}
    expected |= {"n_iter_"} if name in ("SSCBP", "SCC", "EnSC", "DSSC") else set()
    model = getattr(sscomp_cli, name)(3).fit(subspaces()[0])
    assert all(hasattr(model, attribute) for attribute in expected)


def test_a_released_config_gives_the_released_rows(sscomp, release):
    sscomp("run", release / "config.yaml", "--out", "today", "--allow-code")
    folders = [read_results(release / "result"), read_results(Path("today"))]
    for stored, run in (folders, folders[::-1]):
        comparison = compare(stored, run)
        assert comparison.n_compared == N_TRIALS[release.name]
        assert all(BY_ROUNDING.match(problem) for problem in comparison.problems), comparison.problems


def test_a_released_folder_is_resumed_on_request_and_keeps_its_rows(sscomp, release, no_figures):
    shutil.copytree(release / "result", "old")
    header, *lines = Path("old/trials.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    Path("old/trials.csv").write_text("".join([header, *lines[1:]]), encoding="utf-8")
    Path("old/curves.csv").write_text("the user's own")
    before = read_csv("old/trials.csv")
    sscomp("report", "old")
    command = "run", release / "config.yaml", "--out", "old", "--allow-code"
    assert "--mix-versions" in sscomp(*command, status=2).stderr

    result = sscomp(*command, "--mix-versions")
    assert f"{len(lines) - 1} of {len(lines)} trials are already" in result.stderr
    assert "Some trials are from other versions of sscomp" in result.stdout
    after = [{name: row[name] for name in before[0]} for row in read_csv("old/trials.csv")]
    assert len(after) == len(lines)
    assert all(row in after for row in before)
    assert len(sscomp_cli.read_labels("old")) == 1
    assert next(Path("old").glob("previous-*/curves.csv")).read_text() == "the user's own"
    assert "Some trials are from other versions" in sscomp(*command).stdout


def test_a_released_folder_is_reported_whole(sscomp, release):
    shutil.copytree(release / "result", "old", ignore=shutil.ignore_patterns("summary.csv", "table.*"))
    sscomp("report", "old")
    for name in ("trials.csv", "run.json"):
        assert Path("old", name).read_text(encoding="utf-8") == (release / "result" / name).read_text(encoding="utf-8")
    has_many_sets = release.name in ("45db417", "f0e6ff8")
    if has_many_sets:  # their tables now have another layout
        old, new = (
            set(re.findall(r"\d+\.\d+", path.read_text(encoding="utf-8").partition("## Settings")[0]))
            for path in (release / "result/table.md", Path("old/table.md"))
        )
        assert set() < old <= new
    for name in () if has_many_sets else ("table.md", "table.tex"):
        assert table_rows(Path("old", name)) == table_rows(release / "result" / name) != []
    assert "trials of each method are in common" in sscomp("compare", "old").stdout
    assert len(read_csv("old/summary.csv")) == len(read_csv(release / "result" / "summary.csv"))
    assert f"A config of release {release.name}" in Path("old/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("commit", "count"), [("0f13ddd", 12), ("45db417", 12), ("f0e6ff8", 17), ("1234096", 18)])
@pytest.mark.parametrize("moment", ["before predict", "after predict"])
def test_released_estimators_load_and_predict_the_same(commit, count, moment):
    records = pickled(commit)
    assert len(records) == count
    for record in records.values():
        model = pickle.loads(pickle.dumps(pickle.loads(record[moment])))
        assert_array_equal(model.labels_, record["labels"])
        assert_array_equal(model.predict(record["new"]), record["predicted"])
        assert len(model.findings()) >= len(record["findings"])
        for ours, theirs in zip(model.bases_, record["bases"], strict=True):
            assert_allclose(ours.T @ ours, theirs.T @ theirs, atol=1e-8)


def test_the_first_releases_estimators_are_fitted_and_say_why_they_cannot_predict():
    records = pickled("e3f802f")
    assert len(records) == 8
    for record in records.values():
        model = pickle.loads(record["before predict"])
        check_is_fitted(model)
        assert_array_equal(model.labels_, record["labels"])
        with pytest.raises(NotFittedError, match=r"kept none of the fitted points.*Fit it again"):
            model.predict(record["new"])
        points = subspaces()[0]
        assert clone(model).fit(points).predict(points).shape == model.fit(points).predict(points).shape == (90,)


@pytest.mark.parametrize(
    "folder",
    [
        pytest.param(folder, id=folder.name, marks=[pytest.mark.models] if "pretrained" in folder.name else [])
        for folder in sorted(Path(__file__).parent.glob("models-*/*"))
    ],
)
def test_saved_models_predict_the_same(sscomp, folder, monkeypatch):
    if "pretrained" in folder.name:
        monkeypatch.delenv("SSCOMP_OFFLINE")
        monkeypatch.delenv("no_proxy")
    sscomp("predict", folder / "model.sscomp", next(folder.glob("new*")), "--details")
    found, expected = pd.read_csv("labels.csv"), pd.read_csv(folder / "expected.csv")
    pd.testing.assert_frame_equal(found, expected, atol=2e-3, check_dtype=False)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("title", ["auto", "lsr", "given", "texts"])
def test_a_released_clustering_unpickles_whole(title, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clusterings.write_files()
    record = pickled("1234096", "clusterings")[title]
    found = clusterings.answers(pickle.loads(record["pickle"]))
    assert found.pop("notes") == record["answers"]["notes"]
    for name, text in found.items():
        tables = [pd.read_csv(io.StringIO(each)) for each in (text, record["answers"][name])]
        if name == "merged" and "confidence" in tables[1]:  # the cluster that is not merged now keeps its own
            unmerged = pd.read_csv(io.StringIO(record["answers"]["table"]))
            tables[1].loc[unmerged["cluster"] == 2, "confidence"] = unmerged["confidence"]
        pd.testing.assert_frame_equal(*tables, atol=2e-3)
