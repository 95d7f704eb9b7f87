"""What other systems need, as far as this one can tell."""

import os
import ssl
import subprocess
import sys
import tomllib
import urllib.error

import pytest
from packaging.requirements import Requirement

from sscomp_cli.datasets import download
from sscomp_cli.datasets.yaleb import YALEB
from sscomp_cli.errors import MissingDataError
from tests.examples import ROOT, installed_chromium


@pytest.mark.parametrize(("system", "machine"), [("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "x86_64")])
def test_only_an_intel_mac_is_held_to_the_last_numba_with_wheels_for_it(system, machine):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    platform = {"sys_platform": system, "platform_machine": machine}
    numba = [each for each in map(Requirement, project["dependencies"]) if each.name == "numba"]
    rules = [each.specifier for each in numba if not each.marker or each.marker.evaluate(platform)]
    assert all("0.62.1" in rule for rule in rules)
    assert all("0.63.0" in rule for rule in rules) != (
        platform == {"sys_platform": "darwin", "platform_machine": "x86_64"}
    )


@pytest.mark.parametrize(
    ("system", "reason", "hint"),
    [
        ("darwin", ssl.SSLCertVerificationError("no issuer"), "Install Certificates.command"),
        ("linux", ssl.SSLCertVerificationError("no issuer"), "SSL_CERT_FILE"),
        ("darwin", OSError("no route"), r"\(no route\)$"),
    ],
)
def test_a_certificate_error_has_its_hint(monkeypatch, system, reason, hint):
    def fail(*_, **__):
        raise urllib.error.URLError(reason)

    monkeypatch.setattr("urllib.request.urlopen", fail)
    monkeypatch.setattr(sys, "platform", system)
    with pytest.raises(MissingDataError, match=hint):
        download.download("https://127.0.0.1/file")


def test_the_faces_dead_home_is_neither_tried_nor_recommended():
    assert not any(source.startswith("http://vision.ucsd.edu") for source in YALEB.sources)
    assert YALEB.sources[0].startswith("https://web.archive.org/")


@pytest.mark.parametrize(("own", "expected"), [({}, "1"), ({"VECLIB_MAXIMUM_THREADS": "3"}, "3")])
def test_the_command_gives_accelerate_its_limit_before_numpy_loads(own, expected):
    script = (
        "import os, sys; from sscomp_cli.cli import main\n"
        "def tell(event, names):\n"
        "    if event == 'import' and names[0] == 'numpy':\n"
        "        print(os.environ.get('VECLIB_MAXIMUM_THREADS'), flush=True); os._exit(0)\n"
        "sys.addaudithook(tell); main(['cluster', 'absent.csv', '-k', '2'])"
    )
    others = {name: value for name, value in os.environ.items() if name != "VECLIB_MAXIMUM_THREADS"}
    environment = others | {"OMP_NUM_THREADS": "1"} | own
    assert subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).strip() == expected


@pytest.mark.parametrize(("path", "expected"), [("/snap/bin/chromium", None), (None, None), ("/usr/bin/chromium",) * 2])
def test_the_browser_tests_pass_over_a_snap(monkeypatch, path, expected):
    monkeypatch.setattr("shutil.which", lambda _: path)
    assert installed_chromium() == expected
