"""Every speed and size figure of docs/benchmarks.md, each beside its baseline in the same run.

python examples/benchmarks/speed.py [ROW ...]

The peers are no dependencies: rows that need ``sim-tools==1.3.0`` or ``botorch`` say so if it is missing.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import speed_analyze
import speed_discrete
from printing import print_table
from scipy.special import ndtr

import bayes_rs as brs

IDENTITY = brs.Attribute(worst=0, best=1)
FIRST_STUDY = """
import bayes_rs as brs
study = brs.Study(brs.grid(x=range(12)), {"a": "min", "b": "max"}, seed=1)
print(study.run(lambda trial: dict(zip("ab", trial.rng.normal(trial.params["x"], 3, 2))), 120))
"""
LARGE_STUDY = """
import resource, sys, time, numpy as np, bayes_rs as brs
def job(count):
    rng = np.random.default_rng(0)
    means = rng.standard_normal((count, 4))
    study = brs.Study(range(count), dict.fromkeys("abcd", "max"), seed=1)
    study.run(lambda t: dict(zip("abcd", rng.normal(means[t.alternative]))), 5 * count + int(sys.argv[2])).summary()
job(20)
start = time.process_time()
job(int(sys.argv[1]))
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""
LARGE_PROCESS = """
import resource, sys, time, numpy as np, bayes_rs as brs
def simulate(trial):
    x, y = trial.params.values()
    return {"a": trial.rng.normal(x * (2 - x) - y / 3, 0.2), "b": trial.rng.normal(y - x * x, 0.2)}
def job(count):
    grid = brs.grid(x=np.linspace(0, 1, count // 100), y=np.linspace(0, 1, 100))
    study = brs.Study(grid, {"a": "max"}, constraints=["b >= 0"], crn=True, seed=1)
    study.run(simulate, 1000 if count > 300 else 50).summary()
job(300)
start = time.process_time()
job(int(sys.argv[1]))
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def fastest(*works, rounds=3):
    """Each one's best time, taking turns so that all meet the same machine. The first round warms up."""
    return np.min([[seconds(work) for work in works] for _ in range(rounds + 1)][1:], axis=0)


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, env=os.environ | environment, check=True, capture_output=True, text=True).stdout


def sampled_study(count, attributes, preferences=None, **options):
    """A study past its first stage, and a function that takes it one step further."""
    rng, names = np.random.default_rng(0), "abcde"[:attributes]
    means = rng.standard_normal((count, attributes))
    study = brs.Study(range(count), dict.fromkeys(names, IDENTITY), preferences, seed=1, **options)

    def simulate(trial):
        return dict(zip(names, rng.normal(means[trial.alternative]), strict=True))

    def step():
        trial = study.ask()
        study.tell(trial, simulate(trial))
        return trial.alternative

    study.run(simulate, 5 * count + 20, progress=False)
    return study, step


def ocba():
    from sim_tools.ovs.fixed_budget import OCBA

    rng = np.random.default_rng(0)

    class Model:
        def register_observer(self, observer):
            self.observer = observer

        def simulate(self, design):
            self.observer.feedback(self, design, rng.normal(design, 6))

    for count in (10, 100, 1000):
        # The first stage is cheap for both, so it is taken off.
        def ours(steps, count=count):
            study = brs.Study(range(count), {"y": "min"}, policy=brs.policies.OCBA(increment=1), seed=1)
            study.run(lambda trial: rng.normal(trial.alternative, 6), 5 * count + steps, progress=False)

        def theirs(steps, count=count):
            OCBA(Model(), count, 5 * count + steps, delta=1).solve()

        times = fastest(*(lambda f=f, steps=steps: f(steps) for f in (ours, theirs) for steps in (5001, 1)))
        yield f"OCBA, {count:,} alternatives; sim-tools", (times[0] - times[1]) / 5000, (times[2] - times[3]) / 5000


