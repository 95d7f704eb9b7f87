import os
import re
import shutil
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import sparse
from scipy.io import loadmat
from sklearn.base import clone

from sscomp_cli import LSR, metrics, reporting
from sscomp_cli.features import scattering, uncentred_pca
from sscomp_cli.methods import METHODS
from sscomp_cli.metrics import accuracy_pct
from tests.examples import INTERRUPTIBLE, ROOT, needs_posix, read_csv, subspaces, write

EXAMPLE = ROOT / "examples" / "points.csv"


def labels_in(path="labels.csv"):
    return np.array([int(row["cluster"]) for row in read_csv(path)])


def test_labels_sizes_dimensions_metrics_and_the_plot(sscomp):
    output = sscomp("cluster", EXAMPLE, "-k", "auto", "--labels", "group", "--plot").stdout
    assert "suggests 3 clusters" in output
    assert re.findall(r"(?m)^\d +(\d+) +(\d+) +\S+ +100%$", output) == [("40", "3")] * 3
    assert "accuracy: 100.00%" in output
    assert accuracy_pct(labels_in(), np.repeat([0, 1, 2], 40)) == 100
    assert Image.open("labels.png").width > 600


@pytest.mark.parametrize("method", METHODS)
def test_every_method(sscomp, method):
    sscomp("cluster", EXAMPLE, "-k", 3, "--method", method, "--set", "normalize=false", "-o", "out/l.csv")
    assert len(labels_in("out/l.csv")) == 120


def test_duplicates_take_their_originals_label(sscomp):
    points, truth = subspaces()
    np.save("d.npy", np.vstack([points, -2 * points]))
    assert "90 point(s) repeat another point" in sscomp("cluster", "d.npy", "-k", 3).stderr
    assert accuracy_pct(labels_in(), np.tile(truth, 2)) == 100


@pytest.mark.parametrize("method", METHODS)
def test_the_cli_equals_python_and_a_config_differs_only_in_its_seed(sscomp, monkeypatch, method):
    points, truth = subspaces(noise=0.6)
    np.savez("d.npz", X=np.vstack([points, -points]), y=np.tile(truth, 2))
    models = []
    monkeypatch.setattr(reporting.figures.experiment, "draw_all", lambda summary: {})
    monkeypatch.setattr(metrics, "evaluate", lambda model, truth: models.append(model) or {})
    config = f"dataset: {{name: file, path: d.npz, pca: 15}}\ntrials: 1\njobs: 1\nmethods: [{method}]"
    sscomp("run", write("c.yaml", config))
    points = uncentred_pca(np.load("d.npz")["X"], 15)
    sscomp("cluster", "d.npz", "-k", 3, "--method", method, "--pca", 15, "--seed", 5)
    assert labels_in().tolist() == METHODS[method].estimator(3, random_state=5).fit_predict(points).tolist()
    assert models[0].random_state != 0  # a config's seed is not the fit's
    assert models[0].labels_.tolist() == clone(models[0]).fit_predict(points).tolist()


def test_the_digit_pipeline_runs_on_a_folder(sscomp):
    images = np.random.default_rng(0).integers(0, 256, (24, 20, 26), np.uint8)
    for i, image in enumerate(images):
        Path(f"in/{i // 12}").mkdir(parents=True, exist_ok=True)
        Image.fromarray(image).save(f"in/{i // 12}/{i}.png")
    output = sscomp(
        "cluster", "in", "-k", 2, "--method", "lsr", "--features", "scatnet", "--pca", 10, "--details"
    ).stdout
    assert labels_in().tolist() == LSR(2, random_state=0).fit_predict(uncentred_pca(scattering(images), 10)).tolist()
    dataset = "{name: file, path: in, features: scatnet, pca: 10}"
    sscomp("run", write("c.yaml", f"dataset: {dataset}\ntrials: 1\njobs: 1\nmethods: [lsr]"))
    assert f"(e%): {float(read_csv('runs/c/trials.csv')[0]['error_pct']):.2f}" in output
    large = "in", "-k", 2, "--features", "scatnet", "--image-size", "40x40"
    assert "--image-size 28x28" in sscomp("cluster", *large, status=2).stderr


