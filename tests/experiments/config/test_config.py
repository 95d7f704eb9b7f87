from pathlib import Path

import pytest

from sscomp_cli.errors import InputError
from sscomp_cli.experiments.config.experiment import load_experiment, shipped_configs
from tests.examples import SMALL_CONFIG, write

LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize("name", shipped_configs())
def test_shipped_configs_are_valid_and_a_dry_run_needs_no_data(name, sscomp, no_data, tmp_path):
    assert "trials would run" in sscomp("run", name, "--dry-run").stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("k_max: 3", "grid: {kmax: [1]}", r"kmax: unknown key. Did you mean 'k_max'"),
        ("k_max: 3", "grid: {k_max: 3}", r"grid.k_max: expected a list"),
        ("k_max: 3", "grid: {k_max: [3, 0]}", r"k_max must be"),
        ("k_max: 3", "k_max: 3, grid: {k_max: [4]}", r"the grid has this key too"),
        (
            "k_max: 3",
            "grid: {" + ", ".join(f"{key}: {list(range(100))}" for key in "abcde") + "}",
            r"10,000,000,000 set",
        ),
        ("ambient_dim: 7", "grid: {ambient_dim: [7, 2]}", r"cannot exceed ambient_dim"),
        ("trials: 2", "trails: 2", r"trails: unknown key. Did you mean 'trials'"),
        ("k_max", "kmax", r"methods\[0\].kmax: unknown key. Did you mean 'k_max'"),
        ("ambient_dim", "ambient", r"dataset.ambient: unknown key. Did you mean 'ambient_dim'"),
        ("name: lsr", "name: lrs", r"methods\[1\]: there is no method 'lrs'"),
        ("name: synthetic", "name: mnsit", r"dataset.name: .*Did you mean 'mnist'"),
        ("trials: 2", "trials: 2\ntrials: 3", r"line 5: duplicate key 'trials', first given on line 4"),
        ("trials: 2", "trials: 0", r"trials: .*greater than or equal to 1"),
        ("trials: 2", "trials: !!int 2.5", r"invalid literal"),
        ("trials: 2", "trials: !!int 1e999999999", r"invalid literal"),
        ("trials: 2", "trials: yes", r"trials: .*integer"),
        ("k_max: 3", "k_max: -1", r"methods\[0\]: k_max must be"),
        ("k_max: 3", "n_clusters: 3", r"n_clusters: this comes from the number of classes"),
        ("[45, 90]", "[45, 91]", r"sizes: .*multiple of 3"),
        ("[45, 90]", "[45, x]", r"sizes\[1\]"),
        ("[45, 90]", "[45, 3000000]", r"lsr at size 3000000 .*N × N.*ssc-omp"),
        ("sizes: [45, 90]", "", r"sizes: this key is required"),
        ("name: lsr", "name: ssc-omp", r"listed twice.*label"),
        ("ambient_dim: 7}", "ambient_dim: 7, noise: 0.1}\ntheory: true", r"theory: .*noiseless"),
        ("ambient_dim: 7", "ambient_dim: 2", r"cannot exceed ambient_dim"),
        ("  - {name: lsr", "\t- {name: lsr", r"line 8: .*spaces, not tabs"),
        ("trials: 2", "trials: !!python/object/apply:os.getcwd []", r"line 4: could not determine a constructor"),
        ("trials: 2", "trials: " + "[" * 5000, r"nesting is deeper"),
        ("trials: 2", "trials: &a [*a]", r"contains itself"),
        ("trials: 2", LAUGHS, r"aliases are expanded"),
        ("trials: 2", "#" * 2**20, r"over 1 MB"),
        (SMALL_CONFIG, "", r"a config is a mapping"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_the_file_and_the_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"(?i)mine\.yaml.*{message}"):
        load_experiment(write(tmp_path / "mine.yaml", SMALL_CONFIG.replace(old, new)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    path = tmp_path / "mine.yaml"
    path.write_bytes(f"title: Données\t# a remark\n{SMALL_CONFIG}".replace("\n", "\r\n").encode(encoding))
    experiment = load_experiment(path)
    assert experiment.title == "Données"
    assert experiment.entries[0].parameters["tol"] == 0.001


def test_a_count_may_have_an_exponent(tmp_path):
    path = write(tmp_path / "mine.yaml", SMALL_CONFIG.replace("[45, 90]", "[9e1, 3E+2]"))
    assert load_experiment(path).sizes == (90, 300)


def test_a_sweep_with_merge_keys_and_selection(tmp_path):
    sweep = "  - &a {name: scc, label: a, subspace_dim: 2}\n  - {<<: *a, label: b, subspace_dim: 010}\n"
    path = write(tmp_path / "mine.yaml", SMALL_CONFIG.replace("dim: 7", "dim: 12") + sweep)
    assert [e.parameters["subspace_dim"] for e in load_experiment(path, only=["scc"]).entries] == [2, 10]
    assert [e.label for e in load_experiment(path, only=["b", "lsr"]).entries] == ["lsr", "b"]
    assert [e.label for e in load_experiment(path, only=["ensc", "lsr"]).entries] == ["lsr", "ensc"]
    with pytest.raises(InputError, match=r"no method 'enss'. Did you mean 'ensc'"):
        load_experiment(path, only=["enss"])


def test_a_guessed_code_page_is_never_silent(sscomp):
    Path("c.yaml").write_bytes(f"title: Данные\n{SMALL_CONFIG}".encode("cp1251"))
    assert "read as Windows-1252" in sscomp("run", "c.yaml", "--dry-run").stderr
    Path("c.yaml").write_bytes(b"# \n# \x90\n" + SMALL_CONFIG.encode())
    assert "line 2: there is a control character" in sscomp("run", "c.yaml", status=2).stderr
