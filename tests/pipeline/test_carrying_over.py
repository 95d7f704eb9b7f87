"""A correction changes only what it names."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sscomp_cli import cluster_file, load_model
from sscomp_cli.errors import InputError
from tests.examples import subspaces

SHOWN = "--details", "--report", "p.html"


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SSCOMP_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def noisy(sscomp):
    """Four subspaces that overlap, so that the confidences differ. The later file has strays too."""
    points, _ = subspaces(n=4, dim=4, ambient=50, each=80, noise=0.9)
    pd.DataFrame(points[::2]).add_prefix("f").to_csv("d.csv", index=False)
    strays = np.random.default_rng(0).normal(0, points.std(), (100, 50))
    pd.DataFrame(np.vstack([points[1::2], strays])).add_prefix("f").to_csv("later.csv", index=False)


def least_certain():
    return re.findall(r"Least certain</h4>\n(.*)", Path("p.html").read_text("utf-8"))


@pytest.mark.parametrize("method", ["auto", "lsr"])
@pytest.mark.parametrize("shown", [SHOWN, SHOWN[1:]])
def test_a_rename_keeps_the_confidences_and_the_least_certain(sscomp, noisy, method, shown):
    sscomp("cluster", "d.csv", "-k", 4, "--method", method, *shown)
    before, lists = pd.read_csv("labels.csv"), least_certain()
    assert lists
    sscomp("cluster", "d.csv", "--clusters", "labels.csv", "--name", "0=Small")
    sscomp("cluster", "d.csv", "--clusters", "labels-2.csv", "--name", "1=Large", *shown)
    kept = [name for name in before if before[name].notna().any()]
    pd.testing.assert_frame_equal(pd.read_csv("labels-3.csv")[kept], before[kept])
    assert least_certain() == lists
    assert "The confidence is that of the earlier fit" in Path("p.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:This data is unlike")
def test_a_rename_keeps_the_models_answers_and_its_rejection(sscomp, noisy):
    sscomp("cluster", "d.csv", "-k", 4, "--outliers", 0.05, "--save", "m.sscomp")
    before = load_model("m.sscomp").predict("later.csv", details=True)
    assert (before["cluster"][160:] == -1).sum() > 20
    shutil.copy("labels.csv", "renamed.csv")
    correcting = (
        "cluster",
        "d.csv",
        "--clusters",
        "renamed.csv",
        "--name",
        "0=Small",
        "--save",
        "m.sscomp",
        "-o",
        "o.csv",
    )
    assert "will give outliers cluster -1" in sscomp(*correcting).stderr
    after = load_model("m.sscomp").predict("later.csv", details=True)
    pd.testing.assert_frame_equal(after.drop(columns="name"), before)

    sscomp(*correcting, "--split", 1)
    assert (load_model("m.sscomp").predict("later.csv")["cluster"] == -1).sum() > 20
    sscomp(*correcting, "--outliers", 0)
    assert load_model("m.sscomp").predict("later.csv")["cluster"].min() == 0


@pytest.mark.parametrize("way", ["flag", "hand", "one command", "python"])
def test_only_merged_clusters_get_another_confidence(sscomp, noisy, way):
    sscomp("cluster", "d.csv", "-k", 4, "--details")
    before = pd.read_csv("labels.csv")
    before.assign(cluster=before["cluster"].replace(1, 0)).to_csv("edited.csv", index=False)
    if way == "python":
        after = cluster_file("d.csv", 4, details=True).revised(merge=[[0, 1]]).table
    else:
        flags = {
            "flag": "--clusters labels.csv --merge 0,1",
            "hand": "--clusters edited.csv",
            "one command": "-k 4 --merge 0,1",
        }
        output = sscomp("cluster", "d.csv", *flags[way].split(), "--details", "-o", "o.csv").stdout
        assert "In the changed cluster(s) 0, the confidence was measured anew" in output
        after = pd.read_csv("o.csv")
    is_same = after["confidence"] == before["confidence"]
    assert is_same[before["cluster"] > 1].all()
    assert not is_same[before["cluster"] <= 1].all()
    assert after["outlier_score"].equals(before["outlier_score"])


def test_nothing_is_taken_from_a_fit_that_the_clusters_do_not_come_from(sscomp, noisy):
    sscomp("cluster", "d.csv", "-k", 4, "--outliers", 0.05, "--details")
    pd.read_csv("labels.csv")[["cluster"]].to_csv("bare.csv", index=False)
    pd.DataFrame({"cluster": np.arange(160) // 80}).to_csv("theirs.csv", index=False)
    pd.read_csv("later.csv")[:160].to_csv("other.csv", index=False)
    for data, clusters in (("d.csv", "theirs.csv"), ("other.csv", "bare.csv")):
        output = sscomp("cluster", data, "--clusters", clusters, "--details", "-o", "o.csv").output
        assert "The confidence was measured anew" in output
        assert "outliers" not in output


def test_of_two_fits_with_the_same_clusters_the_files_own_is_taken(sscomp, weeks):
    weeks[0].to_csv("d.csv", index=False)
    np.save("given.npy", np.arange(90) // 30)
    for method in ("lsr", "auto"):
        sscomp("cluster", "d.csv", "-k", 3, "--method", method, "--details", "-o", f"{method}.csv")
    for method in ("lsr", "auto"):
        sscomp("cluster", "d.csv", "--clusters", f"{method}.csv", "--details", "-o", "o.csv")
        assert pd.read_csv("o.csv")["confidence"].equals(pd.read_csv(f"{method}.csv")["confidence"])


def test_a_damaged_cache_only_costs_what_it_held(sscomp, noisy):
    sscomp("cluster", "d.csv", "-k", 4)
    (kept,) = Path("cache/fits").iterdir()
    kept.write_bytes(kept.read_bytes()[:500])
    assert "measured anew" in sscomp("cluster", "d.csv", "--clusters", "labels.csv", "--details").stdout


TRUTH = pd.Series(np.arange(90) // 30)


@pytest.mark.parametrize("index", [range(90), [f"r{row}" for row in range(90)], range(500, 680, 2)])
def test_a_series_is_matched_by_its_index(weeks, index):
    frame, clusters = weeks[0].set_axis(index), TRUTH.set_axis(index)
    for rows, given in ((frame, clusters.sample(frac=1, random_state=0)), (frame.sample(70, random_state=1), clusters)):
        assert cluster_file(rows, clusters=given).table["cluster"].equals(clusters[rows.index])


def test_a_series_without_an_index_of_its_own_goes_by_position(weeks):
    for index in (range(500, 680, 2), [0, 1] * 45):
        frame = weeks[0].set_axis(index)
        for given in (TRUTH, TRUTH.set_axis(index)):
            assert cluster_file(frame, clusters=given).labels_.tolist() == TRUTH.tolist()
    with pytest.raises(InputError, match=r"index.*to_numpy"):
        cluster_file(weeks[0], clusters=TRUTH.set_axis(range(1000, 1090)))


def test_for_a_file_a_series_is_matched_to_its_ids_or_its_rows(sscomp, weeks):
    weeks[0].to_csv("d.csv", index=False)
    for given in (TRUTH[::-1], TRUTH.set_axis(weeks[0]["sample"])[::-1], TRUTH.set_axis(range(1000, 1090))):
        assert cluster_file("d.csv", clusters=given).labels_.tolist() == TRUTH.tolist()


def test_a_masked_entry_has_no_cluster(weeks):
    is_masked = np.arange(90) % 10 == 0
    for mask in (is_masked, False):
        given = np.ma.array(TRUTH.to_numpy(), mask=mask)
        assert cluster_file(weeks[0], clusters=given).labels_.tolist() == given.filled(-1).tolist()