def test_multiples_are_not_merged_for_k_means(sscomp):
    blob = np.random.default_rng(0).integers(1, 9, (30, 2))
    np.save("d.npy", np.vstack([blob, -blob]))
    sscomp("cluster", "d.npy", "-k", 2, "--method", "kmeans")
    assert accuracy_pct(labels_in(), np.repeat([0, 1], 30)) == 100


@needs_posix
def test_a_plot_is_written_through_a_link(sscomp):
    Path("link.png").symlink_to(write("target", "old"))
    sscomp("cluster", EXAMPLE, "-k", 3, "--plot", "link.png")
    assert Path("link.png").is_symlink()
    assert Image.open("target").format == "PNG"


@needs_posix
def test_labels_are_written_into_a_pipe(sscomp):
    np.save("d.npy", subspaces()[0])
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), encoding="utf-8") as pipe:
        sscomp("cluster", "d.npy", "-k", 3, "-o", "pipe")
        assert len(pipe.readlines()) == 91


def test_the_default_is_auto_unless_a_parameter_is_set(sscomp):
    points, truth = subspaces(3, 2, 10, each=100)
    np.save("d.npy", points)
    assert "Warning" not in sscomp("cluster", "d.npy", "-k", 3).stderr
    assert accuracy_pct(labels_in(), truth) == 100
    for choice in (["--method", "ssc-omp"], ["--set", "k_max=10"]):
        messages = sscomp("cluster", "d.npy", "-k", 3, *choice).stderr
        assert "Warning: The graph falls" in messages
        assert "--method auto" in messages
        assert accuracy_pct(labels_in(), truth) < 100


@pytest.mark.parametrize("method", ["auto", "ssc-omp", "kmeans"])
def test_details_add_the_id_and_the_confidence(sscomp, method):
    points, _ = subspaces()
    rows = [f"a,=p{i}," + ",".join(map(str, point)) for i, point in enumerate(points)]
    write("d.csv", "\n".join(["site,name," + ",".join(f"x{i}" for i in range(20)), *rows]))
    for _ in range(2):
        sscomp("cluster", "d.csv", "-k", 3, "--method", method, "--details")
    written = read_csv("labels.csv")
    assert list(written[0])[:3] == ["cluster", "id", "confidence"]
    assert [row["id"] for row in written] == [f"'=p{i}" for i in range(90)]
    if method == "kmeans":
        assert all(row["confidence"] == "" for row in written)
    else:
        assert all(float(row["confidence"]) > 0.9 for row in written)


def test_auto_says_what_it_chose_and_draws_the_comparison(sscomp):
    output = sscomp("cluster", EXAMPLE, "-k", "auto", "--method", "auto", "--plot", "--details").stdout
    assert re.search(r"suggests 3 clusters. The runners-up are \d+ and \d+.\n", output)
    assert re.search(r"The score of each k is .* 3: 1.00.*\nOf 14 graphs.*\n.*are clear", output)
    assert Image.open("labels.png").width > 1800


def test_an_unconvincing_gap_is_said(sscomp):
    np.save("d.npy", np.random.default_rng(0).normal(size=(150, 30)))
    assert "unconvincing" in sscomp("cluster", "d.npy", "-k", "auto", "--method", "ssc-omp").stderr


