import os
import shlex
import subprocess
import sys
from pathlib import Path

from sscomp_cli.experiments.config.experiment import find_config, load_experiment
from sscomp_cli.methods import METHODS
from tests.examples import ROOT, needs_posix, write


def test_the_slices_cover_every_stored_result_and_every_method(no_data):
    lines = (ROOT / "scripts" / "check-results.sh").read_text().splitlines()
    covered = {}
    for name, sizes, _, *methods in (shlex.split(line)[1:] for line in lines if line.startswith("slice ")):
        only = methods[0].split(",") if methods else None
        experiment = load_experiment(
            find_config(name), sizes=[int(n) for n in sizes.split(",") if n] or None, only=only
        )
        covered[name] = {entry.name for entry in experiment.entries}
    assert set(covered) == {path.parent.name for path in ROOT.glob("results/*/run.json")}
    assert set().union(*covered.values()) == set(METHODS)
    assert "auto" in covered["field-full"]  # the leaderboard's control


@needs_posix
def test_missing_data_does_not_stop_the_rest(tmp_path, no_data):
    # The real command, but on a slice, which is still compared with results/.
    wrapper = f"""#!/bin/sh
        [ "$1" = run ] && set -- "$@" --sizes 150 --jobs 1
        exec "{sys.executable}" -m sscomp_cli "$@"
    """
    Path(write(tmp_path / "sscomp", wrapper)).chmod(0o755)
    environment = os.environ | {"SSCOMP": str(tmp_path / "sscomp"), "RUNS": str(tmp_path / "runs"), "TRIALS": "1"}
    command = [ROOT / "scripts" / "reproduce.sh", "yaleb", "synthetic"]
    finished = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
    assert finished.returncode == 1
    assert "OK: 2 trials" in finished.stdout
    assert finished.stderr.count("Incomplete:") == 1
    assert "the data set yaleb is missing" in finished.stderr
    assert "Figure 1" in (tmp_path / "runs" / "report.html").read_text(encoding="utf-8")