def gradient():
    weights = np.random.default_rng(0).dirichlet(np.ones(3), 256)
    study, step = sampled_study(10_000, 3, brs.preferences.Discrete(weights), belief=brs.beliefs.NormalGamma())

    def equation_5(mu, variance, n):
        utility = mu @ weights.T
        second, first = np.partition(utility, -2, axis=0)[-2:]
        sd = np.sqrt(variance / (n * (n + 1)) @ weights.T**2)
        z = -np.abs(utility - np.where(utility == first, second, first)) / sd
        return (sd * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))).mean(axis=1).argmax()

    times = []
    for _ in range(30):
        state, start = study.state, time.perf_counter()
        expected = equation_5(state.mu.values, state.sigma.values**2, state.n.values)
        times.append(time.perf_counter() - start)
        if step() != expected:
            raise RuntimeError("The compiled search chose otherwise than equation 5.")
    ours = seconds(lambda: [step() for _ in range(1000)]) / 1000
    yield "knowledge gradient, 10,000 alternatives, 256 weights; NumPy", ours, np.median(times)


def fronts():
    def all_pairs(mean, variance):
        lead = mean - mean[:, None]
        weakest = (lead * np.abs(lead) / (variance + variance[:, None])).min(axis=2)
        np.fill_diagonal(weakest, -np.inf)
        return weakest.argmax(axis=1)

    for policy in (brs.policies.MOCBAp(), brs.policies.Shortlist()):
        study, step = sampled_study(1000, 5, policy=policy)
        state = study.state
        times = fastest(step, lambda state=state: all_pairs(state.mu.values, state.sigma.values**2), rounds=20)
        yield f"{type(policy).__name__}, 1,000 alternatives, 5 attributes; all pairs in NumPy", *times


def start_up():
    imports = "import numpy, scipy.special, xarray, numba"
    yield (
        "import and a first study; the imports alone",
        *fastest(lambda: python(FIRST_STUDY), lambda: python(imports), rounds=7),
    )
    with tempfile.TemporaryDirectory() as empty:
        cold, warm = (seconds(lambda: python(FIRST_STUDY, NUMBA_CACHE_DIR=empty)) for _ in range(2))
    yield "the same with compiling, once on a machine; afterwards", cold, warm


def long_log():
    study, step = sampled_study(20, 2, brs.preferences.Sphere(5))

    def stretch():
        return seconds(lambda: [step() for _ in range(10_000)]) / 10_000

    stretch()
    early = min(stretch() for _ in range(3))
    study.add(study.observations.drop(columns="replication").sample(960_000, replace=True, random_state=0))
    yield "a step at a million observations; at 20,000", min(stretch() for _ in range(3)), early


def many_alternatives():
    (small, _), (large, gigabytes) = (
        map(float, python(LARGE_STUDY, str(count), "10000").split()) for count in (100_000, 1_000_000)
    )
    work = "a million alternatives, 4 attributes: first stage, 10,000 steps and a summary"
    yield f"{work}, peak {gigabytes:.2f} GB; 100,000", large, small


def process_study(alternatives, crn):
    def simulate(trial):
        x, y = trial.params.values()
        return {"a": trial.rng.normal(x * (2 - x) - y / 3, 0.2), "b": trial.rng.normal(y - x * x, 0.2)}

    study = brs.Study(
        alternatives, dict.fromkeys("ab", IDENTITY), belief=brs.beliefs.GaussianProcess(), crn=crn, seed=1
    )
    study.run(simulate, 108, progress=False)
    # Refits fall within these steps, so they are counted.
    return study, seconds(lambda: [study.tell(trial := study.ask(), simulate(trial)) for _ in range(200)]) / 200


def correlated():
    import torch
    from botorch import fit_gpytorch_mll
    from botorch.acquisition.multi_objective.parego import qLogNParEGO
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf_discrete
    from gpytorch.mlls import ExactMarginalLogLikelihood

    alternatives = brs.grid(x=np.linspace(0, 1, 9), y=np.linspace(0, 1, 6))
    for crn in (False, True):
        study, ours = process_study(alternatives, crn)
        runs = study.observations[:208]
        choices = torch.tensor([list(params.values()) for params in alternatives.values()], dtype=torch.double)
        x = torch.tensor([list(alternatives[label].values()) for label in runs.alternative], dtype=torch.double)
        with warnings.catch_warnings(action="ignore"):
            model = SingleTaskGP(x, torch.tensor(runs[["a", "b"]].to_numpy()))
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))

            def choose(model=model, x=x, choices=choices):
                return optimize_acqf_discrete(qLogNParEGO(model, x, prune_baseline=True), 1, choices)

            name = f"GaussianProcess step with its refits, 54 alternatives{', shared seeds' * crn}"
            yield f"{name}; a BoTorch choice without its fit", ours, fastest(choose, rounds=5)[0]


