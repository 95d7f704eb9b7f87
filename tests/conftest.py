import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings

from sscomp_cli.cli import main
from sscomp_cli.datasets import DOWNLOADS
from sscomp_cli.system.folders import cache_folder, data_folder
from tests.examples import installed_chromium

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _offline_with_a_private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SSCOMP_OFFLINE", "1")
        patch.setenv("SSCOMP_DATA", str(data_folder().absolute()))
        patch.setenv("NUMBA_CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR") or str(cache_folder() / "kernels"))
        patch.setenv("SSCOMP_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("no_proxy", "*")
        yield


@pytest.fixture(scope="session")
def authors():
    """Outputs of the original MATLAB programs on small generated inputs."""
    return dict(np.load(Path(__file__).parent / "reference" / "authors_outputs.npz"))


@pytest.fixture
def real_data():
    """Returns where a real data set is. Without it the test skips, or fails if SSCOMP_REQUIRE_DATA is set."""

    def locate(name):
        path = DOWNLOADS[name].locate()
        if path:
            return path
        stop = pytest.fail if os.environ.get("SSCOMP_REQUIRE_DATA") else pytest.skip
        return stop(f"needs the real {name} data in SSCOMP_DATA (see docs/reproducing.md and docs/architecture.md)")

    return locate


@pytest.fixture
def no_data(tmp_path, monkeypatch):
    monkeypatch.setenv("SSCOMP_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("SSCOMP_CACHE", str(tmp_path / "cache"))
    return tmp_path / "data"


@pytest.fixture
def no_figures(monkeypatch):
    """They take most of a small run's time."""
    monkeypatch.setattr("sscomp_cli.reporting.figures.experiment.draw_all", lambda summary: {})


@pytest.fixture
def sscomp(tmp_path, monkeypatch):
    """Runs the command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=installed_chromium())


@pytest.fixture
def octave():
    """Without GNU Octave the test skips. CI, which requires the real data, requires this too."""
    if not shutil.which("octave"):
        stop = pytest.fail if os.environ.get("SSCOMP_REQUIRE_DATA") else pytest.skip
        stop("needs GNU Octave on the PATH")