@needs_posix
def test_a_long_fit_shows_progress_and_stops_at_ctrl_c(tmp_path):
    np.save(tmp_path / "d.npy", np.random.default_rng(0).normal(size=(40_000, 100)))
    ours, theirs = os.openpty()
    command = [*INTERRUPTIBLE, "cluster", "d.npy", "-k", "3", "--method", "ensc"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        while not re.search(rb"Expressing each point by the others: \d+%", shown):
            shown += os.read(ours, 1000)
        assert b"search=local" in shown
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 130
    os.close(ours)
    assert not (tmp_path / "labels.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("d.csv -k 0", "whole number above 0"),
        ("d.csv -k 3 -o out.npy", "written as CSV"),
        ("d.csv -k 500", "more clusters than points"),
        ("d.csv -k 3 --method omp", "Did you mean 'ssc-omp'"),
        ("d.csv -k 3 --set kmax=3", "Did you mean 'k_max'"),
        ("d.csv -k 3 --set outliers=0.1", "the method is ssc-omp, not auto"),
        ("d.csv -k 3 --set k_max", "KEY=VALUE"),
        ("d.csv -k 3 --set k_max=many", "k_max must be"),
        ("d.csv -k auto --method scc", "scc cannot estimate"),
        ("d.csv -k 3 --plot d.txt", ".png"),
        ("d.csv -k 3 -o ./d.csv", "overwrite the input"),
        ("d.csv -k 3 -o d.csv/labels.csv", "Check the path"),
        ("nothing.csv -k 3", "does not exist"),
    ],
)
def test_bad_input(sscomp, arguments, message):
    shutil.copy(EXAMPLE, "d.csv")
    assert message in sscomp("cluster", *arguments.split(), status=2).stderr
    assert Path("d.csv").read_bytes() == EXAMPLE.read_bytes()


def test_only_an_earlier_output_is_replaced_unasked(sscomp):
    for _ in range(2):
        sscomp("cluster", EXAMPLE, "-k", 3)
    write("labels.csv", "truth\n1\n")
    assert "was edited" in sscomp("cluster", EXAMPLE, "-k", 3, status=2).stderr
    assert Path("labels.csv").read_text() == "truth\n1\n"


def test_orl_gives_one_accuracy_in_every_format(sscomp, real_data):
    source = real_data("orl")
    faces = loadmat(source)["fea"].astype(np.uint8)
    people = loadmat(source)["gnd"].ravel()
    np.savetxt("orl.csv", np.column_stack([faces, people]), "%d", ",")
    np.save("orl.npy", faces)
    np.save("people.npy", people)
    for i, (face, person) in enumerate(zip(faces, people, strict=True)):
        Path(f"orl/s{person}").mkdir(parents=True, exist_ok=True)
        Image.fromarray(face.reshape(32, 32).T).save(f"orl/s{person}/{i}.png")
    inputs = [source], ["orl.csv", "--labels", "-1"], ["orl.npy", "--labels", "people.npy"], ["orl"]
    outputs = [sscomp("cluster", *arguments, "-k", 40).stdout for arguments in inputs]
    (accuracy,) = {re.search(r"accuracy: ([\d.]+)", output)[1] for output in outputs}
    assert float(accuracy) > 55


def test_theory(sscomp):
    output = sscomp("theory", EXAMPLE, "--labels", "group").stdout
    assert re.search(r"Theorem 1.* yes", output)
    assert "OMP was subspace preserving: 120 of 120" in output
    assert "--labels" in sscomp("theory", EXAMPLE, status=2).stderr
    np.savez("noisy.npz", **dict(zip("Xy", subspaces(noise=0.1), strict=True)))
    assert "not close to a union of subspaces" in sscomp("theory", "noisy.npz", status=2).stderr


@pytest.mark.parametrize("options", [["--method", "auto"], ["--method", "ensc", "--pca", 10]])
def test_sparse_input_is_never_made_dense(sscomp, options):
    points, truth = subspaces(each=60)
    wide = sparse.hstack([sparse.csr_array(np.vstack([points, -points])), sparse.csr_array((360, 2 * 10**6))])
    sparse.save_npz("d.npz", wide)
    tracemalloc.start()
    sscomp("cluster", "d.npz", "-k", 3, *options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 8 * 360 * 2 * 10**6
    assert accuracy_pct(labels_in(), np.tile(truth, 2)) == 100


def test_a_small_run_imports_nothing_that_it_does_not_use(tmp_path):
    script = (
        "import sys; from sscomp_cli.cli import main\n"
        f"main(['cluster', {str(EXAMPLE)!r}, '-k', '3'], standalone_mode=False)\n"
        "print('loaded:', {'matplotlib', 'PIL', 'jinja2', 'kymatio', 'h5py', 'scipy.io'} & set(sys.modules))"
    )
    output = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True).stdout
    assert output.strip().endswith(b"loaded: set()")
