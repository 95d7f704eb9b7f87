import os
import subprocess
import sys
from pathlib import Path

from tests.examples import ROOT, needs_posix, write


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
