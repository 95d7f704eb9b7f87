"""--id and --copy, and the same from Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sscomp_cli import cluster_file
from sscomp_cli.errors import InputError
from tests.examples import read_csv, subspaces, write

WRITERS = {
    "d.csv": lambda frame, name: frame.to_csv(name, index=False),
    "d.tsv": lambda frame, name: frame.to_csv(name, index=False, sep="\t"),
    "d.xlsx": lambda frame, name: frame.to_excel(name, index=False),
    "d.jsonl": lambda frame, name: frame.to_json(name, orient="records", lines=True),
}
REMARKS = ["  spaced ", 'a "b", c', "two\nlines", "", "NA", "'tis", "-1.50", "日本語", "plain"]


@pytest.mark.parametrize("name", WRITERS)
def test_cells_come_back_as_they_were_written(sscomp, weeks, name):
    frame = weeks[0].assign(remark=REMARKS * 10)
    WRITERS[name](frame, name)
    for _ in range(2):  # the second replaces the first's output
        sscomp("cluster", name, "-k", 3, "--id", "sample", "--copy", "remark,kind")
    rows = read_csv("labels.csv")
    assert list(rows[0]) == ["cluster", "id", "remark", "kind"]
    assert [(row["id"], row["remark"]) for row in rows] == list(zip(frame["sample"], frame.remark, strict=True))


def test_an_id_that_was_found_unasked_keeps_its_zeros(sscomp, weeks):
    weeks[0].assign(sample=[f"{n:05}" for n in range(20, 110)]).rename(columns={"sample": "ticket"}).to_csv(
        "d.csv", index=False
    )
    sscomp("cluster", "d.csv", "-k", 3, "--details")
    assert read_csv("labels.csv")[0]["id"] == "00020"


def test_rows_that_were_left_out_keep_their_places(sscomp, weeks):
    frame = weeks[0]
    total = frame.drop(2).sum(numeric_only=True).to_frame().T.assign(sample="Total")
    whole = pd.concat([frame[:40], pd.DataFrame(index=[0]), frame[40:], total])
    write("d.csv", "A title\n" + whole.to_csv(index=False) + "," * 21 + "\n")
    sscomp("cluster", "d.csv", "-k", 3, "--skip-rows", 5, "--copy", "all", "--details")
    table = pd.read_csv("labels.csv", dtype=str, keep_default_na=False)
    expected = pd.read_csv("d.csv", dtype=str, keep_default_na=False, skiprows=1)[:-1]
    pd.testing.assert_frame_equal(table[expected.columns], expected)
    assert list(table.index[table.cluster == "-1"]) == [2, 40, 91] == list(table.index[table.confidence == ""])
    sscomp("cluster", "d.csv", "-k", 3, "--skip-rows", 5)
    assert len(read_csv("labels.csv")) == 89


def test_formulas_stay_text_and_names_do_not_clash(sscomp, weeks):
    formulas = ["=1+1", "@x", "+cmd|x", "-2+3"]
    weeks[0][:88].assign(**{"cluster": "mine", "=sum": formulas * 22}).to_csv("d.csv", index=False)
    sscomp("cluster", "d.csv", "-k", 3, "--copy", "cluster", "--copy", "=sum")
    rows = read_csv("labels.csv")
    assert list(rows[0]) == ["cluster", "input_cluster", "'=sum"]
    assert [row["'=sum"] for row in rows[:4]] == [f"'{formula}" for formula in formulas]


def test_a_users_own_labels_file_is_not_taken_for_an_output(sscomp, weeks):
    weeks[0].to_csv("d.csv", index=False)
    write("labels.csv", "group,checked by\n1,me")
    assert "not an earlier output" in sscomp("cluster", "d.csv", "-k", 3, "--copy", "kind", status=2).stderr
    write("labels.csv", "cluster,checked by\n1,me")
    assert "is kept as labels-earlier-1.csv" in sscomp("cluster", "d.csv", "-k", 3, "--copy", "kind").stderr
    assert read_csv("labels-earlier-1.csv") == [{"cluster": "1", "checked by": "me"}]
    assert "Did you mean 'kind'" in sscomp("cluster", "d.csv", "-k", 3, "--copy", "knd", status=2).stderr


@given(st.lists(st.text(st.characters(exclude_characters="\0", exclude_categories=["Cs"])), min_size=6, max_size=6))
def test_any_text_of_a_data_frame_reaches_the_file(tmp_path_factory, texts):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 3))).assign(note=[f"x{text}" for text in texts])
    out = tmp_path_factory.mktemp("rows") / "out.csv"
    cluster_file(frame, 2, method="kmeans", set={"n_init": 1}, copy="note", out=out)
    assert [row["note"] for row in read_csv(out)] == frame.note.tolist()


def test_the_vectors_of_an_array_file_are_its_columns(sscomp):
    points, truth = subspaces()
    np.savez("d.npz", X=points, y=truth, barcode=[f"c{i}" for i in range(90)])
    sscomp("cluster", "d.npz", "-k", 3, "--id", "barcode", "--copy", "y")
    assert read_csv("labels.csv")[-1] == {"cluster": "2", "id": "c89", "y": "2"}
    np.save("d.npy", points)
    assert "has none" in sscomp("cluster", "d.npy", "-k", 3, "--copy", "all", status=2).stderr


def test_predict_carries_the_fitted_id(sscomp, weeks):
    for name, frame in zip(("old.csv", "new.csv"), weeks, strict=True):
        frame.to_csv(name, index=False)
    sscomp("cluster", "old.csv", "-k", 3, "--id", "sample", "--save", "m.sscomp")
    sscomp("predict", "m.sscomp", "new.csv", "--copy", "kind")
    assert read_csv("labels.csv")[0] == {"cluster": "0", "id": "00021", "kind": "ash"}


def test_python_gives_the_commands_labels_and_writes_nothing(sscomp, weeks):
    noisy = np.random.default_rng(0).normal(size=(90, 8)).round(4)
    frame = pd.DataFrame(noisy, pd.Index(np.arange(90) * 7, name="no")).add_prefix("f")
    frame = frame.assign(when=pd.Timestamp("2020-01-01"), count=pd.array([1, None, 3] * 30, "Int64"))
    frame.to_csv("d.csv")
    with pytest.warns(UserWarning, match="doubtful"):
        results = [cluster_file(source, 4, seed=5, missing="fill", copy="all") for source in ("d.csv", frame)]
    assert [path.name for path in Path().iterdir()] == ["d.csv"]
    sscomp("cluster", "d.csv", "-k", 4, "--seed", 5, "--missing", "fill")
    for result in results:
        assert_array_equal(result.labels_, pd.read_csv("labels.csv").cluster)
    pd.testing.assert_frame_equal(results[1].table[frame.columns], frame)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"txet": "a"}, "Did you mean 'text'"), ({"missing": "drop"}, "missing: "), ({"pca": 0}, "at least 1")],
)
def test_bad_keywords(weeks, keywords, message):
    with pytest.raises(InputError, match=message):
        cluster_file(weeks[0], 3, **keywords)
