"""Files as papers' code leaves them, each beside the ordinary file on which its rule could misfire."""

import pickle
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from sscomp_cli import cluster_file
from sscomp_cli.readers import read_items
from sscomp_cli.readers.options import ReadOptions
from tests.examples import write
from tests.readers.cases.inputs import RIGHT, classes, on_subspaces, save_image, textures, write_truth

POINTS, TRUTH = on_subspaces(120, 48), classes(120)
ONE_HOT = np.eye(3)[TRUTH]


@pytest.mark.parametrize("labels", [ONE_HOT, ONE_HOT.T, 2 * ONE_HOT - 1, ONE_HOT > 0, sparse.csc_array(ONE_HOT)])
def test_one_hot_labels_are_classes(expect, labels):
    savemat("d.mat", {"feature": POINTS, "label": labels})
    for flags in ("--labels label", ""):
        expect(f"d.mat --variable feature {flags}", f"Found 3 classes.*{RIGHT}")


def test_one_hot_labels_in_numpys_files_may_leave_a_point_out(expect):
    labels = ONE_HOT * (np.arange(120) > 0)[:, None]
    np.savez("d.npz", X=POINTS, y=labels)
    np.save("y.npy", labels)
    for flags in ("--labels y", "--labels y.npy"):
        expect(f"d.npz {flags}", f"1 points are unlabelled.*{RIGHT}")


def test_other_matrices_of_0_and_1_are_no_labels(expect):
    np.savez("d.npz", X=POINTS, region=ONE_HOT, tags=np.maximum(ONE_HOT, np.eye(3)[0]))
    assert read_items("d.npz", ReadOptions()).identity.labels is None
    expect("d.npz --labels tags", "no vector or map of labels 'tags'", status=2)
    np.savez("y.npz", y=ONE_HOT)
    assert read_items("y.npz", ReadOptions()).identity.labels is None


def save_views(*labels):
    views, truths = np.empty((1, 2), object), np.empty((1, 2), object)
    views[0, 0], views[0, 1] = POINTS.T, POINTS.T[:30]
    truths[0, 0], truths[0, 1] = labels
    savemat("d.mat", {"data": views, "truelabel": truths})


def test_labels_that_every_view_repeats_are_found(expect):
    save_views(TRUTH, TRUTH[:, None])
    for flags in ("", "--labels truelabel", "--labels truelabel{2}"):
        expect(f"d.mat --variable data{{1}} {flags}", f"120 points with 48 features.*{RIGHT}")
    save_views(TRUTH, TRUTH[::-1])
    assert read_items("d.mat", ReadOptions(variable="data{1}", points="columns")).identity.labels is None


def test_no_flag_that_is_given_twice_is_dropped_unremarked(expect, sscomp):
    save_views(TRUTH, TRUTH)
    expect("d.mat --variable data{1} --variable=data{2}", r"--variable takes one value.*data\{1\}.*data\{2\}", status=2)
    expect("d.mat --variable data{1} --plot -k2", "-k has '2' and '3'. Only the last is used")
    ordinary = "d.mat --variable data{1} --variable data{1} -k 3 --ignore 1 --ignore 2 --details --details"
    assert "Warning" not in sscomp("cluster", *ordinary.split()).stderr
    assert "Only the last" in sscomp("run", "quick", "--trials", 1, "--trials", 2, "--dry-run").stderr


def save_parts(folder, name="part_{}.npy"):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, part in enumerate(np.split(POINTS, 12)):
        np.save(Path(folder, name.format(number)), part)


def test_a_folder_of_arrays_is_one_array_in_natural_order(expect):
    save_parts("parts")
    write("parts/README.md", "Embeddings")
    np.testing.assert_array_equal(read_items("parts", ReadOptions()).points, POINTS)
    np.save("parts/y.npy", TRUTH)
    expect("parts --labels parts/y.npy", f"120 points with 48 features.*Joined 12 arrays.*{RIGHT}")
    expect("parts", "different names, such as .*part_0.npy and .*y.npy", status=2)
    Path("parts/y.npy").unlink()
    fitted = cluster_file("parts", 3)
    assert fitted.predict("parts/part_1.npy")["cluster"].tolist() == fitted.labels_[10:20].tolist()
    for part, message in ((POINTS[:, :5], "120 × 5, and .* 10 × 48"), (TRUTH, "is no matrix")):
        np.save("parts/part_12.npy", part)
        expect("parts", message, status=2)


def test_embeddings_beside_a_table_of_their_sizes_are_a_question(expect):
    save_parts("export/img_emb")
    Path("export/metadata").mkdir()
    for number in range(12):
        pd.DataFrame(POINTS[:10, :2], columns=["width", "height"]).to_parquet(f"export/metadata/part_{number}.parquet")
    expect("export", r"holds both arrays.*Give the folder that holds the points, such as export.img_emb\.", status=2)
    np.save("export/metadata/mean.npy", POINTS[:1])  # one stray array among the parts of a table
    expect("export/metadata", "Read 120 points with 2 features")


def test_images_with_an_array_each_are_still_images(expect):
    for number, pixels in enumerate(textures(30)):
        save_image(f"in/{number}.png", pixels)
        np.save(f"in/{number}.npy", POINTS[:2])
    expect("in", "Read 30 points with 144 features")


def test_a_raw_memmap_gets_advice_that_works(sscomp, expect):
    np.memmap("mapped.npy", "float32", "w+", shape=POINTS.shape)[:] = POINTS
    said = sscomp("cluster", "mapped.npy", "-k", 3, status=2).stderr
    assert "no header" in said
    exec(re.search(r"numpy\.save.*", said)[0], {"numpy": np, "N_COLUMNS": 48})
    write_truth(TRUTH)
    expect("points.npy --labels truth.csv", RIGHT)
    for content in (pickle.dumps(POINTS), b"1,2\n3,4\n"):
        Path("other.npy").write_bytes(content)
        expect("other.npy", "not a NumPy file", status=2)


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("tail", [b"\xff" * 20, bytes(512), b"\r\n"])
def test_stray_bytes_after_a_mat_file_are_named(expect, is_compressed, tail):
    savemat("d.mat", {"fea": POINTS, "gnd": TRUTH}, do_compression=is_compressed)
    whole = Path("d.mat").read_bytes()
    assert "stray" not in " ".join(read_items("d.mat", ReadOptions()).reading.notes)
    Path("d.mat").write_bytes(whole + tail)
    expect("d.mat", f"Skipped {len(tail)} stray bytes.*{RIGHT}")
    Path("d.mat").write_bytes(whole[:-40])
    expect("d.mat", "truncated", status=2)


@pytest.mark.parametrize(
    ("torch", "cause"), [(None, "needs torch"), (SimpleNamespace(__version__="2.5.1+cpu"), "could run code")]
)
def test_a_torch_file_is_not_opened_without_a_safe_torch(expect, monkeypatch, torch, cause):
    monkeypatch.setitem(sys.modules, "torch", torch)
    write("d.pt", "anything")
    expect("d.pt", f'{cause}.*pip install "torch>=2.6"', status=2)
