"""Running a function with the code of an earlier commit, so that the two can be timed side by side."""

import os
import pickle
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from sscomp_cli.errors import InputError

ROOT = Path(__file__).parents[1]
RELEASES = {"0.3.0": "f0e6ff8", "0.4.0": "1234096"}


@cache
def _checkout(commit: str) -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.run(["git", "archive", commit, "sscomp_cli"], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise InputError(f"This needs a clone whose history has commit {commit}.")
    subprocess.run(["tar", "-x"], cwd=folder.name, input=archive.stdout, check=True)
    return folder


def run(script: str, *arguments: Any, released: bool, version: str = "0.3.0", **variables: str) -> Any:
    """What the script's function `main` returns, in a process of its own, with these environment variables.

    If ``released``, it runs with the code of that ``version``.
    """
    ending = "\nimport pickle, sys\npickle.dump(main(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    done = subprocess.run(
        [sys.executable, "-c", script + ending],
        cwd=_checkout(RELEASES[version]).name if released else ROOT,
        env=os.environ | variables,
        input=pickle.dumps(arguments),
        stdout=subprocess.PIPE,
        check=True,
    )
    return pickle.loads(done.stdout)
