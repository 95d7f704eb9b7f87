import functools
import hashlib
import http.server
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import savemat

from sscomp_cli.datasets import CATALOGUE, DATASETS, DOWNLOADS
from sscomp_cli.errors import InputError
from sscomp_cli.experiments.config.experiment import load_experiment
from sscomp_cli.features import scattering
from tests.examples import read_csv, subspaces, write


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_set_is_what_its_line_says(name, real_data):
    real_data(name)
    dataset = DATASETS[name](name=name)
    points, classes = dataset.content
    assert points.shape == (dataset.n_items(), dataset.dimension())
    assert_array_equal(np.bincount(classes), dataset.class_sizes())
    assert "×" not in CATALOGUE[name].what or name == "digits" or 0.9 < points.max() <= 1


@pytest.fixture
def served(tmp_path, monkeypatch, no_data):
    """A made-up `orl` on loopback."""
    (folder := tmp_path / "served").mkdir()
    points, truth = subspaces()
    savemat(path := folder / "ORL_32x32.mat", {"fea": points, "gnd": truth})
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/{path.name}"
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        listing = replace(CATALOGUE["orl"], address=address, sha256=digest, dimension="20", class_sizes="3x30")
        monkeypatch.setitem(CATALOGUE, "orl", listing)
        monkeypatch.setitem(DOWNLOADS, "orl", listing.fetchable())
        monkeypatch.delenv("SSCOMP_OFFLINE")
        yield path
        server.shutdown()


def test_a_run_fetches_a_set_once_and_a_dry_run_does_not(sscomp, served, no_data, no_figures):
    config = write("c.yaml", "dataset: [orl, iris]\ntrials: 1\njobs: 1\nmethods: [tsc]")
    sscomp("run", config, "--dry-run")
    assert "orl: missing" in sscomp("data", "list").stdout
    assert "AT&T" in sscomp("run", config).stderr
    assert [(row["dataset"], row["n_points"]) for row in read_csv("runs/c/trials.csv")] == [
        ("iris", "150"),
        ("orl", "90"),
    ]
    served.unlink()
    assert f"orl: ready in {no_data}" in sscomp("data", "fetch", "orl", "iris").stdout


@pytest.mark.parametrize(("spoil", "message"), [(Path.unlink, "HTTP 404"), (lambda path: write(path, "x"), "checksum")])
def test_a_bad_download_leaves_nothing(sscomp, served, no_data, spoil, message):
    spoil(served)
    assert message in sscomp("data", "fetch", "orl", status=2).stderr
    assert not list(no_data.rglob("*"))


def test_a_damaged_file_is_named_and_a_copy_replaces_it(sscomp, served, no_data):
    no_data.mkdir()
    write(no_data / served.name, "damaged")
    assert "orl: damaged" in sscomp("data", "list").stdout
    sscomp("data", "fetch", "orl", "--from", served.parent)
    assert (no_data / served.name).read_bytes() == served.read_bytes()


def test_a_folder_beside_the_config_comes_before_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("iris").mkdir()
    np.savez("iris/wine.npz", **dict(zip("Xy", subspaces(), strict=True)))
    assert set(load_experiment({"dataset": ["iris", "wine"], "methods": ["tsc"]}).dataset.sets()) == {
        "wine",
        "wine.npz",
    }


def test_a_large_set_is_one_sample_in_every_trial():
    dataset = DATASETS["digits"](name="digits", max_points=300)
    first, second = (dataset.draw(dataset.whole_size(), np.random.default_rng(seed))[0] for seed in (0, 1))
    assert first.shape == (300, 64)
    assert_array_equal(first, second)


def points_of(dataset, name=""):
    found = load_experiment({"dataset": dataset, "methods": ["tsc"]}).dataset.sets()[name]
    points = found.draw(found.whole_size(), np.random.default_rng(0))[0]
    assert points.shape[1] == found.dimension()
    return points


def test_images_are_scattered_at_their_own_size_or_resized():
    digits = {"name": "digits", "max_points": 12}
    images = points_of(digits).reshape(-1, 8, 8).astype(np.float32)
    own = points_of(digits | {"features": "scatnet"})
    assert_allclose(own, scattering(images), atol=1e-5)
    larger = np.stack([np.asarray(Image.fromarray(x).resize((32, 32), Image.Resampling.BICUBIC)) for x in images])
    resized = {"features": "kymatio", "image_size": [32, 32]}
    assert_allclose(points_of(digits | resized), scattering(larger, "kymatio"), atol=1e-5)
    many = {"name": "files", "path": ["digits", "iris"], "max_points": 12}
    assert_array_equal(points_of(many | resized, "digits"), points_of(digits | resized))
    assert points_of(many | resized, "iris").shape == (12, 4)
    assert_array_equal(points_of(many | {"per_set": {"digits": {"features": "scatnet"}}}, "digits"), own)


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        ({"name": "iris", "features": "kymatio"}, "iris holds no images"),
        ({"name": "orl", "features": "scatnet"}, r"image_size: \[28, 28\]"),
        ({"name": "files", "path": ["orl"], "features": "scatnet"}, r"image_size: \[28, 28\]"),
        ({"name": "files", "path": ["orl"], "per_set": {"or": {"pca": 5}}}, "Did you mean 'orl'"),
        ({"name": "files", "path": ["orl"], "per_set": {"orl": {"pac": 5}}}, "orl.pac: unknown key"),
    ],
)
def test_features_that_a_set_cannot_take(dataset, message):
    with pytest.raises(InputError, match=message):
        load_experiment({"dataset": dataset, "methods": ["tsc"]})


def test_pixels_and_their_features_are_not_the_same_points(sscomp, no_figures):
    for features in ("pixels", "scatnet"):
        config = f"dataset: {{name: digits, max_points: 40, features: {features}}}\ntrials: 1\njobs: 1\nmethods: [tsc]"
        sscomp("run", write(f"{features}.yaml", config))
    assert "features is pixels and scatnet" in sscomp("compare", "runs/pixels", "runs/scatnet", status=2).stderr
