"""What holds with no torch and no GPU."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from sscomp_cli.device import choosing
from sscomp_cli.errors import InputError
from sscomp_cli.experiments.execution.dask_pool import places_on_machines
from tests.examples import NO_TORCH, ROOT, SMALL_CONFIG, subspaces, write

COMMANDS = {
    "run": ["run", "small.yaml"],
    "cluster": ["cluster", "missing.csv", "-k", "3"],
    "predict": ["predict", "missing.sscomp", "missing.csv"],
}


@pytest.fixture
def gpus(monkeypatch):
    """Makes torch seem to find so many. A device is then just its name."""

    def pretend(count, is_built=True):
        torch = SimpleNamespace(
            __version__="2.9",
            cuda=SimpleNamespace(is_available=lambda: count > 0, device_count=lambda: count),
            backends=SimpleNamespace(cuda=SimpleNamespace(is_built=lambda: is_built)),
        )
        monkeypatch.setattr(choosing, "import_extra", lambda *_: torch)
        monkeypatch.setattr(choosing, "_opened", lambda name: name)

    return pretend


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("name", "count", "is_built", "message"),
    [
        ("cuda", 0, True, "torch finds no GPU"),
        ("cuda", 0, False, "built without CUDA"),
        ("cuda:7", 2, True, "This machine has cuda:0, cuda:1."),
        ("mps", 1, True, "no float64"),
        ("gpu", 1, True, "Choose cpu, cuda,"),
        ("cuda:-1", 1, True, "Choose cpu, cuda,"),
    ],
)
def test_a_device_that_cannot_be_had_is_refused_before_any_work(sscomp, gpus, command, name, count, is_built, message):
    gpus(count, is_built)
    write("small.yaml", SMALL_CONFIG)
    assert message in sscomp(*COMMANDS[command], "--device", name, status=2).output
    assert os.listdir() == ["small.yaml"]


def test_a_config_has_one_device(sscomp):
    write("small.yaml", SMALL_CONFIG + "device: mps\n")
    assert "small.yaml: device: The device mps" in sscomp("run", "small.yaml", status=2).output
    write("small.yaml", SMALL_CONFIG + "  - {name: tsc, device: cuda}\n")
    assert "methods[2].device: this is a key of the whole config" in sscomp("run", "small.yaml", status=2).output


def test_one_fit_cannot_have_both_a_device_and_workers(sscomp):
    output = sscomp(*COMMANDS["cluster"], "--device", "cuda", "--scheduler", "tcp://127.0.0.1:1", status=2).output
    assert "Drop --device or --scheduler" in output


def test_auto_takes_a_gpu_if_there_is_one(gpus):
    gpus(1)
    assert choosing.find_device("auto") == "cuda:0"
    gpus(0)
    assert not choosing.find_device("auto").uses_torch


def test_only_cpu_keeps_pretrained_models_off_a_gpu():
    assert choosing.find_device(None).for_networks is None
    assert choosing.find_device("cpu").for_networks == "cpu"


def test_a_machines_workers_each_take_a_gpu_and_keep_it(gpus, monkeypatch):
    places = places_on_machines(["tcp://a:3", "tcp://b:9", "tcp://a:1", "tcp://a:2"], {})
    assert places == {"tcp://a:1": 0, "tcp://a:2": 1, "tcp://a:3": 2, "tcp://b:9": 0}
    assert places_on_machines(["tcp://a:7", "tcp://a:2"], places) == {"tcp://a:7": 0, "tcp://a:2": 1}
    gpus(2)
    monkeypatch.setattr(choosing, "_seat", choosing.Seat())
    taken = []
    for place in range(3):
        choosing.take_seat(choosing.Seat(place))
        taken += [choosing.find_device("cuda"), choosing.find_device("cuda:0")]
    assert taken == ["cuda:0", "cuda:0", "cuda:1", "cuda:0", "cuda:0", "cuda:0"]
    gpus(1)
    with pytest.raises(InputError, match="no device cuda:1"):
        choosing.find_device("cuda:1")


WITHOUT_TORCH = f"""
{NO_TORCH}
from sscomp_cli import cluster_file, run_experiment
from sscomp_cli.errors import InputError

for device in (None, "cpu"):
    run_experiment("small.yaml", device=device)
    cluster_file("points.npy", 3, pca=12, device=device).predict("points.npy", device=device)
print("tried to import torch:", NoTorch.was_asked)
cluster_file("points.npy", 3, device="auto")
try:
    cluster_file("points.npy", 3, device="cuda")
except InputError as error:
    print(error)
"""


def test_torch_is_not_imported_unless_a_device_is_named_and_is_then_asked_for(tmp_path):
    write(tmp_path / "small.yaml", SMALL_CONFIG)
    np.save(tmp_path / "points.npy", subspaces()[0])
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_TORCH], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert "tried to import torch: False" in done.stdout, done.stderr
    assert 'pip install ".[gpu]"' in done.stdout, done.stderr


def test_only_its_room_imports_torch():
    importers = {
        path.parent.name
        for path in Path(ROOT / "sscomp_cli").rglob("*.py")
        if any(line.strip().startswith(("import torch", "from torch")) for line in path.read_text("utf-8").splitlines())
    }
    assert importers == {"device"}
