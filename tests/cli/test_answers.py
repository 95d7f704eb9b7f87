"""Easy inputs, on which a wrong answer or a false alarm is a failure."""

import re

import pytest


@pytest.mark.parametrize(
    ("file", "k"),
    [
        ("default-method/emb.npy", 3),
        ("easy-topics/emb.npy", 3),
        ("unequal/emb.npy", 3),
        ("stock-answer/answers.npy", 4),
        ("stock-answer/answers.npy", "auto"),
        ("two-centred/scaled.npy", 2),
        ("map-points/umap.csv", 3),
        ("ninety-groups/faces.npy", "auto"),
    ],
)
def test_the_default_is_right(sscomp, cases, file, k):
    result = sscomp("cluster", cases / file, "-k", k, "--labels", (cases / file).with_name("truth.csv"))
    assert "accuracy: 100.00%" in result.stdout
    assert "Warning" not in result.stderr


def test_the_verdict_does_not_depend_on_the_seed(sscomp, cases):
    outputs = [sscomp("cluster", cases / "false-doubt/emb.npy", "-k", 3, "--seed", seed).output for seed in range(4)]
    assert {re.search(r"clusters are (\w+)", output)[1] for output in outputs} == {"clear"}


@pytest.mark.parametrize("name", ["noise", "subspace", "topic"])
def test_one_group_is_one_cluster(sscomp, cases, name):
    assert "No structure was found" in sscomp("cluster", cases / f"one-group/{name}.npy", "-k", "auto").stdout


def test_other_methods_say_that_they_ignore_positions(sscomp, cases):
    arguments = "cluster", cases / "map-points/umap.csv", "-k", 3, "--method"
    assert "only the points' directions" in sscomp(*arguments, "ssc-omp").stderr
    assert "directions" not in sscomp(*arguments, "auto").stderr
