"""Merging, splitting and naming."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sscomp_cli import cluster_file, load_model
from sscomp_cli.errors import InputError
from sscomp_cli.metrics import accuracy_pct
from sscomp_cli.pipeline.edits import edits_of
from sscomp_cli.readers.items import Partition
from tests.examples import read_csv, subspaces
from tests.explorer.inputs import command_on


@pytest.fixture(scope="module")
def five():
    """Five subspaces, of 20 to 60 points: a frame whose column `given` lumps the last three together, and the truth."""
    points, truth = subspaces(5, 3, 20, 60, noise=0.01)
    kept = np.arange(300) % 60 < np.array([30, 30, 20, 60, 40])[truth]
    return pd.DataFrame(points[kept]).add_prefix("f").assign(given=np.minimum(truth[kept], 2)), truth[kept]


def test_a_split_finds_the_parts_and_numbers_them_by_size(five):
    frame, truth = five
    fitted = cluster_file(frame[::2], clusters="given", names={2: "Rest"})
    revised = fitted.revised(split={2: 3}, merge=[[1, 0]], names={4: "Small"})
    expected = np.array([0, 0, 4, 2, 3])[truth]
    assert revised.labels_.tolist() == expected[::2].tolist()
    assert fitted.labels_.tolist() == frame["given"][::2].tolist()
    later = revised.predict(frame[1::2])
    assert later["cluster"].tolist() == expected[1::2].tolist()
    assert later["name"].tolist() == np.array(["", "", "Rest", "", "Small"])[expected[1::2]].tolist()
    assert revised.estimator.predict(frame.drop(columns="given").to_numpy()).tolist() == expected.tolist()


@pytest.mark.parametrize("method", ["auto", "ssc-omp", "kmeans", "spectral"])
@pytest.mark.filterwarnings("ignore")
def test_a_merge_or_a_name_moves_no_later_point(tmp_path, method):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 8))).add_prefix("f")
    fitted = cluster_file(noise[:200], 4, method=method, details=True, map=True)
    before = fitted.predict(noise[200:])["cluster"]
    named = fitted.revised(names={3: "Last"})
    assert named.table.drop(columns="name").equals(fitted.table)
    revised = named.revised(merge=[[1, 3]]).revised(merge=[[0, 2]])
    assert revised.table[["map_x", "map_y"]].equals(fitted.table[["map_x", "map_y"]])
    assert revised.table["confidence"].between(0, 1).all()
    revised.save(tmp_path / "model")
    after = load_model(tmp_path / "model").predict(noise[200:])
    assert after["cluster"].equals(before % 2)
    assert after["name"].tolist() == np.array(["", "Last"])[before % 2].tolist()


@given(st.data())
def test_edits_move_no_other_point(data):
    labels = np.array(data.draw(st.lists(st.integers(-1, 9), min_size=30, max_size=60)))
    numbers = data.draw(st.permutations(sorted(set(labels.tolist()) - {-1})))
    merged, rest = (numbers[:3], numbers[3:]) if len(numbers) > 2 else ([], numbers)
    split = [number for number in rest[:2] if np.sum(labels == number) > 1]
    edits = edits_of([merged] if merged else [], dict.fromkeys(split, 2), None)
    before = Partition(labels.copy(), {number: str(number) for number in numbers})
    edits.check(before.sizes())
    after = edits.applied(before, lambda number, _: np.array_split(np.flatnonzero(labels == number), 2))
    is_untouched = ~np.isin(labels, merged + split)
    assert (before.labels == labels).all()
    assert (after.labels == labels)[is_untouched].all()
    assert set(after.labels[np.isin(labels, merged)]) == set(sorted(merged)[:1])
    for new, number in enumerate(sorted(split), labels.max() + 1):
        assert set(after.labels[labels == number]) == {number, new}
    assert after.names == {number: str(number) for number in [*rest, *sorted(merged)[:1]]}


@pytest.mark.parametrize("start", ["-k 3", "--clusters given"])
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--merge 1,9", "There is no cluster 9. The clusters are 0, 1, 2."),
        ("--merge=-1,2", "There is no cluster -1"),
        ("--split 3", "There is no cluster 3"),
        ("--split 2 --name 4=x", "There is no cluster 4"),
        ("--merge 1", "two clusters or more"),
        ("--merge 1,1", "two clusters or more"),
        ("--merge 0,1 --merge 1,2", "Cluster 1 is in two merges"),
        ("--merge 0,1 --split 1", "both merged and split"),
        ("--split 1:2 --split 1:3", "both 2 and 3"),
        ("--split 1:1", "2 parts or more"),
        ("--name 1=a --name 1=b", "two names"),
        ("--merge 0,1 --name 0=a --name 1=b", "two names"),
        ("--merge a,b", "as in 3,7"),
        ("--split 1,2", "5:3"),
        ("--name Alarms", "3=Alarms"),
    ],
)
def test_bad_edits_are_refused_before_any_work(sscomp, five, monkeypatch, start, flags, message):
    five[0].to_csv("d.csv", index=False)
    monkeypatch.delattr("sscomp_cli.clustering.featured")
    assert message in sscomp("cluster", "d.csv", *start.split(), *flags.split(), status=2).stderr
    assert not Path("labels.csv").exists()


@pytest.mark.parametrize("edits", [{"merge": [0, 1]}, {"merge": "01"}, {"split": [1]}, {"names": {0: 5}}, {"split": 1}])
def test_edits_of_the_wrong_shape_get_an_example(five, edits):
    with pytest.raises(InputError, match=r"merge=\[\[3, 7\]\]"):
        cluster_file(five[0], clusters="given").revised(**edits)


@pytest.mark.filterwarnings("ignore")
def test_equal_points_cannot_be_split():
    frame = pd.DataFrame({"a": [1.5] * 5 + [4, 5, 7], "b": [2.5] * 5 + [1, 3, 2], "given": [0] * 5 + [1] * 3})
    with pytest.raises(InputError, match="Cluster 0 cannot be split in 2"):
        cluster_file(frame, clusters="given", split={0: 2})


def test_the_command_and_python_agree(sscomp, five):
    frame, truth = five
    frame.drop(columns="given").to_csv("d.csv", index=False)
    fitted = cluster_file("d.csv", 4, out="labels.csv")
    lump = max(range(4), key=lambda number: len(set(truth[fitted.labels_ == number])))
    sscomp("cluster", "d.csv", "--clusters", "labels.csv", "--split", lump, "--name", "4=a=b, c")
    revised = fitted.revised(split={lump: 2}, names={4: "a=b, c"})
    assert pd.read_csv("labels-2.csv", keep_default_na=False).values.tolist() == revised.table.values.tolist()
    assert accuracy_pct(revised.labels_, truth) == 100


def test_a_corrected_table_needs_neither_the_file_nor_the_frame_as_they_were(sscomp, weeks):
    frame = weeks[0].copy()
    frame.to_csv("d.csv", index=False)
    fits = [cluster_file(source, 3, copy="kind") for source in ("d.csv", frame)]
    Path("d.csv").unlink()
    del frame["kind"]
    for fitted in fits:
        assert fitted.revised(merge=[[0, 1]]).table["kind"].tolist() == weeks[0]["kind"].tolist()


def test_the_pages_command_keeps_a_column_of_known_classes_out_of_the_features(sscomp, weeks):
    weeks[0].assign(few=np.where(np.arange(90) % 10, np.nan, np.arange(90) // 30)).to_csv("d.csv", index=False)
    sscomp("cluster", "d.csv", "-k", 3, "--known", "few", "--outliers", 0.05, "--report", "p.html", "-o", "first")
    before = read_csv("first")
    assert "with 20 features" in sscomp(*command_on("p.html")).stderr
    assert read_csv("first") == before


def test_a_fits_warnings_survive_edits_in_the_same_command(sscomp):
    np.save("d.npy", np.random.default_rng(0).normal(size=(200, 5)))
    assert (
        "Before the edits: These clusters are doubtful" in sscomp("cluster", "d.npy", "-k", 4, "--merge", "0,1").stderr
    )
