"""The benchmark of runs saved, on a table small enough to make here."""

import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[2] / "examples" / "benchmarks"


@pytest.fixture
def savings(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    tabulate = import_module("simulators.tabulate")
    monkeypatch.setattr(tabulate, "CACHE", tmp_path)
    rates = np.arange(1.0, 7.0)
    runs = np.column_stack([6 / rates, rates])[:, None] + np.random.default_rng(0).normal(size=(6, 50, 2))
    tabulate.save("queue", runs, [{"rate": rate} for rate in rates], {"sojourn": "min", "cost": "min"})
    yield import_module("savings")
    import_module("simulators.problems")._load.cache_clear()


def test_the_script_prints_its_tables(savings, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["savings.py", "queue", "--repeats", "2", "--workers", "1"])
    savings.main()
    printed = capsys.readouterr().out
    assert "| queue | separate | default | 48 |" in printed
    assert "| development, 1 of 11 | shared | papers | 8 each |" in printed


def test_runs_needed_inverts_the_curve_and_marks_its_ends(savings):
    equal = savings.equal
    curve = np.where(equal.LADDER <= 512, 1 / equal.LADDER, 0)
    assert equal.runs_needed(curve, 0.01) == (pytest.approx(100), "")
    assert equal.runs_needed(curve, 0) == (512, ">")
    assert equal.runs_needed(curve, 2) == (1, "<")
