"""Machines unlike this one, through mocks."""

import os
import shutil
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

from sscomp_cli.experiments.execution import pools
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.system import memory, notices, replacing, threads
from tests.examples import ROOT

CGROUPS = {
    "0::/slurm/job/step": {
        "slurm/job/memory.max": "1000",
        "slurm/job/memory.current": "500",
        "slurm/job/memory.stat": "anon 300\ninactive_file 150\nactive_file 50",
        "slurm/job/step/memory.max": "max",
    },
    "3:cpu:/other\n2:memory:/slurm/job": {
        "memory/memory.limit_in_bytes": str(2**63),
        "memory/slurm/job/memory.limit_in_bytes": "1000",
        "memory/slurm/job/memory.usage_in_bytes": "500",
        "memory/slurm/job/memory.stat": "total_inactive_file 200",
    },
    "2:memory:/docker/seen-from-outside": {"memory/memory.limit_in_bytes": "700"},
}


@pytest.mark.parametrize("own", CGROUPS)
def test_memory_follows_the_processs_own_cgroup(own, tmp_path, monkeypatch):
    for name, text in (CGROUPS[own] | {"own": own}).items():
        replacing.write_text(tmp_path / name, text + "\n")
    monkeypatch.setattr(memory, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "CGROUP_ROOT", tmp_path)
    assert memory.available_memory() == 700


def test_memory_respects_the_address_space_limit(monkeypatch):
    resource = pytest.importorskip("resource", reason="Windows has no such limit")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (5000, 5000))
    monkeypatch.setattr(memory.psutil.Process, "memory_info", lambda _: SimpleNamespace(vms=4300))
    assert memory.available_memory() == 700


def test_caps_hold_where_no_blas_can_be_seen(monkeypatch):
    monkeypatch.setattr(threads, "_libraries", lambda: ThreadpoolController().select(user_api="none"))
    monkeypatch.setattr(threads.joblib, "cpu_count", lambda: 8)
    monkeypatch.setattr(os, "environ", {})
    assert threads.thread_count() == 8
    assert map_threads(lambda start, stop: threads.thread_count(), 4, 1) == [1] * 4
    with threads.children_limited(3):
        assert (threads.thread_count(), os.environ["VECLIB_MAXIMUM_THREADS"]) == (3, "3")
    assert not os.environ
    with threadpool_limits():
        threads.limit_threads(2)
    assert threads.thread_count() == 2


def test_overlapping_fits_restore_blas_and_keep_their_own_warnings():
    before = threadpool_info()
    entered = threading.Event()
    left = threading.Event()
    collected = []

    def other_fit():
        with threads.single_threaded(), notices.collecting() as theirs:
            entered.set()
            left.wait(10)
            notices.warn("theirs")
        collected.extend(theirs)

    with threads.single_threaded(), notices.collecting() as ours:
        thread = threading.Thread(target=other_fit)
        thread.start()
        entered.wait(10)
        notices.warn("ours")
    left.set()
    thread.join()
    assert [notice.message for notice in ours + collected] == ["ours", "theirs"]
    assert threadpool_info() == before


class FakeMkl:
    """As in MKL, each thread has a limit of its own."""

    user_api = "blas"
    internal_api = "mkl"
    threading_layer = "intel"
    prefix = "libmkl_rt"
    filepath = "libmkl_rt.so"

    def __init__(self):
        self.local = threading.local()

    @property
    def num_threads(self):
        return getattr(self.local, "limit", 4)

    def set_num_threads(self, limit):
        self.local.limit = limit

    def info(self, **_):
        return {"user_api": "blas", "filepath": self.filepath, "num_threads": self.num_threads}


def test_every_worker_thread_keeps_mkl_to_one_core_and_the_callers_limit_comes_back(monkeypatch):
    mkl = FakeMkl()
    libraries = ThreadpoolController().select(user_api="none")
    libraries.lib_controllers.append(mkl)
    monkeypatch.setattr(threads, "_libraries", lambda: libraries)
    monkeypatch.setattr(threads.joblib, "cpu_count", lambda: 8)
    mkl.set_num_threads(3)
    assert threads.thread_count() == 3
    assert map_threads(lambda start, stop: mkl.num_threads, 6, 1) == [1] * 6
    assert mkl.num_threads == 3


def test_windows_gets_a_retry_and_at_most_61_workers(tmp_path, monkeypatch):
    refusals = [PermissionError] * 2
    replace = os.replace

    def busy(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", busy)
    replacing.write_text(tmp_path / "a", "text")
    assert ((tmp_path / "a").read_text(), refusals) == ("text", [])
    monkeypatch.setattr(pools, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(pools, "ProcessPool", lambda jobs: jobs)
    assert pools.local_pool(128, 1000) == 61


def test_the_kernel_cache_follows_all_the_solvers_source_and_is_optional(tmp_path):
    shutil.copytree(ROOT / "sscomp_cli", tmp_path / "sscomp_cli", ignore=shutil.ignore_patterns("__pycache__"))
    script = "import numpy; from sscomp_cli.search.screening import peak; print(peak(numpy.float32([1, -2])))"

    def run(cache):
        environment = os.environ | {"SSCOMP_CACHE": str(tmp_path / cache), "NUMBA_CACHE_DIR": ""}
        output = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True)
        assert output.stdout.strip() == b"2.0", output.stderr
        return len(list(tmp_path.rglob("*.nbi")))

    assert run("sscomp_cli/errors.py/unwritable") == 0
    assert run("cache") == 1
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")  # as a crash leaves it
    assert run("cache") == 1
    with (tmp_path / "sscomp_cli/search/tree.py").open("a") as file:
        file.write("# changed")
    assert run("cache") == len(list(tmp_path.glob("cache/kernels/*"))) == 2
