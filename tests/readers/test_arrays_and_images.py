import os
import pickle
import sys

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import sparse
from scipy.io import mmwrite, savemat

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import dense
from sscomp_cli.pipeline.options import FileOptions
from sscomp_cli.pipeline.preparation import read_points
from sscomp_cli.readers import limits
from sscomp_cli.readers.arrays import containers
from tests.examples import read_csv, write

POINTS, LABELS = np.random.default_rng(0).integers(0, 256, (12, 20)).astype(float), np.repeat([1, 2, 3], 4)
MATLAB = {
    "fea and gnd": {"fea": POINTS, "gnd": LABELS[:, None]},
    "X and y": {"X": POINTS, "y": LABELS},
    "columns": {"X": POINTS.T, "Y": LABELS.astype(np.uint8)},
    "other names": {"faces": POINTS.T.astype(np.uint8), "who": LABELS, "n": 3, "note": "text"},
    "sparse": {"fea": sparse.csc_matrix(POINTS), "gnd": LABELS},
    "a struct": {"set": {"X": POINTS, "labels": LABELS}},
    "labels as a cell array": {"X": POINTS, "y": LABELS.astype(str).astype(object)},
    "pixels × images × subjects": {"Y": POINTS.reshape(3, 4, 20).T},
    "a label per subject": {"Y": POINTS.reshape(3, 4, 20).T, "labels": [5, 7, 9]},
    "a stack of images": {"images": POINTS.T.reshape(4, 5, 12), "gnd": LABELS},
}


def read(path, **flags):
    return read_points(path, FileOptions(**flags))


def assert_read(found):
    assert_array_equal(dense(found.points), POINTS)
    assert_array_equal(np.unique(found.identity.labels, return_inverse=True)[1], LABELS - 1)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("form", MATLAB)
def test_matlab_forms(tmp_path, form, compressed):
    savemat(tmp_path / "d.mat", MATLAB[form], do_compression=compressed)
    assert_read(read(tmp_path / "d.mat"))


@pytest.mark.parametrize(
    ("variables", "message", "fix"),
    [
        ({"X": POINTS[:, :12], "y": LABELS}, "ambiguous.*--points", {"points": "rows"}),
        ({"X": POINTS}, "rows or columns.*--points", {"points": "rows"}),
        ({"A": POINTS, "B": POINTS, "y": LABELS}, "several matrices.*--variable", {"variable": "B"}),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(tmp_path, variables, message, fix):
    savemat(tmp_path / "d.mat", variables)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "d.mat")
    assert_array_equal(read(tmp_path / "d.mat", **fix).points[:, :12], POINTS[:, :12])


def test_numpy_forms(tmp_path):
    np.savez_compressed(tmp_path / "d.npz", data=POINTS, target=LABELS.astype(str))
    assert_read(read(tmp_path / "d.npz"))
    np.save(tmp_path / "d.npy", np.column_stack([POINTS, LABELS]))
    assert_read(read(tmp_path / "d.npy", labels="-1"))
    np.save(tmp_path / "d.npy", POINTS.reshape(12, 4, 5))
    np.save(tmp_path / "y.npy", LABELS)
    assert_read(read(tmp_path / "d.npy", labels=str(tmp_path / "y.npy")))
    sparse.save_npz(tmp_path / "d.npz", sparse.csr_matrix(POINTS.T))
    assert_read(read(tmp_path / "d.npz", labels=str(write(tmp_path / "y.txt", "\n".join(["who", *map(str, LABELS)])))))


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([[Trap(tmp_path / "sprung")] * 2] * 2)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", X=objects)
    for name in ("c.npy", "d.pkl"):
        (tmp_path / name).write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "b.npz", "c.npy", "d.pkl"):
        with pytest.raises(InputError, match=r"(?i)pickles are never opened"):
            read(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_damage_and_gaps(tmp_path):
    savemat(path := tmp_path / "d.mat", MATLAB["X and y"])
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="truncated"):
        read(path)
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(600))
    with pytest.raises(InputError, match="damaged"):
        read(path)
    np.save(tmp_path / "d.npy", np.where(np.arange(20) == 3, np.nan, POINTS))
    with pytest.raises(InputError, match=r"point 1, feature 4 is a gap.*--missing fill"):
        read(tmp_path / "d.npy")


def test_limits_are_checked_before_expanding(tmp_path, monkeypatch):
    sparse.save_npz(tmp_path / "wide.npz", sparse.csr_matrix((10**5, 10**9)))
    with pytest.raises(InputError, match="the limit is 500,000,000"):
        read(tmp_path / "wide.npz")
    monkeypatch.setattr(containers, "check_expansion", lambda n, path: limits.check_expansion(n, path, 10**5))
    savemat(tmp_path / "d.mat", {"fea": np.zeros((300, 300))}, do_compression=True)
    np.savez_compressed(tmp_path / "d.npz", X=np.zeros((300, 300)))
    for name in ("d.mat", "d.npz"):
        with pytest.raises(InputError, match="expands to more than"):
            read(tmp_path / name)


