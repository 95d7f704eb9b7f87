"""Labels that are partial, merged, spelt alike, or in a file of their own."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from odf import opendocument
from odf.table import CoveredTableCell, TableRow

from tests.examples import read_csv, write
from tests.readers.cases.inputs import RIGHT, classes, gene_counts, on_subspaces, save_image, table, textures


def test_labels_are_joined_to_file_names_that_sort_in_another_order(expect):
    names = [f"img{i}.png" for i in range(60)]
    for name, pixels in zip(names, textures(60), strict=True):
        save_image(f"flat/{name}", pixels)
    pd.DataFrame({"filename": names, "label": classes(60)}).to_csv("meta.csv", index=False)
    expect("flat --labels meta.csv", f"Joined the labels.*Found 3 classes.*{RIGHT}")


def test_labels_are_joined_to_the_columns_of_a_table_from_r(expect):
    barcodes = ["".join(bases) + "-1" for bases in np.random.default_rng(0).choice(list("ACGT"), (120, 12))]
    counts = pd.DataFrame(gene_counts(120, 200).T, columns=barcodes).rename(index="G{}".format)
    counts.to_csv("counts.txt", sep="\t", index_label=False)  # the header is one cell short
    types = classes(120, ["NK", "T cell", "B cell"])
    pd.DataFrame({"barcode": barcodes, "celltype": types}).to_csv("meta.csv", index=False)
    expect("counts.txt --points columns --labels meta.csv", "Joined the labels.*Found 3 classes")


def write_partly_labelled(names=("a", "b", "c"), unknown="NA"):
    """Every fifth of 120 points has no class."""
    types = np.where(np.arange(120) % 5, classes(120, names), unknown)
    table(on_subspaces(120, 30, dim=6)).assign(type=types).to_csv("d.csv", index=False)


@pytest.mark.parametrize(("names", "unknown"), [(["a", "b", "c"], "NA"), (["1.0", "2.0", "3.0"], "NaN")])
def test_a_missing_label_is_no_class(expect, names, unknown):
    write_partly_labelled(names, unknown)
    expect("d.csv --labels type", f"Read 120 .*3 classes.*24 points are unlabelled.*{RIGHT}")


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(("sizes", "n_points"), [([], "120"), (["--sizes", 90], "90")])
def test_a_config_scores_only_the_labelled_points(sscomp, sizes, n_points):
    write_partly_labelled()
    sscomp(
        "run", write("c.yaml", "dataset: {name: file, path: d.csv, labels: type}\ntrials: 1\nmethods: [lsr]"), *sizes
    )
    (row,) = read_csv("runs/c/trials.csv")
    assert (row["n_points"], row["accuracy_pct"]) == (n_points, "100")


def test_classes_that_differ_only_in_case(expect):
    table(on_subspaces(60, 12)).assign(genotype=classes(60, ["AA", "Aa", "aa"])).to_csv("d.csv", index=False)
    expect("d.csv --labels genotype", f"kept apart.*Found 3 classes.*{RIGHT}")


def test_a_class_in_merged_cells(expect):
    points = on_subspaces(60, 12)
    table(np.vstack([points[label::3] for label in range(3)])).to_excel("d.xlsx", index_label="species")
    book = openpyxl.load_workbook("d.xlsx")
    for name, first in (("c0", 2), ("c1", 22), ("c2", 42)):
        book.active.merge_cells(f"A{first}:A{first + 19}")
        book.active[f"A{first}"] = name
    book.save("d.xlsx")
    expect("d.xlsx --labels species", f"57 merged.*Found 3 classes, of 20 points.*{RIGHT}")


def test_a_class_in_merged_cells_of_opendocument(expect):
    points = on_subspaces(60, 12)
    rows = table(np.vstack([points[label::3] for label in range(3)]))
    rows.index = np.repeat(["c0", "c1", "c2"], 20)
    rows.to_excel("d.ods", index_label="species")
    book = opendocument.load("d.ods")
    for number, row in enumerate(book.getElementsByType(TableRow)[1:]):
        if number % 20 == 0:
            row.firstChild.setAttribute("numberrowsspanned", 20)
        else:
            row.insertBefore(CoveredTableCell(), row.firstChild)
            row.removeChild(row.childNodes[1])
    book.save("d.ods")
    expect("d.ods --labels species", f"57 merged.*Found 3 classes, of 20 points.*{RIGHT}")


def test_one_of_several_columns_of_labels(expect):
    table(on_subspaces(60, 12)).to_csv("d.csv", index=False)
    pd.DataFrame({"type": classes(60, ["c0", "c1", "c2"]), "batch": ["a", "b"] * 30}).to_csv("meta.csv", index=False)
    expect("d.csv --labels meta.csv:type", f"Found 3 classes.*{RIGHT}")
    expect("d.csv --labels meta.csv:nosuch", "no column 'nosuch'", status=2)
    expect("d.csv --labels meta.csv", "Several columns.*meta.csv:batch", status=2)


def test_a_mistyped_file_of_labels(expect):
    table(on_subspaces(60, 12)).to_csv("d.csv", index=False)
    np.savetxt("lab.txt", classes(60), "%d")
    expect("d.csv --labels labs.txt", "labels file labs.txt does not exist", status=2)


@pytest.mark.usefixtures("no_figures")
def test_a_tilde_is_expanded_in_a_config(sscomp, monkeypatch):
    Path("home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(Path("home").absolute()))
    table(on_subspaces(60, 12)).to_csv("home/d.csv", index=False)
    np.savetxt("home/lab.txt", classes(60), "%d")
    sscomp("run", write("c.yaml", "dataset: {name: file, path: ~/d.csv, labels: ~/lab.txt}\ntrials: 1\nmethods: [lsr]"))
    assert read_csv("runs/c/trials.csv")[0]["accuracy_pct"] == "100"
