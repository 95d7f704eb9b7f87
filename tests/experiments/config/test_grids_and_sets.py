import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sscomp_cli.datasets.files import Files
from sscomp_cli.errors import InputError
from sscomp_cli.experiments.results.folder import read_results
from sscomp_cli.reporting.contest.ranking import cliques
from sscomp_cli.reporting.contest.statistics import holm, paired, sets_needed
from sscomp_cli.reporting.figures import style
from tests.examples import SMALL_CONFIG, read_csv, subspaces, timeless_rows, write

HEAD = SMALL_CONFIG.partition("methods:")[0]
SETS = "dataset: {name: files, path: sets}\ntrials: 2\njobs: 1\n"


def save_sets(count):
    Path("sets").mkdir(exist_ok=True)
    for i in range(count):
        points, truth = subspaces(dim=2 + i % 4, ambient=9, each=15 + i, noise=0.2, seed=i)
        np.savez(f"sets/s{i}.npz", X=points, y=truth)


def test_a_grid_gives_the_rows_of_separate_entries(sscomp, request):
    grids = "{name: ssc-omp, grid: {k_max: [2, 3], noise: [0, 0.3]}}, {name: lsr, grid: {alpha: [0.01, 10]}}"
    sscomp("run", write("grid.yaml", f"{HEAD}methods: [{grids}]"))
    request.getfixturevalue("no_figures")
    sscomp("run", write("one.yaml", HEAD + "methods: [{name: ssc-omp, k_max: 2, dataset: {noise: 0.3}}]"))
    trials, summary = (pd.read_csv(f"runs/grid/{name}.csv") for name in ("trials", "summary"))
    assert (len(trials), len(summary), set(trials.method)) == (24, 12, {"ssc-omp", "lsr"})
    assert set(summary.alpha.dropna()) == {0.01, 10}
    chosen, alone = trials[(trials.k_max == 2) & (trials.noise == 0.3)], pd.read_csv("runs/one/trials.csv")
    assert chosen[["error_pct", "accuracy_pct"]].values.tolist() == alone[["error_pct", "accuracy_pct"]].values.tolist()
    assert Path("runs/grid/grid.png").exists()
    sscomp("check", "runs/grid", "runs/grid")


def test_a_grid_can_grow_but_nothing_else_may_change(sscomp, no_figures):
    def run(entry, *arguments, **options):
        return sscomp("run", write("c.yaml", f"{HEAD}methods: [{entry}]"), *arguments, **options).stderr

    run("{name: ssc-omp, grid: {k_max: [2]}}")
    assert "4 of 8 trials are already" in run("{name: ssc-omp, grid: {k_max: [2, 3]}}")
    assert "tol was 0.001, now 0.1" in run("{name: ssc-omp, tol: 0.1, grid: {k_max: [4]}}", status=2)
    run("{name: ssc-omp, tol: 0.1, grid: {k_max: [4]}}", "--fresh", "--methods", "ssc-omp")
    assert {row["k_max"] for row in timeless_rows("runs/c")} == {"4"}


def test_the_data_sets_grid_reaches_added_methods_and_odd_keys_keep_their_columns(sscomp, no_figures):
    write("mine.py", "def f(X, **any):\n    return X @ X.T\n")
    head = HEAD.replace("ambient_dim: 7", "grid: [{noise: [0, 0.5]}, {ambient_dim: [8]}]")
    config = write("c.yaml", head + "methods: [{name: 'mine.py:f', grid: {size: [-1], 'a,b': ['=x', null]}}]")
    for _ in range(2):
        sscomp("run", config, "--allow-code", "--methods", "mine.py:f,kmeans", "--sizes", "45", "--trials", "1")
        rows = timeless_rows("runs/c")
        assert [(row["noise"], row["ambient_dim"]) for row in rows[6:]] == [("0", ""), ("0.5", ""), ("", "8")]
        assert [(row["size"], row["grid.size"], row["a,b"]) for row in rows[:6:3]] == [
            ("45", "-1", t) for t in ("'=x", "null")
        ]


def exact_wilcoxon(differences):
    ranks = np.argsort(np.argsort(np.abs(differences))) + 1
    sums = np.array(list(itertools.product([0, 1], repeat=len(ranks)))) @ ranks
    return min(1, 2 * min((sums <= ranks[differences > 0].sum()).mean(), (sums >= ranks[differences > 0].sum()).mean()))


def test_ranks_and_tests_equal_an_independent_computation(sscomp):
    save_sets(9)
    methods = "methods: [lsr, kmeans, {name: ssc-omp, grid: {k_max: [2, 3, 6]}}]"
    output = sscomp("run", write("c.yaml", SETS + methods)).stdout
    trials, names = pd.read_csv("runs/c/trials.csv"), [f"s{i}" for i in range(9)]
    by_k = trials.pivot_table("accuracy_pct", "dataset", "k_max")
    table = trials.pivot_table("accuracy_pct", "dataset", "method")
    table["ssc-omp"] = [by_k.loc[name, by_k.drop(name).mean().idxmax()] for name in names]
    ranks = pd.read_csv("runs/c/ranks.csv", index_col="method").loc[table.columns]
    assert ranks.mean_rank.tolist() == pytest.approx(stats.rankdata(-table.round(6), axis=1).mean(axis=0))
    assert ranks.mean_accuracy_pct.tolist() == pytest.approx(table.mean().tolist())
    assert ranks.best_by_labels_pct["ssc-omp"] == pytest.approx(by_k.max(axis=1).mean())
    assert ranks.best_by_labels_pct["ssc-omp"] > ranks.mean_accuracy_pct["ssc-omp"] + 0.1
    pairs = pd.read_csv("runs/c/pairs.csv").sort_values("p_wilcoxon")
    gaps = [(table[row.method] - table[row.other]).values for row in pairs.itertuples()]
    assert pairs.wins.tolist() == [(gap > 0).sum() for gap in gaps]
    assert pairs.p_wilcoxon.tolist() == pytest.approx([exact_wilcoxon(gap) for gap in gaps])
    assert pairs.p_holm.tolist() == pytest.approx(
        np.maximum.accumulate(pairs.p_wilcoxon.values * [3, 2, 1]).clip(max=1).tolist()
    )
    assert "chosen by labels" in output
    assert "too few" not in output
    assert all(Path(f"runs/c/{name}.png").exists() for name in ("ranks", "sets", "grid"))