@pytest.mark.parametrize(("mode", "suffix"), [("L", "pgm"), ("RGB", "PNG"), ("I;16", "tif")])
def test_a_folder_of_images(tmp_path, mode, suffix):
    for i, (point, label) in enumerate(zip(POINTS, LABELS, strict=True)):
        (tmp_path / f"s{label}").mkdir(exist_ok=True)
        image = Image.fromarray(point.reshape(4, 5).astype(np.uint16 if mode == "I;16" else np.uint8))
        image.convert(mode).save(tmp_path / f"s{label}" / f"{i}.{suffix}")
    write(tmp_path / "s1" / "notes.txt", "")
    write(tmp_path / "s1" / "._0.png", "")
    found = read(tmp_path)
    assert_read(found)
    assert found.identity.places["file"][-1] == f"s3/11.{suffix}"
    Image.new("L", (9, 9)).save(tmp_path / "s3" / "big.png")
    with pytest.raises(InputError, match=r"big\.png is 9x9 .*--image-size 5x4"):
        read(tmp_path)
    assert read(tmp_path, image_size=[5, 4]).points.shape == (13, 20)
    write(tmp_path / "s3" / "big.png", "not an image")
    with pytest.raises(InputError, match=r"big\.png cannot be read"):
        read(tmp_path)


def save_v73(path, variables):
    """As MATLAB lays the file out: a text header, reversed axes, and cells as references."""

    def store(group, name, value):
        if sparse.issparse(value):
            node = group.create_group(name)
            node["data"], node["ir"], node["jc"] = value.data, value.indices.astype("u8"), value.indptr.astype("u8")
            node.attrs["MATLAB_sparse"], kind = value.shape[0], "double"
        elif isinstance(value, list):
            hidden = group.require_group("#refs#")
            references = [[store(hidden, f"{name}{i}", item).ref] for i, item in enumerate(value)]
            node, kind = group.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
        else:
            codes, kind = (np.uint16(list(map(ord, value))), "char") if isinstance(value, str) else (value, "double")
            node = group.create_dataset(name, data=np.atleast_2d(codes).T)
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("labels", [LABELS, list(LABELS), [f"class {label}" for label in LABELS]])
@pytest.mark.parametrize("points", [POINTS, POINTS.T, sparse.csc_array(POINTS), [POINTS]])
def test_matlab_v73(tmp_path, points, labels):
    save_v73(tmp_path / "d.mat", {"X": points, "y": labels})
    assert_read(read(tmp_path / "d.mat"))


def test_hdf5_and_matrix_market(tmp_path):
    with h5py.File(tmp_path / "d.h5", "w") as file:
        file["set/data"], file["set/labels"], file["loop"] = POINTS, LABELS.astype("S"), file
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/")
    assert_read(read(tmp_path / "d.h5"))
    with h5py.File(tmp_path / "d.h5", "w") as file:
        file.create_dataset("X", (10**6, 10**4), "f8", chunks=True)
    with pytest.raises(InputError, match="expands to more than"):
        read(tmp_path / "d.h5")
    mmwrite(tmp_path / "d.mtx", sparse.coo_array(POINTS.T))
    savemat(tmp_path / "y.mat", {"n": 12, "gnd": sparse.csc_array(LABELS[:, None])})
    assert_read(read(tmp_path / "d.mtx", labels=str(tmp_path / "y.mat")))
    write(tmp_path / "d.mtx", "%%MatrixMarket matrix array real general\n100000 100000\n1\n")
    with pytest.raises(InputError, match="the limit is"):
        read(tmp_path / "d.mtx")


@pytest.mark.parametrize("axes", [(0, 1, 2), (2, 0, 1)])
def test_a_cube_with_a_map(tmp_path, axes):
    classes = (LABELS - 1).reshape(3, 4)
    savemat(tmp_path / "d.mat", {"scene": POINTS.reshape(3, 4, 20).transpose(axes), "ground": classes})
    found = read(tmp_path / "d.mat")
    assert_array_equal(found.points, POINTS)
    assert found.identity.labels.tolist() == [None] * 4 + [1] * 4 + [2] * 4
    assert (found.identity.places["row"][6], found.identity.places["column"][6]) == (1, 2)


def save_all(folder, images, suffix="png", **options):
    for i, image in enumerate(images):
        image.save(folder / f"{i}.{suffix}", **options)


@pytest.mark.parametrize("ink", [(0, 0, 0), (255, 255, 255), (200, 0, 0)])
def test_a_drawing_in_its_opacity(tmp_path, ink):
    layers = (np.dstack([np.full((4, 5, 3), ink), point.reshape(4, 5)]).astype(np.uint8) for point in POINTS)
    save_all(tmp_path, map(Image.fromarray, layers))
    assert_allclose(read(tmp_path).points, POINTS, atol=1e-4)


