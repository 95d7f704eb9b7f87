"""Cells that were once read as other numbers, each beside the ordinary cells on which its rule could misfire."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P
from openpyxl import Workbook

from sscomp_cli import cluster_file, load_model
from sscomp_cli.errors import InputError
from sscomp_cli.features.words import COMMON_WORDS
from sscomp_cli.readers import read_items
from sscomp_cli.readers.options import ReadOptions
from tests.examples import ROOT, read_csv, write
from tests.readers.cases.inputs import blobs, classes

pytestmark = pytest.mark.usefixtures("sscomp")
BASE = pd.DataFrame(10 * blobs(90, 2), columns=["length", "width"]).round(2)


def with_column(cells, name="d.csv", heading="c", **form):
    BASE.assign(**{heading: np.resize(cells, 90)}).to_csv(name, index=False, **form)
    return name


def read(cells, form=None, **flags):
    """The first values of the column, and the notes."""
    items = read_items(with_column(cells, **(form or {})), ReadOptions(**flags))
    return items.points[: len(cells), 2].tolist(), " ".join(items.reading.notes)


COMMAS = {"sep": ";", "decimal": ","}


@pytest.mark.parametrize(
    ("cells", "form", "expected"),
    [
        (["577 €", "2.523 €", "8.802 €"], None, [577, 2523, 8802]),
        (["577 €", "2,523 €"], COMMAS, [577, 2523]),
        (["$950", "$1,200", "$12,000"], COMMAS, [950, 1200, 12000]),
        (["12,50 €", "1.200,00 €"], None, [12.5, 1200]),
        (["$5.00", "$ -", "$(45.10)", "($3.00)", "-$2.50", "$-1.50"], None, [5, 0, -45.1, -3, -2.5, -1.5]),
        (["5,00 €", "- €", "(45,10) €", "(3,00 €)"], COMMAS, [5, 0, -45.1, -3]),
        # These really have three decimals.
        (["1.459 €", "1.712 €", "2 €"], None, [1.459, 1.712, 2]),
        (["1,459 €", "1,712 €"], COMMAS, [1.459, 1.712]),
        (["0.975 €", "2.523 €", "15 €"], None, [0.975, 2.523, 15]),
        (["$1.125", "$25"], None, [1.125, 25]),
        (["2.523%", "57%"], None, [2.523, 57]),
        (["5%", "0", "7", "12%", "0.5%"], None, [5, 0, 7, 12, 0.5]),
    ],
)
def test_an_amount_is_read_in_its_own_notation(cells, form, expected):
    assert read(cells, form)[0] == expected


def test_a_note_tells_of_thousands_and_the_flag_overrules_it_for_later_files_too():
    cells = ["577 €", "2.523 €", "8.802 €"]
    assert "Read '2.523 €' in column 3 ('c') as 2523 (--decimal says otherwise)" in read(cells)[1]
    assert read(cells, decimal=".")[0] == [577, 2.523, 8.802]
    for flags, later, expected in (({}, ["2.523 €"], 2523), ({"decimal": "."}, cells[::-1], 8.802)):
        model = cluster_file(with_column(cells), 3, **flags).model
        assert model.read(with_column(later, "later.csv"), None, {}).points[0, 2] == expected


def test_a_fraction_among_percentages_is_a_question():
    with pytest.raises(InputError, match=r"row 3, column 3 .*'0.07'.* 7% or 0.07%.*--ignore 3"):
        read(["5%", "0.07", "12%"])
    assert read_items("d.csv", ReadOptions(ignore=["c"])).points.shape == (90, 2)


def excel(name, rates, form):
    book = Workbook()
    book.active.title = "Notes"
    sheet = book.create_sheet("Data")
    sheet.append(["length", "width", "c"])
    for row, rate in zip(BASE.to_numpy().tolist(), np.resize(rates, 90).tolist(), strict=True):
        sheet.append([*row, rate])
        sheet.cell(sheet.max_row, 3).number_format = form
    sheet["A2"].number_format = "0%"  # a slip in another column
    book.save(name)
    return name


def open_document(name, rates):
    book, table = OpenDocumentSpreadsheet(), Table(name="Data")
    table.addElement(row := TableRow())
    for heading in ("length", "width", "c"):
        row.addElement(cell := TableCell(valuetype="string"))
        cell.addElement(P(text=heading))
    for values, rate in zip(BASE.to_numpy().tolist(), np.resize(rates, 90).tolist(), strict=True):
        table.addElement(row := TableRow())
        for value, kind in zip([*values, rate], ["float", "float", "percentage"], strict=True):
            row.addElement(TableCell(valuetype=kind, value=value))
    book.spreadsheet.addElement(table)
    book.save(name)
    return name


def test_percentages_are_the_same_in_a_sheet_and_in_text():
    percentages, fractions = np.array([5, 11.7, 20]), [0.05, 0.117, 0.2]
    text = with_column(["5%", "11.7%", "20%"])
    sheets = [excel("a.xlsx", fractions, "0.0%"), excel("b.xlsx", fractions, "0%"), open_document("c.ods", fractions)]
    from_text, from_sheet = cluster_file(text, 3), cluster_file(sheets[0], 3)
    with warnings.catch_warnings(action="error", category=UserWarning):
        for later in (*sheets, excel("d.xlsx", percentages, "General"), excel("e.xlsx", percentages, '0.0"%"')):
            points = from_text.model.read(later, None, {}).points
            np.testing.assert_allclose(points, from_text.featured.content)
            assert from_text.predict(later)["cluster"].tolist() == from_text.labels_.tolist()
        np.testing.assert_allclose(from_sheet.model.read(text, None, {}).points[:3, 2], fractions)
    assert from_sheet.featured.content[:3, 2].tolist() == fractions


@pytest.mark.parametrize(
    ("fitted", "later", "warning"),
    [
        ("${}", "¥{}", r"column 3 \('c'\) is in ¥, where the fitted file was in \$"),
        ("{}%", "0.{}", "is in plain numbers, where the fitted file was in %"),
        ("0.{}", "{}%", "is in %, where the fitted file was in plain numbers"),
        ("${}", "{}", None),
        ("{}", "${}", None),
        ("{}%", "{}", None),
    ],
)
def test_a_later_files_other_unit_is_named(sscomp, fitted, later, warning):
    cluster_file(with_column([fitted.format(n) for n in (10, 20, 30)]), 3, save="m.sscomp")
    said = sscomp("predict", "m.sscomp", with_column([later.format(n) for n in (10, 20, 30)])).stderr
    assert re.search(warning, said) if warning else "Warning" not in said


def test_a_later_files_empty_column_is_named_but_not_some_gaps(sscomp):
    cluster_file(with_column([1.5, 20.5, 40.5]), 3, missing="fill", save="m.sscomp")
    assert "Every value of 'c' is missing" in sscomp("predict", "m.sscomp", with_column([np.nan])).stderr
    assert "Every value" not in sscomp("predict", "m.sscomp", with_column([np.nan, np.nan, 40.5])).stderr
    pd.read_csv("d.csv")[:1].to_csv("one.csv", index=False)
    assert "Every value" not in sscomp("predict", "m.sscomp", "one.csv").stderr


def test_the_warning_of_drift_names_the_columns_that_drifted():
    frame = pd.DataFrame(10 * blobs(600, 6), columns=list("abcdef"))
    cluster_file(frame[:300], 3, save="m.sscomp")
    model, later = load_model("m.sscomp"), frame[300:]
    with pytest.warns(UserWarning, match="outside the fitted range in 'b', 'e'. Check"):
        model.predict(later.assign(b=1000 * later["b"], e=later["e"] + 500))
    with warnings.catch_warnings(action="error", category=UserWarning):
        model.predict(later)


def dates(cells):
    days, notes = read(cells, keep=["c"])
    return [str(np.datetime64(round(day), "D")) for day in days], notes


def test_months_and_open_ends_are_dates(sscomp):
    assert dates(["Jan-24", "Feb-24", "Dec-99"])[0] == ["2024-01-01", "2024-02-01", "1999-12-01"]
    far = ["2024-01-02", "9999-12-31", "0001-01-01"]
    assert dates(far)[0] == far
    sscomp("cluster", "d.csv", "-k", 3, "--keep", "c", "--profile", "p.csv", "--report", "p.html")
    assert "9999-12-31" in Path("p.csv").read_text()
    with pytest.raises(InputError, match="'Jan 24' is not a date, such as 2024-01-31"):
        dates(["Jan 24", "Feb 11"])


@pytest.mark.parametrize(
    "cells", [["26/01/57", "27/01/70", "22/02/86"], ["24-01-10", "24-05-04"], ["Jan-24"], ["26/01/24 10:30:00.1234"]]
)
def test_a_note_says_how_years_of_two_digits_were_read(cells):
    found, notes = dates(cells)
    latest = max(found)
    assert f"{cells[found.index(latest)]!r} was read as {latest}" in notes
    assert "write the dates as 2024-01-31" in notes


@pytest.mark.parametrize("cells", [["26/01/1957"], ["2024-01-10 10:30"], ["24 Jan 2010"], ["Jan 2024"]])
def test_whole_years_need_no_note(cells):
    assert "two digits" not in dates(cells)[1]


@pytest.mark.parametrize("name", ["lifetime value", "candidate votes", "Overtime_pay", "estimate"])
@pytest.mark.parametrize("time", ["time", "createdAt", "event_ts", "Last updated", "starttime", "UnixTimestamp"])
def test_only_a_whole_word_makes_a_column_one_of_times(name, time):
    large = np.random.default_rng(0).integers(10**9, 16 * 10**8, (2, 90))
    BASE.assign(**{name: large[0], time: large[1]}).to_csv("d.csv", index=False)
    assert read_items("d.csv", ReadOptions()).feature_names == ["length", "width", name]


REGIONS = ["North", "South", "East"]


@pytest.mark.parametrize("fill", [[], ["--missing", "fill"]])
def test_blank_rows_get_no_cluster_beside_categories(sscomp, fill):
    write("d.csv", Path(with_column([*REGIONS, "", "South", "East"])).read_text() + ",,\n,,\n")
    sscomp("cluster", "d.csv", "-k", 3, "--keep", "c", *fill, "--save", "m.sscomp")
    sscomp("predict", "m.sscomp", "d.csv", "-o", "later.csv")
    fitted, later = ([row["cluster"] for row in read_csv(name)] for name in ("labels.csv", "later.csv"))
    assert "-1" not in fitted[:90]  # a row that lacks only its category is a point
    assert later == fitted[:90] + ["-1"] * 2
    assert fitted[90:] == (["-1"] * 2 if fill else [])


def test_categories_that_differ_only_in_case_get_a_note():
    def notes(cells):
        return " ".join(read_items(with_column(cells), ReadOptions(keep=["c"])).reading.notes)

    assert "such as 'SOUTH' and 'South' differ only in case" in notes([*REGIONS, "SOUTH"])
    assert "differ only" not in notes([*REGIONS, "South-East"])


def test_keep_and_ignore_take_lists_unless_a_column_has_that_name(sscomp):
    BASE.assign(**{"a": classes(90, REGIONS), "b": list("xy") * 45, "a,b": list("pqrst") * 18}).to_csv(
        "d.csv", index=False
    )
    for flags, count in (("--keep 3,b", 7), ("--keep a,b --ignore length,2", 5)):
        assert f"with {count} features" in sscomp("cluster", "d.csv", "-k", 3, *flags.split()).stderr
    np.save("d.npy", blobs(90, 6))
    assert "with 4 features" in sscomp("cluster", "d.npy", "-k", 3, "--ignore", "1,3").stderr


@pytest.mark.parametrize("mark", [",", ";", "\t", "|"])
def test_a_line_may_end_in_its_delimiter(mark):
    def lines(name, *rows):
        return write(name, "".join(mark.join(map(str, row)) + f"{mark}\n" for row in rows))

    truth = classes(90, REGIONS).tolist()
    texts = lines("texts.csv", ["note", "kind"], *(["some words", kind] for kind in truth))
    assert read_items(texts, ReadOptions(text="note", labels=-1)).identity.labels.tolist() == truth
    numbers = lines("numbers.csv", *([length] for length in BASE["length"]))
    by_id = lines("by-id.csv", ["row", "kind"], *enumerate(truth, 1))
    for labels in (lines("plain.csv", *([kind] for kind in truth)), f"{by_id}:-1"):
        items = read_items(numbers, ReadOptions(labels=labels))
        assert (items.points[:, 0].tolist(), items.identity.labels.tolist()) == (BASE["length"].tolist(), truth)


def test_a_last_column_that_is_seldom_filled_is_still_a_column():
    write("d.csv", "note,\n" + "some words,\n" * 80 + "more words,checked\n")
    assert read_items("d.csv", ReadOptions(text="note")).reading.cells.at(1)[-1] == "checked"


@pytest.mark.filterwarnings("ignore:These clusters are doubtful")
def test_only_words_of_grammar_are_dropped_and_the_manual_lists_them():
    forms = ["Where is my {}?", "What is the {}?", "I have a question about the {}", "Please explain this {}"]
    for topics in (["bill", "interest", "refund"], ["fire", "system", "call"]):
        frame = pd.DataFrame({"text": [form.format(topic) for topic in topics for form in forms]})
        fitted = cluster_file(frame, 3, text="text")
        assert [len(set(four)) for four in fitted.labels_.reshape(3, 4)] == [1, 1, 1]
        assert set(fitted.labels_) == {0, 1, 2}
        assert fitted.featured.items.feature_names == sorted([*topics, "explain", "question"])
    assert " ".join(COMMON_WORDS) in " ".join((ROOT / "docs/files.md").read_text("utf-8").replace(">", "").split())
