import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from sscomp_cli import cluster_file, load_model
from sscomp_cli.errors import InputError
from sscomp_cli.pipeline import model_file


@pytest.fixture
def saved(weeks, tmp_path):
    cluster_file(weeks[0], 3, missing="fill", save=tmp_path / "m.sscomp")
    return tmp_path / "m.sscomp"


def rewrite(path, changes):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members | changes(members)).items():
            archive.writestr(name, content)


def as_npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def test_it_is_json_and_plain_arrays_and_may_be_zipped_again(saved):
    with zipfile.ZipFile(saved) as archive:
        assert json.loads(archive.read("model.json"))["format_version"] == 3
        assert all(np.load(archive.open(name)).dtype.kind in "fiu" for name in archive.namelist()[1:])
    rewrite(saved, lambda members: {})
    assert load_model(saved).names == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda members: {"model.json": '{"format_version": 4}'}, "newer sscomp"),
        (lambda members: {"model.json": "[" * 10**5}, "damaged"),
        (lambda members: {"model.json": members["model.json"].replace(b'"filler"', b'"os.system"')}, "damaged"),
        (lambda members: {"0.npy": as_npy(np.array([print], object))}, "damaged"),
        (lambda members: {"0.npy": members["0.npy"].replace(b"(20,), }         ", b"(20000000000,), }")}, "damaged"),
        (lambda members: {"padding": bytes(10**8)}, "too large"),
    ],
)
def test_refusals(saved, changes, message):
    rewrite(saved, changes)
    with pytest.raises(InputError, match=message):
        load_model(saved)


def test_any_array_of_the_wrong_shape_is_noticed(saved):
    whole = saved.read_bytes()
    for name in zipfile.ZipFile(io.BytesIO(whole)).namelist()[1:]:
        saved.write_bytes(whole)
        rewrite(saved, lambda members, name=name: {name: as_npy(np.ones((2, 3, 5)))})
        with pytest.raises(InputError, match="damaged"):
            load_model(saved)


def test_a_cut_or_a_flipped_bit_is_refused_or_harmless(saved, weeks):
    whole, expected = saved.read_bytes(), load_model(saved).predict(weeks[1], details=True)
    n_refused = 0
    for place in np.random.default_rng(0).integers(len(whole), size=30):
        for content in (whole[:place], whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :]):
            saved.write_bytes(content)
            try:
                assert load_model(saved).predict(weeks[1], details=True).equals(expected)
            except InputError:
                n_refused += 1
    assert n_refused > 50


def test_an_interrupted_save_leaves_the_old_model(saved, weeks, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    before = saved.read_bytes()
    monkeypatch.setattr(model_file.npy, "write_array", interrupted)
    with pytest.raises(KeyboardInterrupt):
        cluster_file(weeks[1], 2, method="kmeans", save=saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_the_command_overwrites_neither_its_input_nor_its_model(sscomp, saved, weeks):
    weeks[1].to_csv("new.csv", index=False)
    assert "overwrite the input" in sscomp("predict", saved, "new.csv", "-o", saved, status=2).stderr
    assert "overwrite the input" in sscomp("cluster", "new.csv", "-k", 3, "--save", "new.csv", status=2).stderr
    assert "no sscomp model" in sscomp("predict", "new.csv", saved, status=2).stderr
    assert not Path("labels.csv").exists()