def test_dark_pictures_are_flattened_on_white(tmp_path):
    grey, alpha = POINTS // 4, 255 * (np.arange(20) % 2)
    save_all(tmp_path, (Image.fromarray(np.stack([row, alpha], 1).reshape(4, 5, 2).astype(np.uint8)) for row in grey))
    assert_allclose(read(tmp_path).points, np.where(alpha, grey, 255), atol=1e-4)


@pytest.mark.parametrize(("orientation", "undo"), [(5, np.transpose), (6, np.rot90), (8, lambda a: np.rot90(a, -1))])
def test_turned_tiffs_with_extra_pages(tmp_path, orientation, undo):
    images = [Image.fromarray(undo(point.reshape(4, 5)).astype(np.uint8)) for point in POINTS]
    save_all(tmp_path, images, "tif", tiffinfo={274: orientation}, save_all=True, append_images=images[:1])
    found = read(tmp_path)
    assert_array_equal(found.points, POINTS)
    assert "first page or frame of 12 files" in " ".join(found.reading.notes)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such file names")
def test_a_file_name_that_is_not_utf8(tmp_path, sscomp):
    (folder := tmp_path / os.fsdecode(b"caf\xe9")).mkdir()
    save_all(folder, (Image.fromarray(point.reshape(4, 5).astype(np.uint8)) for point in POINTS))
    (folder / "0.png").rename(folder / os.fsdecode(b"0\xe9.png"))
    sscomp("cluster", folder, "-k", 2, "--method", "lsr", "--plot")
    assert read_csv("labels.csv")[0]["file"] == r"0\xe9.png"


def test_guessed_labels_that_do_not_fit_are_dropped_and_named_ones_refused(tmp_path):
    savemat(tmp_path / "d.mat", {"X": POINTS, "y": LABELS[:7], "z": LABELS})
    assert_read(found := read(tmp_path / "d.mat"))
    assert "Did not take 'y'" in " ".join(found.reading.notes)
    with pytest.raises(InputError, match="does not fit 7 labels"):
        read(tmp_path / "d.mat", labels="y")
    np.savez(tmp_path / "d.npz", X=POINTS, sensor=np.arange(20) % 2)
    assert (read(tmp_path / "d.npz").points.shape, read(tmp_path / "d.npz").identity.labels) == ((12, 20), None)


@pytest.mark.parametrize("kind", ["string", "categorical"])
def test_matlab_objects_are_skipped(tmp_path, kind):
    save_v73(tmp_path / "d.mat", {"fea": POINTS[:6], "labels": np.uint32([0xDD000000, 2, 1, 1, 1, 1])})
    with h5py.File(tmp_path / "d.mat", "r+") as file:
        file["labels"].attrs.update({"MATLAB_class": np.bytes_(kind), "MATLAB_object_decode": 3})
    found = read(tmp_path / "d.mat")
    assert found.identity.labels is None
    assert f"Skipped 'labels': it is a MATLAB {kind}" in " ".join(found.reading.notes)
    with pytest.raises(InputError, match="cellstr"):
        read(tmp_path / "d.mat", labels="labels")


def test_anndata_takes_labels_and_ids_from_obs_alone(tmp_path):
    with h5py.File(tmp_path / "d.h5ad", "w") as file:
        file["X"], file["raw/X"], file["var/labels"] = POINTS[:, :12], POINTS, LABELS[::-1]
        file["obs/barcode"], file["obs/kind"], file["obs/day"] = np.arange(12).astype("S"), LABELS, np.arange(12) % 2
        file["obs"].attrs["_index"] = "barcode"
    assert read(tmp_path / "d.h5ad").identity.labels is None
    assert_read(found := read(tmp_path / "d.h5ad", variable="raw.X", labels="kind"))
    assert found.names()[-1] == "11"


def test_bfloat16_and_a_torch_file_without_torch(tmp_path, monkeypatch):
    header = b'{"emb":{"dtype":"BF16","shape":[12,20],"data_offsets":[0,480]}}'
    halves = (np.float32(POINTS).view(np.uint32) >> 16).astype("<u2")
    (tmp_path / "d.safetensors").write_bytes(len(header).to_bytes(8, "little") + header + halves.tobytes())
    assert_array_equal(read(tmp_path / "d.safetensors").points, POINTS)
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"d\.pt needs torch\. Run: pip install"):
        read(write(tmp_path / "d.pt", ""))


def test_images_beside_the_classes_are_points_and_one_of_another_size_is_named(tmp_path):
    images = [Image.fromarray(point.reshape(4, 5).astype(np.uint8)) for point in POINTS]
    for name, part in (("a", images[:4]), ("b", images[4:8]), ("", [*images[8:], Image.new("L", (9, 9))])):
        (tmp_path / name).mkdir(exist_ok=True)
        save_all(tmp_path / name, part)
    with pytest.raises(InputError, match=r"4.png is 9x9 pixels.*--image-size 5x4"):
        read(tmp_path)
    assert read(tmp_path, image_size=[5, 4]).identity.labels.tolist() == [None] * 5 + ["a"] * 4 + ["b"] * 4
