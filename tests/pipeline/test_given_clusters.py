"""--clusters: our own labels.csv as a spreadsheet leaves it, and other tools' files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import make_circles
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import cross_val_predict

from sscomp_cli import cluster_file, load_model
from sscomp_cli.errors import InputError
from sscomp_cli.methods.given import _ridge
from tests.examples import read_csv, subspaces, topic_texts, write
from tests.explorer.inputs import cube, pictures, table, texts


def as_text(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def given(source, clusters, **flags):
    return cluster_file(source, clusters=clusters, **flags)


@pytest.fixture
def orders(sscomp, weeks):
    """With a region that says nothing of the rows, and a row of totals."""
    frame = weeks[0].drop(columns="kind").assign(region=["north", "south", "east"] * 30)
    total = {"sample": "Total", **frame.filter(regex=r"f\d").sum().round(5)}
    pd.concat([frame, pd.DataFrame([total])]).to_csv("d.csv", index=False)
    return "d.csv"


@pytest.mark.parametrize("kind", [table, texts, pictures, cube])
@pytest.mark.parametrize("more", [[], ["--details", "--map"]])
def test_our_own_file_comes_back_unchanged_with_every_output(sscomp, kind, more):
    flags = kind()
    sscomp("cluster", *flags, "-k", 3, "--name", "1==SUM(A1), name", *more)
    outputs = "--report", "p.html", "--save", "m.sscomp", "--profile", "profile.csv", "--plot"
    sscomp("cluster", *flags, "--clusters", "labels.csv", *more, *outputs)
    first, second = as_text("labels.csv"), as_text("labels-2.csv")
    assert list(first) == list(second)
    assert first[["cluster", "name"]].equals(second[["cluster", "name"]])
    assert load_model("m.sscomp").names == ["", "=SUM(A1), name"]
    sscomp("predict", "m.sscomp", flags[0], "-o", "again.csv")
    assert as_text("again.csv")["cluster"].equals(first["cluster"])


@pytest.mark.parametrize("flags", ["--id sample", "--details", "--copy all", "--copy f3", "--details --copy region"])
@pytest.mark.parametrize("saved_as", ["edited.csv", "semicolons.csv", "edited.xlsx"])
def test_a_sorted_and_edited_file_is_joined_to_its_rows(sscomp, orders, flags, saved_as):
    sscomp("cluster", orders, "-k", 3, *flags.split())
    edited = pd.read_csv("labels.csv")  # as a spreadsheet does, this drops the zeros in front of a number
    edited.loc[5, "cluster"] = 7
    shuffled = edited.sample(frac=1, random_state=0).assign(remark="checked")
    if saved_as.endswith("xlsx"):
        shuffled.to_excel(saved_as, index=False)
    else:
        shuffled.to_csv(saved_as, index=False, sep=";" if "semi" in saved_as else ",", encoding="utf-8-sig")
    assert given(orders, saved_as).labels_.tolist() == edited["cluster"][:90].tolist()


def test_a_sorted_file_that_nothing_tells_apart_is_refused(sscomp, orders):
    sscomp("cluster", orders, "-k", 3, "--copy", "region")
    labels = as_text("labels.csv")
    assert given(orders, "labels.csv").labels_.tolist() == labels["cluster"][:90].astype(int).tolist()
    labels.sort_values("region").to_csv("sorted.csv", index=False)
    with pytest.raises(InputError, match=r"not in the input's order.*--details"):
        given(orders, "sorted.csv")


def test_texts_that_repeat_or_were_mended_do_not_hinder_the_join(sscomp):
    notes = [text for text, _ in topic_texts()]
    pd.DataFrame({"note": [*notes, notes[0], '-1, "two"\nlines cook1']}).to_csv("d.csv", index=False)
    sscomp("cluster", "d.csv", "--text", "note", "-k", 3, "--copy", "note")
    labels = as_text("labels.csv")
    labels[::-1].to_csv("sorted.csv", index=False)
    labels.replace(notes[7], "a typo mended").to_csv("mended.csv", index=False)
    for name in ("sorted.csv", "mended.csv"):
        assert given("d.csv", name, text="note").labels_.tolist() == labels["cluster"].astype(int).tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.drop(index=4), "no row for the point with 'id' = '28'"),
        (lambda rows: rows.assign(cluster=rows["cluster"].replace("-1", "2")), "are no point of the input.*Total"),
        (lambda rows: rows[["cluster"]][:50], "50 entries for 90 points"),
        (lambda rows: rows.assign(cluster="-1"), "gives no point a cluster"),
        (lambda rows: rows[:90].assign(cluster=np.linspace(0, 1, 90)), "90 different values"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(sscomp, orders, change, message):
    sscomp("cluster", orders, "-k", 3, "--id", "sample")
    change(as_text("labels.csv")).to_csv("edited.csv", index=False)
    with pytest.raises(InputError, match=message):
        given(orders, "edited.csv")


def test_other_tools_files_keep_their_numbers_or_give_names(sscomp):
    points, truth = subspaces()
    np.save("d.npy", points)
    numbers = np.array([1, 12, -1])[truth]
    np.savetxt("plain.txt", numbers)
    np.save("array.npy", numbers)
    pd.DataFrame({"cluster": numbers}).to_csv("indexed.csv")
    pd.DataFrame({"id": range(90), "cluster": numbers})[::-1].to_csv("from-zero.csv", index=False)
    for name in ("plain.txt", "array.npy", "indexed.csv", "from-zero.csv"):
        assert given("d.npy", name).labels_.tolist() == numbers.tolist(), name
    pd.DataFrame({"Topic": numbers, "Name": [f"{n}_topic" for n in numbers], "p": 0.5}).to_csv(
        "topics.csv", index=False
    )
    assert given("d.npy", "topics.csv:Topic").profile["name"].tolist() == ["1_topic", "12_topic", ""]
    for names in (["T cell", "B cell", "NK"], ["90210", "10115", "75001"]):
        write("words.txt", "\n".join(np.array(names)[truth]))
        fitted = given("d.npy", "words.txt")
        assert fitted.table["name"].tolist() == np.array(names)[truth].tolist()
        assert fitted.names == sorted(names)


def test_a_column_of_the_input_gives_the_clusters_and_is_no_feature(weeks):
    frame = weeks[0].assign(segment=np.arange(90) // 30 * 2)
    fitted = given(frame, "segment")
    assert fitted.labels_.tolist() == frame["segment"].tolist()
    assert fitted.estimator.n_features_in_ == 20
    assert fitted.predict(weeks[1])["cluster"].tolist() == frame["segment"].tolist()


def test_names_follow_the_clusters_whatever_the_moved_rows_say(sscomp, weeks):
    rows = pd.DataFrame({"cluster": np.repeat(["0", "1", "2"], 30), "name": np.repeat(["Ash", "", ""], 30)})
    rows.loc[:2, "cluster"] = ["1", "ash", "Odd ones"]  # moved by number, by a name in use, and by a new name
    rows.loc[70, "name"] = "Cedar"  # typed once
    rows.loc[80, "cluster"] = ""
    rows.to_csv("edited.csv", index=False)
    fitted = given(weeks[0], "edited.csv")
    assert fitted.names == ["Ash", "", "Cedar", "Odd ones"]
    assert fitted.labels_[[0, 1, 2, 80]].tolist() == [1, 0, 3, -1]
    assert "1 row(s) have another name" in " ".join(fitted.notes)
    assert "became new clusters: 'Odd ones'" in " ".join(fitted.notes)


@pytest.mark.parametrize("names", [np.repeat(["ash", "birch", "cedar"], 30), [f"Mr {n}" for n in range(90)]])
def test_the_inputs_own_column_of_names_names_no_cluster(sscomp, weeks, names):
    weeks[0].assign(name=names).to_csv("d.csv", index=False)
    sscomp("cluster", "d.csv", "-k", 3, "--copy", "name")
    assert given("d.csv", "labels.csv").names == []
    if len(set(names)) > 3:  # nor do those that only the other file has
        assert given(weeks[0].filter(regex=r"f\d"), "labels.csv").names == []


def test_names_survive_an_input_in_a_legacy_code_page(sscomp, weeks):
    weeks[0].assign(kind="ель").to_csv("d.csv", index=False, encoding="cp1251")
    sscomp("cluster", "d.csv", "-k", 3, "--encoding", "cp1251", "--name", "0=Ясень")
    Path("legacy.csv").write_text(Path("labels.csv").read_text("utf-8"), "cp1251")
    for name in ("labels.csv", "legacy.csv"):
        assert given("d.csv", name, encoding="cp1251").names == ["Ясень"]


def test_an_item_without_a_point_keeps_the_cluster_that_it_was_given(sscomp):
    frame = pd.DataFrame({"note": [text for text, _ in topic_texts()] + ["", "it is"]})
    frame["cluster"] = [*np.arange(90) // 30, 5, 1]
    fitted = given(frame, "cluster", text="note", report="p.html", details=True)
    assert fitted.labels_.tolist() == frame["cluster"].tolist()
    assert fitted.profile["size"].tolist() == [30, 31, 30, 1]
    assert fitted.revised(merge=[[0, 1]]).labels_[-2:].tolist() == [5, 0]
    with pytest.raises(InputError, match="too few to split"):
        fitted.revised(split={5: 2})


def test_the_model_learns_subspaces_rings_and_opposite_clouds():
    rng = np.random.default_rng(0)
    sides = np.arange(400) % 2
    clouds = rng.normal(size=(400, 50)) + 2 * (2 * sides[:, None] - 1), sides
    for points, truth in (subspaces(5, 6, 12, 30), make_circles(400, noise=0.03, factor=0.6, random_state=0), clouds):
        old, new = np.split(rng.permutation(len(truth)), [3 * len(truth) // 4])
        frame = pd.DataFrame(points).add_prefix("f").assign(given=truth)
        assert np.mean(given(frame.iloc[old], "given").predict(frame.iloc[new])["cluster"] == truth[new]) > 0.97


def test_on_overlapping_clouds_the_model_is_about_as_good_as_logistic_regression():
    rng = np.random.default_rng(0)
    truth = np.arange(1600) % 8
    points = 0.35 * rng.normal(size=(8, 60))[truth] + rng.normal(size=(1600, 60))
    frame = pd.DataFrame(points).add_prefix("f").assign(given=truth)
    ours = np.mean(given(frame[:1200], "given").predict(frame[1200:])["cluster"] == truth[1200:])
    assert ours > LogisticRegression().fit(points[:1200], truth[:1200]).score(points[1200:], truth[1200:]) - 0.02


@pytest.mark.parametrize("rows", [[[1, 2], [3, 1]], [[1, 1]] * 4, [[1], [2], [9]], [[0, 0], [0, 1], [5, 0]]])
@pytest.mark.parametrize("clusters", [[0, 0, 0, 0], [4, 2, 2, -1]])
@pytest.mark.filterwarnings("ignore:These clusters suit")
def test_the_smallest_inputs_have_every_output(sscomp, rows, clusters):
    frame = pd.DataFrame(rows).add_prefix("f").assign(given=clusters[: len(rows)])
    fitted = given(frame, "given", details=True, report="p.html", save="m.sscomp", profile="profile.csv")
    assert fitted.labels_.tolist() == clusters[: len(rows)]
    assert len(load_model("m.sscomp").predict(frame)) == len(rows)


def test_it_says_how_well_the_clusters_suit_the_points(sscomp):
    flags = table()
    for labels, low, high in ((np.arange(90) // 30, 95, 100), (np.arange(90) % 3, 20, 45)):
        np.save("given.npy", labels)
        output = sscomp("cluster", *flags, "--clusters", "given.npy").output
        assert low <= int(output.partition("best, ")[2].partition("%")[0]) <= high
        assert "Shuffled labels would give about 33%" in output
        assert ("hardly better than shuffled" in output) == (high < 50)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Give the number of clusters with -k"),
        ("--clusters given.npy -k 3", "-k has no use"),
        ("--clusters given.npy --known given.npy", "--known has no use"),
        ("--clusters absent.csv", "absent.csv does not exist"),
        ("--clusters given.npy --save given.npy", "would overwrite the input"),
    ],
)
def test_flags_that_cannot_work_are_refused(sscomp, flags, message):
    np.save("d.npy", subspaces()[0])
    np.save("given.npy", subspaces()[1])
    assert message in sscomp("cluster", "d.npy", *flags.split(), status=2).stderr


def test_an_edited_file_is_replaced_only_when_asked(sscomp, orders):
    for _ in range(2):
        sscomp("cluster", orders, "-k", 3, "--save", "m.sscomp")
    edited = Path("labels.csv").read_text().replace("\n0\n", "\n2\n", 1)
    write("labels.csv", edited)
    for command in (["cluster", orders, "-k", 3], ["predict", "m.sscomp", orders]):
        assert "labels.csv was edited" in sscomp(*command, status=2).stderr
    sscomp("cluster", orders, "--clusters", "labels.csv", "--profile", "labels.csv", status=2)
    for source, target in (("labels", "labels-2"), ("labels", "labels-3"), ("labels-2", "labels-4")):
        assert f"Labels: {target}.csv" in sscomp("cluster", orders, "--clusters", f"./{source}.csv").stderr
    assert Path("labels.csv").read_text() == Path("labels-4.csv").read_text() == edited
    sscomp("cluster", orders, "--clusters", "labels.csv", "--merge", "0,1", "-o", "labels.csv")
    assert {row["cluster"] for row in read_csv("labels.csv")} == {"0", "2"}
    sscomp("cluster", orders, "-k", 3)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("width", [5, 60])
def test_the_ridge_regression_and_its_left_out_share_are_scikit_learns(monkeypatch, form, width):
    monkeypatch.setattr("sscomp_cli.methods.given._RIDGES", np.array([2.0]))
    rng = np.random.default_rng(0)
    codes = np.arange(40) % 3
    points = rng.normal(size=(40, width)) + np.eye(width)[codes] + 1
    rows = np.column_stack([points / np.linalg.norm(points, axis=1).mean(), np.ones(40)])
    rival = Ridge(2 * np.sum(np.linalg.svd(rows)[1][1:] ** 2) / 40, fit_intercept=False)
    predictor, share = _ridge(form(points), codes)
    scores = rival.fit(rows, np.eye(3)[codes]).predict(rows)
    np.testing.assert_allclose(points @ predictor.weights + predictor.offsets, scores, atol=1e-8)
    assert share == np.mean(cross_val_predict(rival, rows, np.eye(3)[codes], cv=40).argmax(axis=1) == codes)


def test_row_numbers_are_not_taken_for_ids_that_are_the_same_numbers(sscomp, weeks):
    truth, ids = np.arange(90) // 30, np.random.default_rng(0).permutation(90) + 1
    frame = weeks[0].assign(sample=ids)
    pd.DataFrame({"x": truth}, index=range(1, 91)).to_csv("r.csv")
    with pytest.raises(InputError, match="the numbers of their rows"):
        given(frame, "r.csv", id="sample")
    pd.DataFrame({"sample": ids, "x": truth}).sort_values("sample").to_csv("ids.csv", index=False)
    assert given(frame, "ids.csv", id="sample").labels_.tolist() == truth.tolist()
    assert given(frame.assign(sample=range(1, 91)), "r.csv", id="sample").labels_.tolist() == truth.tolist()


def test_texts_under_another_heading_join_the_rows(sscomp):
    frame = pd.DataFrame({"ticket": [f"T{n}" for n in range(90)], "note": [text for text, _ in topic_texts()]})
    pd.DataFrame({"Document": frame["note"], "Topic": np.arange(90) // 30})[::-1].to_csv("topics.csv", index=False)
    assert given(frame, "topics.csv:Topic", text="note").labels_.tolist() == (np.arange(90) // 30).tolist()


def test_merging_most_clusters_by_hand_keeps_the_other_names(sscomp, weeks):
    merged = np.array([0, 0, 0, 0, 1, 1, 1, 7, 8]).repeat(10)
    pd.DataFrame({"cluster": merged, "name": np.repeat(list("ABCDEFGHI"), 10)}).to_csv("edited.csv", index=False)
    assert given(weeks[0], "edited.csv").partition.names == {0: "A", 1: "E", 7: "H", 8: "I"}


def test_an_array_or_a_column_of_the_same_file_will_do(sscomp, weeks):
    truth = np.arange(90) // 30
    for clusters in (truth, truth.tolist(), pd.Series(truth)):
        assert given(weeks[0], clusters).labels_.tolist() == truth.tolist()
    weeks[0].assign(km=truth).to_csv("d.csv", index=False)
    assert given("d.csv", "d.csv:km").estimator.n_features_in_ == 20
    assert "30 cell(s) such as 'NA' mean no cluster." in given(weeks[0], np.array(["EU", "NA", "AS"])[truth]).notes


def test_with_outliers_no_point_moves_but_the_model_knows_strays(weeks):
    truth, far = np.arange(90) // 30, pd.DataFrame(np.full((1, 20), 50.0)).add_prefix("f")
    fitted = given(weeks[0], truth, outliers=0.05)
    assert fitted.labels_.tolist() == truth.tolist()
    assert fitted.revised(merge=[[0, 1]]).predict(far)["cluster"].tolist() == [-1]
    assert given(weeks[0], truth).predict(far)["cluster"].tolist() != [-1]


def test_additions_to_our_files_are_never_lost(sscomp, orders, monkeypatch):
    sscomp("cluster", orders, "-k", 3, "-o", "mine.csv", "--profile", "profile.csv")
    for name in ("mine.csv", "profile.csv"):
        as_text(name).assign(remark="mine").to_csv(name, index=False)
    for flags, message in ((["-o", "mine.csv"], "lose its column 'remark'"), (["--profile", "profile.csv"], "edited")):
        assert message in sscomp("cluster", orders, "--clusters", "mine.csv", *flags, status=2).stderr
    write("labels.csv", "cluster\n7\n")  # from another machine
    assert "kept as labels-earlier-1.csv" in sscomp("cluster", orders, "-k", 3).stderr
    assert Path("labels-earlier-1.csv").read_text() == "cluster\n7\n"
    assert "kept as" not in sscomp("cluster", orders, "-k", 2).stderr
    monkeypatch.setenv("SSCOMP_CACHE", "elsewhere")
    assert "kept as" not in sscomp("cluster", orders, "-k", 2).stderr  # nothing would change
