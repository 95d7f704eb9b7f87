import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from sscomp_cli.datasets import hopkins
from sscomp_cli.datasets.base import checksum
from tests.examples import read_csv, subspaces, write


@pytest.fixture
def tiny_hopkins(no_data, monkeypatch, tmp_path):
    """Three generated sequences in tmp_path/copy, beside the two strays that real copies have."""
    arrays = []
    for seed, (name, motions) in enumerate({"arm": 2, "cars-1": 3, "head": 2, "dancing": 2, "Copy of arm": 2}.items()):
        points, labels = subspaces(motions, 3, 16, noise=0.4 * seed, seed=seed)
        tracks = np.concatenate([points.reshape(-1, 8, 2).transpose(2, 0, 1), np.ones((1, len(points), 8))])
        (tmp_path / "copy" / name).mkdir(parents=True)
        savemat(tmp_path / "copy" / name / f"{name}_truth.mat", {"x": tracks, "s": labels[:, None] + 1})
        arrays += [points, labels]
    monkeypatch.setattr(hopkins, "_CHECKSUM", checksum(*arrays[:6]))
    monkeypatch.setattr(hopkins, "_SEQUENCES", {2: 2, 3: 1})


def test_each_sequence_is_one_named_trial_in_the_fields_table(tiny_hopkins, sscomp):
    assert "Tron" in sscomp("data", "fetch", "hopkins", "--from", "copy").stderr
    sscomp("run", "hopkins", "--methods", "lrr", "--jobs", 1)
    rows = read_csv("runs/hopkins/trials.csv")
    assert [(row["size"], row["sequence"]) for row in rows] == [("2", "arm"), ("2", "head"), ("3", "cars-1")]
    errors = [100 - float(row["accuracy_pct"]) for row in rows]
    table = Path("runs/hopkins/table.md").read_text(encoding="utf-8")
    assert f"| {errors[2]:.2f} | {np.mean(errors):.2f} (published 1.59) |" in table
    assert f"| {errors[2]:.2f} | {np.median(errors):.2f} |" in table
    assert "paper" not in table
    assert Path("runs/hopkins/errors.png").exists()
    assert json.loads(Path("runs/hopkins/run.json").read_text())["format_version"] == 6
    assert "OK: 3 trials" in sscomp("check", "runs/hopkins", "runs/hopkins").stdout


def test_other_content_and_other_sizes_are_refused(tiny_hopkins, sscomp):
    write("copy/arm/arm_truth.mat", "damaged")
    assert "damaged arm_truth.mat" in sscomp("data", "fetch", "hopkins", "--from", "copy", status=2).stderr
    savemat("copy/arm/arm_truth.mat", {"x": np.ones((3, 4, 5)), "s": np.ones(4)})
    assert "wrong checksum" in sscomp("data", "fetch", "hopkins", "--from", "copy", status=2).stderr
    assert "must be 2 or 3" in sscomp("run", "hopkins", "--sizes", 4, status=2).stderr


def test_the_real_sequences_are_as_announced(real_data):
    real_data("hopkins")
    dataset, sequences = hopkins.Hopkins(), hopkins.HOPKINS.read().values()
    assert np.bincount([motions.max() + 1 for _, motions in sequences])[2:].tolist() == [
        dataset.n_sequences(2),
        dataset.n_sequences(3),
    ]
    assert np.max([points.shape for points, _ in sequences], axis=0).tolist() == list(dataset.shape(2)[:2])