def large_process():
    process_study(brs.grid(x=np.linspace(0, 1, 20), y=np.linspace(0, 1, 15)), False)  # Loads the kernels.
    large, small = (
        process_study(brs.grid(x=np.linspace(0, 1, a), y=np.linspace(0, 1, b)), False)[1] for a, b in [(40, 25), (9, 6)]
    )
    yield "GaussianProcess step, 1,000 alternatives; 54", large, small


def many_with_parameters():
    (small, _), (large, gigabytes) = (
        map(float, python(LARGE_PROCESS, str(count)).split()) for count in (10_000, 100_000)
    )
    work = "100,000 alternatives with parameters, shared seeds and a constraint, 1,000 runs and a summary"
    yield f"{work}, peak {gigabytes:.2f} GB; 10,000", large, small


def checks():
    for title, alternatives, each, crn in [
        ("6 alternatives, 300 runs", range(6), 50, False),
        ("the same with shared seeds", range(6), 50, True),
        ("54 alternatives with parameters, 432 runs", brs.grid(x=range(9), y=range(6)), 8, False),
        ("20 alternatives, a million runs", range(20), 50_000, False),
    ]:
        rng, labels, times = np.random.default_rng(0), list(alternatives), []
        rows = np.arange(each * len(labels))
        for _ in range(7 if each < 1000 else 3):
            values = dict(zip("ab", rng.normal(rows % len(labels) / len(labels), 1, (2, len(rows))), strict=True))
            runs = {"alternative": np.array(labels)[rows % len(labels)], "replication": rows // len(labels)}
            study = brs.Study(alternatives, {"a": "min", "b": "max"}, crn=crn, seed=0)
            study.add(pd.DataFrame(runs | values))
            start = time.process_time()
            result = study.result()
            result.summary(), result.subset(), result.pcs()
            middle = time.process_time()
            result.checks()
            times.append((time.process_time() - middle, middle - start))
        yield f"the checks, {title}; the result and its summary", *np.median(times, axis=0)


def forecast():
    def simulate(trial):
        x, y = trial.params.values()
        own = np.random.default_rng(trial.id).normal(size=2)
        return {"a": ((x - 3) ** 2 + (y - 6) ** 2) / 10 + trial.rng.normal() + own[0], "b": x + own[1]}

    def study_of(runs, names, crn):
        study = brs.Study(brs.grid(x=range(10), y=range(10)), dict.fromkeys(names, "min"), crn=crn, seed=1)
        str(study.run(simulate, runs))
        return study

    for title, *kind in [("one attribute", "a", False), ("shared seeds", "a", True), ("two attributes", "ab", False)]:
        for runs in (30, 300):
            times = fastest(
                partial(study_of(runs, *kind).forecast, [100, 400]), partial(study_of, 300, *kind), rounds=2
            )
            yield f"a forecast after {runs} runs of 100 alternatives, {title}; a study of 300 runs", *times


ROWS = {
    "ocba": ocba,
    "gradient": gradient,
    "discrete": speed_discrete.measure,
    "fronts": fronts,
    "start-up": start_up,
    "long-log": long_log,
    "many-alternatives": many_alternatives,
    "correlated": correlated,
    "large-process": large_process,
    "many-with-parameters": many_with_parameters,
    "checks": checks,
    "forecast": forecast,
    "analyze": speed_analyze.measure,
}


def duration(time):
    unit, factor = ("s", 1) if time >= 1 else ("ms", 1e3) if time >= 1e-3 else ("µs", 1e6)
    return f"{factor * time:.3g} {unit}"


def lines(names):
    for name in names:
        try:
            for work, ours, baseline in ROWS[name]():
                ratio = (
                    f"{baseline / ours:.1f} times faster" if ours < baseline else f"{ours / baseline:.2f} times as long"
                )
                yield [work, duration(ours), duration(baseline), ratio]
        except ModuleNotFoundError as error:
            yield [name, "", "", f"not measured: needs {error.name}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; all by default")
    print_table("Speed", ["work; beside", "ours", "beside", "ratio"], lines(parser.parse_args().rows or ROWS))
