"""A saved model labels later data of every kind."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import sparse

from sscomp_cli import cluster_file, load_model
from sscomp_cli.errors import InputError
from sscomp_cli.methods import METHODS
from sscomp_cli.metrics import accuracy_pct
from tests.examples import read_csv, subspaces, topic_texts, write

pytestmark = pytest.mark.filterwarnings("error:This data is unlike")


def clusters(path="labels.csv"):
    return [int(row["cluster"]) for row in read_csv(path)]


def features(frame):
    return frame.filter(regex=r"^f\d")


def reopened(fitted, folder):
    fitted.save(folder / "m.sscomp")
    return load_model(folder / "m.sscomp")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("method", "settings"),
    [*((name, None) for name in METHODS), ("lrr", {"affine": True, "normalize": False, "alpha": 0.5})],
)
def test_a_saved_model_gives_the_estimators_predictions(weeks, tmp_path, method, settings):
    old, new = weeks
    fitted = cluster_file(old, 3, method=method, set=settings)
    model = reopened(fitted, tmp_path)
    table = model.predict(new, details=True)
    assert_array_equal(table["cluster"], fitted.estimator.predict(features(new).to_numpy()))
    assert table[["confidence", "outlier_score"]].stack().between(0, 1).sum() == 2 * len(new)
    assert_array_equal(model.predict(old)["cluster"], fitted.labels_)


@pytest.mark.parametrize("extra", [[], ["--pca", 12]])
def test_columns_are_matched_by_name_in_any_format(sscomp, weeks, extra):
    old, new = weeks
    old.to_csv("old.csv", index=False)
    sscomp("cluster", "old.csv", "-k", 3, "--save", "m.sscomp", *extra)
    expected = clusters()
    shuffled = new[new.columns[::-1]].assign(weight=np.arange(90) * 1000.5).rename(columns={"f3": "F3 "})
    shuffled.to_csv("new.csv", sep=";", decimal=",")
    shuffled.to_excel("new.xlsx", index=False)
    shuffled.to_json("new.jsonl", orient="records", lines=True)
    np.save("new.npy", features(new))
    for name in ("new.csv", "new.xlsx", "new.jsonl", "new.npy"):
        assert "Warning" not in sscomp("predict", "m.sscomp", name).stderr
        assert clusters() == expected
    assert "accuracy: 100.00%" in sscomp("predict", "m.sscomp", "new.csv", "--labels", "kind").stdout
    new[:1].to_csv("one.csv", index=False)
    sscomp("predict", "m.sscomp", "one.csv")
    assert clusters() == expected[:1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda new: new.drop(columns=["f4", "f9"]), "lacks 2 of the columns.*'f4', 'f9'"),
        (lambda new: new.assign(f4="high"), "'high' is not a finite number"),
        (lambda new: new.assign(f4=np.nan), "'f4' is a gap.*fit it again with --missing fill"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(weeks, tmp_path, spoil, message):
    spoil(weeks[1]).to_csv(tmp_path / "new.csv", index=False)
    with pytest.raises(InputError, match=message):
        cluster_file(weeks[0], 3).predict(tmp_path / "new.csv")


@pytest.mark.parametrize("share_in_the_fit", [0, 0.1])
def test_gaps_get_the_fitted_filling(weeks, tmp_path, share_in_the_fit):
    rng = np.random.default_rng(0)
    old, new = (features(frame) for frame in weeks)
    fitted = cluster_file(old.mask(rng.random(old.shape) < share_in_the_fit).assign(void=np.nan), 3, missing="fill")
    few = new[::9].mask(rng.random((10, 20)) < 0.15).assign(f2=np.nan)
    few.iloc[4] = np.nan
    few.to_csv(tmp_path / "few.csv", index=False)
    expected = np.where(np.arange(10) == 4, -1, fitted.labels_[::9])
    assert_array_equal(reopened(fitted, tmp_path).predict(tmp_path / "few.csv")["cluster"], expected)


def test_categories_keep_their_columns_when_some_are_absent_or_new(weeks, tmp_path):
    old, new = weeks
    fitted = cluster_file(old, 3, keep="kind")
    later = pd.concat([new[new.kind == "cedar"], new[:1].assign(kind="oak")])
    labels = reopened(fitted, tmp_path).predict(later)["cluster"]
    assert_array_equal(labels.index, later.index)
    assert set(labels[:-1]) == {fitted.labels_[-1]}


def test_a_table_without_a_header_goes_by_position(sscomp):
    points, truth = subspaces(each=60)
    np.savetxt("old.csv", np.c_[points, truth][::2], delimiter=",")
    sscomp("cluster", "old.csv", "-k", 3, "--labels", -1, "--save", "m.sscomp")
    expected = clusters()
    for table in (np.c_[points, truth], points):
        np.savetxt("new.csv", table[1::2], delimiter=",")
        sscomp("predict", "m.sscomp", "new.csv")
        assert clusters() == expected
    np.savetxt("new.csv", points[:, :5], delimiter=",")
    assert "has 5 columns" in sscomp("predict", "m.sscomp", "new.csv", status=2).stderr


@pytest.mark.parametrize("form", ["sparse", "columns", "lists"])
def test_arrays_and_lists(sscomp, form):
    points, _ = subspaces(each=60)

    def saved(part, stem):
        if form == "lists":
            pd.DataFrame({"vector": part.tolist()}).to_csv(f"{stem}.csv", index=False)
            return f"{stem}.csv"
        sparse.save_npz(stem, sparse.csr_array(part)) if form == "sparse" else np.savez(stem, X=part.T)
        return f"{stem}.npz"

    flags = ["--points", "columns"] if form == "columns" else []
    sscomp("cluster", saved(points[::2], "old"), "-k", 3, "--save", "m.sscomp", *flags)
    expected = clusters()
    sscomp("predict", "m.sscomp", saved(points[1::2], "new"))
    assert clusters() == expected


def test_texts_use_the_fitted_words(sscomp):
    texts = [text for text, _ in topic_texts(60)]
    pd.DataFrame({"note": texts[::2]}).to_csv("old.csv", index=False)
    sscomp("cluster", "old.csv", "-k", 3, "--text", "note", "--save", "m.sscomp")
    expected = clusters()
    pd.DataFrame({"when": 1, "note": [*texts[1::2], "", "unheard words"]}).to_csv("new.csv", index=False)
    assert "Warning" not in sscomp("predict", "m.sscomp", "new.csv").stderr
    assert clusters() == [*expected, -1, -1]
    assert "unlike the fitted" in sscomp("predict", "m.sscomp", write("new.csv", "note\nquite other\nwords")).stderr
    assert clusters() == [-1, -1]


@pytest.mark.parametrize("flags", [[], ["--features", "scatnet", "--pca", 10], ["--features", "colour"]])
def test_images(sscomp, flags):
    rng = np.random.default_rng(0)
    patterns = rng.uniform(0, 200, (3, 12, 10))
    for folder, size in (("old", (10, 12)), ("new", (10, 12)), ("large", (20, 24))):
        Path(folder).mkdir()
        for number in range(45):
            pixels = patterns[number // 15] + rng.uniform(0, 30, (12, 10))
            Image.fromarray(pixels.astype(np.uint8)).resize(size).save(f"{folder}/{number}.png")
    sscomp("cluster", "old", "-k", 3, "--save", "m.sscomp", *flags)
    expected = read_csv("labels.csv")
    sscomp("predict", "m.sscomp", "new")
    assert read_csv("labels.csv") == expected
    assert "--image-size 10x12" in sscomp("predict", "m.sscomp", "large", status=2).stderr
    sscomp("predict", "m.sscomp", "large", "--image-size", "10x12")


def blobs(seed, count=150):
    rng = np.random.default_rng(seed)
    centres = np.array([[0, 0, 0, 0], [9, 0, 0, 9], [-9, 0, 0, -9]])[np.arange(count) % 3]
    return pd.DataFrame((centres + rng.normal(size=(count, 4))) * [1, 100, 0.01, 1], columns=list("abcd"))


def test_a_batch_unlike_the_fitted_data_draws_a_warning_and_one_of_a_single_cluster_does_not(weeks):
    by_position = cluster_file(blobs(0), 3)
    assert accuracy_pct(by_position.predict(blobs(1))["cluster"], np.arange(150) % 3) == 100
    for seed in range(20):
        by_position.predict(blobs(seed + 1, 30)[::3])
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 20))).add_prefix("f")
    for fitted, batch in ((by_position, blobs(1).assign(c=lambda f: 1000 * f.c)), (cluster_file(weeks[0], 3), noise)):
        with pytest.warns(UserWarning, match="unlike the fitted data"):
            fitted.predict(batch)


def test_a_stray_scores_highest_and_is_set_aside_if_the_fit_set_some_aside(weeks):
    old, new = (features(frame) for frame in weeks)
    new.iloc[7] = np.random.default_rng(0).normal(size=20)
    table = cluster_file(old, 3).predict(new, details=True)
    assert table["outlier_score"].idxmax() == 7
    assert table["cluster"].min() == 0
    labels = cluster_file(old, 3, outliers=0.02).predict(new)["cluster"]
    assert labels[7] == -1
    assert np.mean(labels == -1) < 0.1


def test_fitted_items_keep_their_clusters_in_a_file_that_grew():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 6)))
    fitted = cluster_file(noise[:150], 5)
    assert (fitted.estimator.predict(noise[:150].to_numpy()) != fitted.labels_).any()
    assert_array_equal(fitted.predict(noise)["cluster"][:150], fitted.labels_)
