"""What workers, trials in flight and a stored study cost and gain, and what kills do to it.

python examples/benchmarks/long_studies.py [workers] [flight] [reopen] [coordinator] [kills] [--runs 1000]
"""

import argparse
import sqlite3
import tempfile
import time
from collections import deque
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_rs as brs

# Figure 1 of Frazier and Kazachkov (2011): 20 alternatives, noise of variance 1, 5 weight vectors.
SIZE = 20
ATTRIBUTES = dict.fromkeys(["x", "y"], brs.Attribute(worst=0, best=1))
ANGLES = np.linspace(0, np.pi / 2, 5)
WEIGHTS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


def figure_1(seed=0, **options):
    belief, preferences = brs.beliefs.NormalGamma(variance=1), brs.preferences.Discrete(WEIGHTS)
    return brs.Study(range(SIZE), ATTRIBUTES, preferences, belief=belief, initial=5, seed=seed, **options)


def free(trial):
    """A simulator that takes no time to speak of."""
    return {"x": trial.seed % 1009 / 300, "y": trial.seed % 1013 / 300}


def busy(trial):
    """Holds a core, and the interpreter, for 50 ms of processor time."""
    end = time.thread_time() + 0.05
    while time.thread_time() < end:
        pass
    return free(trial)


def seconds(function, *args, **kwargs):
    start = time.perf_counter()
    function(*args, **kwargs)
    return time.perf_counter() - start


def workers(folder, runs):
    one, two = (seconds(figure_1().run, busy, 400, workers=count, progress=False) for count in (1, 2))
    print(f"400 trials of 50 ms, start-up included: one worker {one:.1f} s, two {two:.1f} s")
    print(f"  speed-up {one / two:.2f} (target: 1.8 or more)")


def loss(seed, in_flight, budget=1000):
    """With `in_flight` trials out at all times and the oldest told first. A seed fixes the means and the noise."""
    rng = np.random.default_rng(seed)
    means, noise = rng.standard_normal((SIZE, 2)), rng.standard_normal((SIZE, budget, 2))
    study = figure_1(seed)
    out = deque(study.ask_batch(in_flight))
    for told in range(1, budget + 1):
        trial = out.popleft()
        x, y = means[trial.alternative] + noise[trial.alternative, trial.replication]
        study.tell(trial, {"x": x, "y": y})
        if told + len(out) < budget:
            out.append(study.ask())
    utility, chosen = means @ WEIGHTS.T, (study.state.mu.values @ WEIGHTS.T).argmax(axis=0)
    return np.mean(utility.max(axis=0) - utility[chosen, range(len(WEIGHTS))])


def flight(folder, runs):
    serial, parallel = (np.array([loss(seed, count) for seed in range(runs)]) for count in (1, 32))
    ratio = parallel.mean() / serial.mean()
    # The delta method, for paired runs.
    error = np.std(parallel - ratio * serial, ddof=1) / np.sqrt(runs) / serial.mean()
    print(f"Loss at 1,000 observations, {runs:,} paired runs, with standard errors:")
    for name, losses in (("serial", serial), ("32 in flight", parallel)):
        print(f"  {name} {losses.mean():.5f} ± {losses.std(ddof=1) / np.sqrt(runs):.5f}")
    print(f"  ratio {ratio:.2f} ± {error:.2f} (target: 1.3 or less)")


def reopen(folder, runs, count=100_000):
    path, values = folder / "large.db", np.random.default_rng(0).standard_normal((2, count))
    figure_1(path=path).add(pd.DataFrame({"alternative": np.arange(count) % SIZE, "x": values[0], "y": values[1]}))

    def plain():
        with closing(sqlite3.connect(path)) as connection:
            return pd.read_sql("SELECT * FROM observations", connection)

    ours, theirs = np.median([(seconds(lambda: brs.load(path).state), seconds(plain)) for _ in range(7)], axis=0)
    print(f"{count:,} observations: load and fit {ours * 1e3:.0f} ms, pandas.read_sql {theirs * 1e3:.0f} ms")
    print(f"  ratio {ours / theirs:.2f} (target: 3 or less)")


def coordinator(folder, runs):
    from distributed import Client

    def report(name, trials, study, **options):
        start = time.process_time()
        elapsed = seconds(study.run, free, trials, progress=False, **options)
        print(f"  {name}: {elapsed / trials * 1e6:,.0f} µs ({(time.process_time() - start) / trials * 1e6:,.0f} µs)")

    print("Time per trial with a simulator that takes none (and the coordinator's processor time):")
    report("in memory, equal allocation", 20_000, figure_1(policy=brs.policies.Equal()))
    report("in memory, knowledge gradient", 20_000, figure_1())
    report("on disk", 500, figure_1(path=folder / "serial.db"))
    report("in memory, two workers", 5000, figure_1(), workers=2)
    report("on disk, two workers", 1000, figure_1(path=folder / "workers.db"), workers=2)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        figure_1().run(free, 100, executor=client, progress=False)
        report("on disk, Dask with 16 in flight", 500, figure_1(path=folder / "dask.db"), executor=client, workers=16)


def kills(folder, runs):
    import kills  # It imports only on Unix.

    kills.measure(folder, runs)


def main():
    benchmarks = {function.__name__: function for function in (workers, flight, reopen, coordinator, kills)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(benchmarks)}; by default all")
    parser.add_argument("--runs", type=int, default=1000, help="paired runs for 'flight', and kills for 'kills'")
    arguments = parser.parse_args()
    if strange := set(arguments.names) - set(benchmarks):
        parser.error(f"unknown benchmark {strange.pop()!r}")
    figure_1().run(free, 200, progress=False)  # Loads the compiled kernels.
    # Not in the system's temporary folder, which may be in memory.
    with tempfile.TemporaryDirectory(dir=".") as folder:
        for name in arguments.names or benchmarks:
            benchmarks[name](Path(folder), arguments.runs)


if __name__ == "__main__":
    main()
