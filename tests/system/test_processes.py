"""Forks, threads, limits and damaged caches, each in a real process with two threads."""

import os
import subprocess
import sys

import pytest

from sscomp_cli import SSCOMP
from sscomp_cli.errors import InputError
from sscomp_cli.system import memory
from tests.examples import ROOT, subspaces

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, and a limit on address space")
TWO_THREADS = {"OMP_NUM_THREADS": "2", "PYTHONPATH": str(ROOT)}
FITS = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from sscomp_cli.methods import build
from tests.examples import subspaces

points = subspaces(each=200)[0]

def fit(name):
    return build(name, {"n_clusters": 3, "random_state": 0}).fit(points).predict(points).tolist()

names = ["ssc-omp", "kmeans", "lsr"]
expected, before = list(map(fit, names)), threadpool_info()
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map_async(fit, names).get(60) == expected
with ThreadPoolExecutor(4) as pool:
    assert list(pool.map(fit, names * 4)) == expected * 4
assert threadpool_info() == before
"""


@needs_linux
def test_fits_work_after_a_fork_and_on_threads_and_leave_blas_as_it_was():
    outcome = subprocess.run([sys.executable, "-c", FITS], env=os.environ | TWO_THREADS, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr


LATER_LIMITS = """
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from threadpoolctl import threadpool_info, threadpool_limits
from sscomp_cli import SSCOMP
from sscomp_cli.system.threads import limit_threads, single_threaded
from tests.examples import subspaces

def limits():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

def limits_within(count):
    with threadpool_limits(count):
        return limits()

def hold(entered, leave):
    with single_threaded():
        entered.set()
        leave.wait(30)

other = ThreadPoolExecutor(1)  # its thread stays alive, and so could keep the control
limit_threads(2)
assert other.submit(limits_within, 1).result() == {1}, "after limit_threads"
fit = SSCOMP(3).fit
fit(subspaces(each=200)[0])
assert other.submit(limits_within, 1).result() == {1}, "after a fit in the main thread"
other.submit(fit, subspaces(each=200)[0]).result()
assert limits_within(1) == {1}, "after a fit in another thread"

entered, leave = Event(), Event()
with single_threaded():
    held = other.submit(hold, entered, leave)
    entered.wait(30)
leave.set()
held.result()
assert limits() == {2}, "after one thread set the limit and another lifted it"
"""


def test_a_fit_leaves_every_thread_free_to_set_limits():
    script = [sys.executable, "-c", LATER_LIMITS]
    outcome = subprocess.run(script, env=os.environ | TWO_THREADS, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr


@needs_linux
@pytest.mark.parametrize("kilobytes", [300_000, 700_000])
def test_too_little_address_space_is_refused_before_anything_loads(tmp_path, kilobytes):
    command = ["sh", "-c", f'ulimit -v {kilobytes}; exec "$@"', "sh", sys.executable, "-m", "sscomp_cli", "cluster"]
    outcome = subprocess.run([*command, ROOT / "examples/points.csv", "-k", "3"], cwd=tmp_path, capture_output=True)
    assert (outcome.returncode, b"ulimit -v" in outcome.stderr) == (2, True)


@pytest.mark.parametrize(("room", "message"), [(10**4, "SSCOMP needs about"), (10**8, "ulimit -v")])
def test_a_method_with_linear_memory_checks_it_too(monkeypatch, room, message):
    monkeypatch.setattr(memory, "_address_room", lambda: [room])
    with pytest.raises(InputError, match=message):
        SSCOMP(3).fit(subspaces()[0])
