"""How long `bayes-rs analyze` takes on a million rows, against `pandas.read_csv` on the same file."""

import contextlib
import io
import json
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_rs._cli import main

ROWS, REPEATS = 1_000_000, 3


def _tables() -> dict[str, tuple[pd.DataFrame, list[str]]]:
    """By name, a table of 20 alternatives and the flags that name them."""
    rng = np.random.default_rng(0)
    nurses, doctors = rng.integers(2, 7, ROWS), rng.integers(1, 5, ROWS)
    values = {
        "wait": rng.normal(120 / nurses + 40 / doctors, 10).round(3),
        "cost": rng.normal(300 * nurses + 800 * doctors, 100).round(2),
    }
    labels = np.array([f"design {i}" for i in range(20)])[(nurses - 2) * 4 + doctors - 1]
    labelled = pd.DataFrame({"alternative": labels, **values})
    factors = pd.DataFrame({"nurses": nurses, "doctors": doctors, **values})
    return {
        "analyze a million rows": (labelled, []),
        "analyze a million rows, two label columns": (factors, ["--by", "nurses", "--by", "doctors"]),
        "analyze a million rows, empty cells": (labelled.assign(wait=labelled.wait.mask(rng.random(ROWS) < 0.01)), []),
    }


def _analyze(path: Path, flags: list[str]) -> None:
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.redirect_stderr(io.StringIO()) as errors:
        status = main(["analyze", str(path), *flags, "--min", "wait", "--min", "cost", "--next", "10", "--json"])
    if status or sum(row["n"] for row in json.loads(output.getvalue())["alternatives"]) != ROWS:
        raise RuntimeError(f"analyze did not count every row. {errors.getvalue()}")


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure() -> list[tuple[str, float, float]]:
    """For each table: its name, the seconds of analyze and those of read_csv. The best of three after a warm-up."""
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs.csv")
        for name, (table, flags) in _tables().items():
            table.to_csv(path, index=False)
            works = partial(_analyze, path, flags), partial(pd.read_csv, path)
            ours, baseline = np.min([[_seconds(work) for work in works] for _ in range(1 + REPEATS)][1:], axis=0)
            figures.append((name, float(ours), float(baseline)))
        return [*figures, _varieties(path)]


def _varieties(path: Path) -> tuple[str, float, float]:
    rng, variety = np.random.default_rng(0), np.repeat(np.arange(800), 4)
    block = np.concatenate([rng.choice(100, 4, replace=False) for _ in range(800)])
    harvest = rng.normal(0, 1, 800)[variety] + rng.normal(10, 3, 100)[block] + rng.normal(0, 1, len(block))
    pd.DataFrame({"variety": variety, "block": block, "harvest": harvest}).to_csv(path, index=False)
    flags = ["analyze", str(path), "--by", "variety", "--max", "harvest", "--paired-by", "block"]
    with contextlib.redirect_stdout(io.StringIO()):
        start = time.perf_counter()
        if main(flags):
            raise RuntimeError("analyze failed on the varieties.")
        ours = time.perf_counter() - start
    dummies = np.hstack([np.eye(800)[variety], np.eye(100)[block]])
    return "analyze 800 varieties in 100 blocks; a dense regression", ours, _seconds(lambda: np.linalg.pinv(dummies))


if __name__ == "__main__":
    for name, ours, baseline in measure():
        print(f"{name}: {ours:.2f} s beside {baseline:.2f} s, ratio {ours / baseline:.1f}")
