"""What was released keeps working. The files in e3f802f/ were written by that commit: never regenerate them."""

import json
import shutil
from pathlib import Path

import pytest

import sscomp_cli
from sscomp_cli.errors import CollapseWarning, InputError
from tests.examples import read_csv, subspaces
from tests.release.interface import describe

RELEASE = Path(__file__).parent / "e3f802f"
INTERFACE = json.loads((RELEASE / "interface.json").read_text(encoding="utf-8"))


def test_signatures_flags_and_keys_keep_their_places_and_defaults():
    today = describe()
    for name, released in INTERFACE.items():
        assert {key: today[name].get(key) for key in released} == released, name
        assert all(today[name][key][-1] != "required" for key in today[name].keys() - released.keys()), name
    assert issubclass(InputError, ValueError)
    assert issubclass(CollapseWarning, UserWarning)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["SSCOMP", "SSCBP", "LSR", "LRSC", "SCC", "EnSC", "DSSC"])
def test_fitted_attributes(name):
    expected = {"labels_", "representation_", "affinity_", "n_features_in_"}
    expected |= set() if name == "SCC" else {"eigenvalues_", "n_clusters_"}
    expected |= {"n_iter_"} if name in ("SSCBP", "SCC", "EnSC", "DSSC") else set()
    model = getattr(sscomp_cli, name)(3).fit(subspaces()[0])
    assert all(hasattr(model, attribute) for attribute in expected)


def test_a_released_config_gives_the_released_rows(sscomp):
    sscomp("run", RELEASE / "config.yaml", "--out", "today")
    assert "OK: 34 trials" in sscomp("check", RELEASE / "result", "today").stdout
    assert "OK: 34 trials" in sscomp("check", "today", RELEASE / "result").stdout


def test_a_released_folder_is_reported_whole(sscomp):
    shutil.copytree(RELEASE / "result", "old", ignore=shutil.ignore_patterns("summary.csv", "table.*"))
    sscomp("report", "old")
    for name in ("trials.csv", "run.json", "table.md", "table.tex"):
        assert Path("old", name).read_text(encoding="utf-8") == (RELEASE / "result" / name).read_text(encoding="utf-8")
    assert len(read_csv("old/summary.csv")) == len(read_csv(RELEASE / "result" / "summary.csv"))
    assert "A config of release e3f802f" in Path("old/report.html").read_text(encoding="utf-8")