def test_an_unreadable_file_is_reported_and_more_files_can_join(sscomp, no_figures):
    save_sets(2)
    write("sets/README.md", "Notes")
    write("sets/torn.npz", "PK")
    write("sets/s0.csv", "a,b\n1,2\n3,5\n")
    result = sscomp("run", write("c.yaml", SETS + "methods: [lsr, kmeans]"), status=1)
    assert "too few sets" in result.stdout
    assert set(json.loads(Path("runs/c/run.json").read_text())["unreadable"]) == {"torn", "s0.csv"}
    assert str(Path.cwd()) not in Path("runs/c/run.json").read_text()
    Path("sets/torn.npz").unlink()
    np.savez("sets/new.npz", **dict(zip("Xy", subspaces(), strict=True)))
    assert "8 of 12 trials are already" in sscomp("run", "c.yaml", status=1).stderr
    np.savez("sets/s1.npz", **dict(zip("Xy", subspaces(), strict=True)))
    assert "s1 checksum" in sscomp("run", "c.yaml", status=2).stderr


def test_one_of_many_files_is_read_for_each_draw_and_may_not_change(tmp_path):
    points, truth = subspaces()
    np.savez(tmp_path / "a.npz", X=points, y=truth)
    member, rng = Files(path=str(tmp_path)).sets()["a"], np.random.default_rng(0)
    assert member.shape(len(points)) == (*points.shape, 3)
    assert np.array_equal(member.draw(len(points), rng)[0], points)
    np.savez(tmp_path / "a.npz", X=points[:-1], y=truth[:-1])
    with pytest.raises(InputError, match="changed during the run"):
        member.draw(len(points), rng)


@pytest.mark.parametrize("path", ["'sets/s[01].npz'", "[sets/s0.npz, 'sets/*1.npz']"])
def test_patterns_and_lists(sscomp, no_figures, path):
    save_sets(3)
    sscomp("run", write("c.yaml", SETS.replace("sets}", f"{path}}}") + "methods: [lsr]"))
    assert {row["dataset"] for row in read_csv("runs/c/trials.csv")} == {"s0", "s1"}


def test_a_method_that_fails_somewhere_is_not_ranked_on_other_sets_than_the_rest(sscomp, no_figures):
    save_sets(3)
    write("mine.py", "def f(X):\n    assert len(X) > 45\n    return X @ X.T\ndef g(X):\n    1 / 0\n")
    result = sscomp("run", write("c.yaml", SETS + "methods: [lsr]"), "--methods", "lsr,mine.py:f,mine.py:g", status=1)
    assert "the 2 of 3 sets" in result.stdout
    assert {row["method"] for row in read_csv("runs/c/ranks.csv")} == {"lsr", "mine.py:f"}


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8), st.floats(0.001, 0.9))
def test_holm_rejects_what_the_step_down_procedure_does(p_values, level):
    ordered = sorted(p_values)
    n_rejected = next((i for i, p in enumerate(ordered) if p * (len(ordered) - i) > level), len(ordered))
    assert sum(p <= level for p in holm(p_values)) == n_rejected


@pytest.mark.parametrize("n_tests", [1, 3, 28])
def test_the_sets_needed_are_those_with_which_a_clean_sweep_counts(n_tests):
    needed = sets_needed(n_tests)
    fewer, enough = (n_tests * paired(np.arange(1.0, n + 1), np.zeros(n)).p_wilcoxon for n in (needed - 1, needed))
    assert enough < 0.05 <= fewer


def test_bars_join_only_methods_that_no_test_tells_apart():
    pairs = [
        {"method": a, "other": b, "p_holm": a + b not in ("ac", "ad", "ae", "be", "ce", "de")}
        for a, b in itertools.combinations("abcde", 2)
    ]
    assert cliques(list("abcde"), pairs) == [(0, 1), (1, 3)]


def test_a_method_keeps_its_look_whatever_else_is_drawn(sscomp, no_figures):
    config = write("c.yaml", SMALL_CONFIG.replace("trials: 2", "trials: 1\ntuned: true"))
    mine, looks = "sklearn.cluster:KMeans", []
    for i, methods in enumerate([f"lsr,{mine}", f"sklearn.cluster:Birch,ssc-omp,{mine},lsr"]):
        assert "tuned on these labels" in sscomp("run", config, "--methods", methods, "--out", i).stdout
        results = read_results(Path(str(i)))
        looks.append(style.styles(results, ["lsr", mine]))
        assert mine not in results.record.tuned
    assert looks[0] == looks[1]
    assert looks[0][mine]["color"] not in style.COLOURS
