import pytest

from benchmarks import __main__ as command
from benchmarks.known_misses import KNOWN_MISSES
from benchmarks.timing import Result
from sscomp_cli.errors import InputError


def run_with(monkeypatch, capsys, group):
    monkeypatch.setitem(KNOWN_MISSES, "slow", 3)
    monkeypatch.setitem(KNOWN_MISSES, "inexact", 80)
    monkeypatch.setitem(command.GROUPS, "mine", group)
    status = command.main(["mine"])
    return status, capsys.readouterr()


@pytest.mark.parametrize(
    ("result", "status", "verdict"),
    [
        (Result("other", "", 1.9, "≤", 2), 0, "| ≤ 2× | met |"),
        (Result("other", "", 2.1, "≤", 2), 1, "| ≤ 2× | MISSED, and fails |"),
        (Result("slow", "", 1.9, "≤", 2), 0, "| ≤ 2× | met |"),
        (Result("slow", "", 2.9, "≤", 2), 0, "| ≤ 2× | MISSED, as known; would fail past 3× |"),
        (Result("slow", "", 3.1, "≤", 2), 1, "| ≤ 2× | MISSED, and fails: past the known 3× |"),
        (Result("inexact", "", 80.2, "≥", 82, "%"), 0, "| ≥ 82% | MISSED, as known; would fail past 80% |"),
        (Result("inexact", "", 79.9, "≥", 82, "%"), 1, "| ≥ 82% | MISSED, and fails: past the known 80% |"),
        (Result("inexact", "", float("nan"), "≥", 82, "%"), 1, "MISSED, and fails"),
    ],
)
def test_a_known_miss_stays_visible_and_fails_only_if_it_grows(result, status, verdict, monkeypatch, capsys):
    found, printed = run_with(monkeypatch, capsys, lambda: [result])
    assert found == status
    assert verdict in printed.out


def test_the_last_line_counts_the_misses(monkeypatch, capsys):
    results = [Result("slow", "", value, "≤", 2) for value in (1, 1, 1, 2.5, 2.5, 4)]
    _, printed = run_with(monkeypatch, capsys, lambda: results)
    assert printed.out.splitlines()[-1] == "Targets: 3 met, 2 missed as known, 1 failed."


def test_a_group_that_cannot_run_fails(monkeypatch, capsys):
    def without_data():
        raise InputError("There is no data.")

    status, printed = run_with(monkeypatch, capsys, without_data)
    assert status == 1
    assert "mine could not run: There is no data." in printed.err
