"""Columns are read as what they are."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sscomp_cli import cluster_file
from sscomp_cli.errors import InputError
from sscomp_cli.pipeline.options import FileOptions
from sscomp_cli.pipeline.preparation import read_points
from tests.examples import read_csv, write

pytestmark = pytest.mark.filterwarnings("ignore")
SIZES = [1.25, 7.5, 3.75]
FORMS = ["frame", "csv", "xlsx", "jsonl"]


def read(tmp_path, cells, form="csv", **flags):
    """The table of a column of plain numbers and these cells."""
    source = frame = pd.DataFrame({"size": SIZES, "it": cells})
    if form == "csv":
        frame.to_csv(source := tmp_path / "d.csv", index=False)
    elif form == "xlsx":
        frame.to_excel(source := tmp_path / "d.xlsx", index=False)
    elif form == "jsonl":
        frame.to_json(source := tmp_path / "d.jsonl", orient="records", lines=True)
    return read_points(source, FileOptions(**flags))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["$4,032.00", "-$3.50", "($12.00)"], [4032, -3.5, -12]),
        (["£1,200", "£85", "£-3"], [1200, 85, -3]),
        (["13.07 €", "9\xa0€", "0.5€"], [13.07, 9, 0.5]),
        (["9.1%", "-2 %", "100%"], [9.1, -2, 100]),
        ([True, False, True], [1, 0, 1]),
        (["yes", "No", "YES"], [1, 0, 1]),
        (["N", "Y", "N"], [0, 1, 0]),
        (["FALSCH", "WAHR", "WAHR"], [0, 1, 1]),
    ],
)
def test_amounts_and_flags_are_features(tmp_path, form, cells, expected):
    assert_array_equal(read(tmp_path, cells, form).points.T, [SIZES, expected])


@pytest.mark.parametrize("form", ["frame", "csv"])
@pytest.mark.parametrize(
    "cells", [["$5", "€5", "$7"], ["M", "F", "F"], ["T", "N", "T"], ["yes", "no", "maybe"], ["5% off", "$5 off", "$"]]
)
def test_what_only_resembles_them_is_left_out(tmp_path, form, cells):
    assert read(tmp_path, cells, form).feature_names == ["size"]


def test_decimals_are_numbers_and_strings_of_digits_are_codes(tmp_path):
    assert_array_equal(read(tmp_path, list(map(Decimal, ["1.10", "2", "-3.5"])), "frame").points[:, 1], [1.1, 2, -3.5])
    assert read(tmp_path, ["10115", "80331", "20095"], "frame").feature_names == ["size"]


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        ("a;b\n1.200,50 €;yes\n3,25 €;no\n", {}, [[1200.5, 1], [3.25, 0]]),
        ("a;b\nyes;TRUE\nno;FALSE\nno;TRUE\n", {}, [[1, 1], [0, 0], [0, 1]]),
        ("usage\n8.5\n7\n99.25\n", {}, [[8.5], [7], [99.25]]),
        ("usage\n8,5\n7\n99,25\n", {"decimal": ","}, [[8.5], [7], [99.25]]),
    ],
)
def test_tables_without_two_columns_of_plain_numbers(tmp_path, content, flags, expected):
    assert_array_equal(read_points(write(tmp_path / "d.csv", content), FileOptions(**flags)).points, expected)


@pytest.mark.parametrize(
    ("cells", "form"),
    [
        *((pd.to_datetime(["2024-01-02", "2024-01-31", "2024-03-01"]), form) for form in ("frame", "csv", "xlsx")),
        (["02/01/2024", "31/01/2024", "01/03/2024"], "csv"),
        (["1/2/24", "1/31/24", "3/1/24"], "csv"),
        (["02.01.2024", "31.01.2024", "01.03.2024"], "frame"),
        (["2 Jan 2024", "January 31, 2024", "01-Mar-24"], "csv"),
        (["2024-01-02T01:00:00+01:00", "2024-01-31T00:00:00Z", "2024-03-01 00:00"], "jsonl"),
    ],
)
def test_a_date_is_left_out_or_kept_as_one_number(tmp_path, cells, form):
    assert "it holds times (--keep 2" in " ".join(read(tmp_path, cells, form).reading.notes)
    assert_allclose(read(tmp_path, cells, form, keep=["it"]).points[:, 1], [19724, 19753, 19783])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "03/04/2024", "05/06/2024"], "'01/02/2024', the day or the month"),
        (["13/02/2024", "02/14/2024", "05/06/2024"], "the day or the month"),
        (["2024-01-02", "2024-13-45", "2024-03-01"], "row 3.*'2024-13-45' is not a date"),
    ],
)
def test_a_date_that_cannot_be_told_is_refused_only_if_it_is_kept(tmp_path, cells, message):
    assert read(tmp_path, cells).feature_names == ["size"]
    with pytest.raises(InputError, match=message):
        read(tmp_path, cells, keep=["it"])


def test_a_later_file_is_read_by_the_fitted_kinds(tmp_path):
    old = pd.DataFrame(
        {"fee": ["$5.00", "$9.50"] * 6, "paid": ["True", "False"] * 6, "on": ["31/01/2024", "01/03/2024"] * 6}
    )
    model = cluster_file(old, 2, keep="on").model
    for row in ("5,YES,01/02/2024", "$5,1,2024-02-01"):
        assert_array_equal(
            model.read(write(tmp_path / "new.csv", f"fee,paid,on\n{row}\n"), None, {}).points, [[5, 1, 19754]]
        )
    with pytest.raises(InputError, match="'maybe' is not a flag"):
        model.predict(write(tmp_path / "new.csv", "fee,paid,on\n5,maybe,2024-02-01\n"))


def test_a_dot_and_several_codes_are_gaps(sscomp, tmp_path):
    assert "Filled 16.7%" in " ".join(read(tmp_path, ["1.5", ".", "2.5"], missing="fill").reading.notes)
    answers = np.repeat([[1, 2, 1, 2], [5, 4, 5, 4]], 20, axis=0)
    answers[[3, 25], [0, 1]] = 98, 99
    pd.DataFrame(answers, columns=list("abcd")).to_csv("d.csv", index=False)
    flags = "--missing", "fill", "--no-data", 98, "--no-data", 99, "--save", "m"
    assert "2 entries are 98 or 99" in sscomp("cluster", "d.csv", "-k", 2, *flags).stderr
    assert [row["cluster"] for row in read_csv("labels.csv")] == ["0"] * 20 + ["1"] * 20
    assert "2 entries are 98 or 99" in sscomp("predict", "m", "d.csv").stderr


def test_predict_names_a_category_that_it_has_not_seen():
    old = pd.DataFrame({"calls": np.arange(20) % 2 * 9 + np.arange(20) / 20, "plan": ["Basic", "Pro"] * 10})
    with pytest.warns(UserWarning, match="2 row.s. have a 'plan' that the fit never saw: 'Team'"):
        cluster_file(old, 2, keep="plan").predict(old[:3].assign(plan=["Team", "Pro", "Team"]))


@pytest.mark.parametrize("library", ["pyarrow", "polars"])
def test_frames_of_other_libraries(library):
    pytest.importorskip("pyarrow", reason="needs the parquet extra")
    module = pytest.importorskip(library, reason="needs the dev extra")
    columns = {"who": list("abcdefghijkl"), "x": [i % 2 * 9 + i / 20 for i in range(12)], "ok": [True, False] * 6}
    frame = module.table(columns) if library == "pyarrow" else module.DataFrame(columns)
    fitted = cluster_file(frame, 2, id="who")
    assert fitted.table.equals(cluster_file(pd.DataFrame(columns), 2, id="who").table)
    assert fitted.predict(frame)["cluster"].tolist() == [0, 1] * 6


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_column_without_one_readable_number_is_refused_without_numpys_warning(tmp_path):
    rows = [f"{row},36;$1,9{row}1.62;1{row}.9%" for row in range(1, 10)]
    with pytest.raises(InputError, match="length"):
        read_points(write(tmp_path / "d.csv", "\n".join(["length;price;rate", *rows])), FileOptions())
