"""Runs needed to choose among the designs of a three-station flow line, and how often the choice is right.

python examples/benchmarks/flow_line.py [20 | 50 ...] [--repeats 100] [--seeds separate shared]

Three stations in series serve at exponential rates that add up to the size, and the second and third have room for as
many jobs between them. The sizes 20 and 50 give 3,249 and 57,624 designs. A default study stops at 95% confidence
that its choice is within 0.1 of the best throughput.
"""

import argparse
import itertools
import time
from functools import cache

import numba
import numpy as np
from printing import print_table
from scipy import sparse
from scipy.sparse.linalg import spsolve
from threadpoolctl import threadpool_limits

import bayes_rs as brs

DISCARDED, TIMED = 2000, 50
TOLERANCE = 0.1
BUDGET = 200_000


@cache
def designs(size):
    return {
        f"{r1} {r2} {size - r1 - r2} / {b2} {size - b2}": {
            "r1": r1,
            "r2": r2,
            "r3": size - r1 - r2,
            "b2": b2,
            "b3": size - b2,
        }
        for r1, r2, b2 in itertools.product(range(1, size), repeat=3)
        if r1 + r2 < size
    }


@numba.njit
def time_per_job(work, r1, r2, r3, b2, b3):
    """`work` is by (job, station). A job leaves once it is served and the next station has room."""
    start = max(b2, b3)
    first, second, third = 0.0, np.zeros(start + len(work)), np.zeros(start + len(work))
    for job in range(len(work)):
        at = start + job
        first = max(first + work[job, 0] / r1, second[at - b2])
        second[at] = max(max(first, second[at - 1]) + work[job, 1] / r2, third[at - b3])
        third[at] = max(second[at], third[at - 1]) + work[job, 2] / r3
    return (third[-1] - third[-1 - TIMED]) / TIMED


def simulate(trial):
    return time_per_job(trial.rng.standard_exponential((DISCARDED + TIMED, 3)), *trial.params.values())


@cache
def throughput(r1, r2, r3, b2, b3):
    """From the Markov chain of the jobs that have finished one station and not the next."""
    i, j = np.divmod(np.arange((b2 + 2) * (b3 + 2)), b3 + 2)
    blocked = j > b3
    moves = [(r1 * (i + blocked <= b2), b3 + 2), (r2 * ((i > 0) & ~blocked), -b3 - 1), (r3 * (j > 0), -1)]
    # By (to, from). The empty line's equation is replaced by one that fixes its weight.
    flows = sparse.dia_array(([rate for rate, _ in moves], [-step for _, step in moves]), (len(i),) * 2, dtype=float)
    flows = (flows - sparse.diags_array(sum(rate for rate, _ in moves).astype(float))).tocsc()
    weights = np.r_[1.0, spsolve(flows[1:, 1:], -flows[1:, [0]].toarray().ravel())]
    return r3 * weights[j > 0].sum() / weights.sum()


@cache
def best_throughput(size):
    """No line is faster than its slowest station, which rules out most designs."""
    best = 0.0
    for design in sorted((tuple(params.values()) for params in designs(size).values()), key=lambda d: -min(d[:3])):
        if min(design[:3]) <= best:
            break
        best = max(best, throughput(*design))
    return best


def once(size, shared, seed):
    """The runs, whether it stopped by confidence, the shortfall in throughput, and the seconds of CPU."""
    best, start = best_throughput(size), time.process_time()
    # The reciprocal of a run's time per job would be a biased throughput, so the study minimises the time.
    study = brs.Study(designs(size), {"time": "min"}, crn=shared, seed=seed)
    stop = brs.stop.Confidence(0.95, tolerance=1 / (best - TOLERANCE) - 1 / best)
    result = study.run(simulate, BUDGET, stop=stop, progress=False)
    shortfall = best - throughput(*designs(size)[result.best()].values())
    return len(study.observations), result.stop_reason == "confidence", shortfall, time.process_time() - start


def rows(arguments):
    for size, kind in itertools.product(arguments.sizes, arguments.seeds):
        seeds = range(arguments.first_seed, arguments.first_seed + arguments.repeats)
        runs, stopped, shortfall, seconds = np.transpose([once(size, kind == "shared", seed) for seed in seeds])
        yield [
            *(f"{len(designs(size)):,}", f"{best_throughput(size):.3f}", kind),
            f"{runs.mean():,.0f} ± {runs.std(ddof=1) / len(runs) ** 0.5:,.0f}",
            f"{runs.max():,.0f}",
            f"{stopped.sum():.0f}",
            f"{(shortfall <= TOLERANCE).sum()}",
            f"{shortfall.max():.3f}",
            f"{np.median(seconds):.1f}",
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sizes", nargs="*", type=int, default=[20, 50])
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", nargs="+", choices=["separate", "shared"], default=["separate", "shared"])
    arguments = parser.parse_args()
    if arguments.repeats < 2:
        parser.error("a standard error needs at least 2 repeats")
    header = ["designs", "best", "seeds", "runs", "most", "stopped", "right", "worst shortfall", "seconds"]
    with threadpool_limits(1):
        print_table(f"The flow line, {arguments.repeats} repeats", header, rows(arguments))
