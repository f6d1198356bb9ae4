"""How many times fewer runs a study needs than equal allocation, on real simulators.

python examples/benchmarks/savings.py [development | frozen | held-out | PROBLEM ...] [--repeats 200] [--budget 270 540]

It prints the tables of "Runs saved" in docs/benchmarks.md. First tabulate the simulators with simulators/tabulate.py.
Run the frozen and held-out groups only on a finished method.
"""

import argparse
import itertools
import time
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import loky
import numpy as np
from printing import print_table
from simulators import equal
from simulators.problems import HALVES, RUNS_EACH, draw
from threadpoolctl import threadpool_limits

import bayes_rs as brs

# Arguments of Study.
METHODS = {
    "default": {},
    "papers": {"belief": brs.beliefs.NormalWishart(), "policy": brs.policies.KnowledgeGradient()},
}
HALF_OF = {name: half for half, names in HALVES.items() for name in names}
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")


class Score(NamedTuple):
    loss: float  # true best utility less that of the choice, averaged over the weights
    stated: float  # result.pcs()
    realised: float  # share of the weights under which the choice is a true best
    seconds: float  # of CPU


class Factor(NamedTuple):
    value: float
    bound: str  # ">" or "<" if the truth lies beyond the value, "~" if it is made of both kinds

    def __str__(self):
        return f"{self.bound}{self.value:.{2 if self.value < 1 else 1}f}"


def run_study(name, options, shared, seed, budget=None):
    """One repeat of the problem `name`, with `options` for Study. The budget is 8 runs an alternative by default."""
    problem = draw(name, seed)
    start = time.process_time()
    study = brs.Study(problem.alternatives, problem.attributes, problem.preferences, crn=shared, seed=seed, **options)
    result = study.run(problem.simulate, budget or RUNS_EACH * len(problem.runs), progress=False)
    stated, seconds = result.pcs(), time.process_time() - start
    losses = problem.losses([result.best(weights) for weights in problem.weights.tolist()])
    return Score(float(losses.mean()), stated, float(np.mean(losses <= 1e-12)), seconds)


def run_studies(name, options, shared, seeds, budget=None, workers=1):
    """A Score whose fields are arrays over the seeds."""
    one = partial(run_study, name, options, shared, budget=budget)
    if workers == 1:
        with threadpool_limits(1):
            scores = list(map(one, seeds))
    else:
        scores = list(loky.get_reusable_executor(workers, env=ONE_THREAD).map(one, seeds))
    return Score(*np.transpose(scores))


def factor(name, shared, loss, budget=None):
    """The runs that equal allocation needs to reach `loss` with the same kind of seeds, over the budget."""
    runs, bound = equal.runs_needed(equal.losses(name, shared), loss)
    return Factor(runs / (budget / len(draw(name, 0).runs) if budget else RUNS_EACH), bound)


def problem_rows(names, arguments, summary):
    """Yields rows as they finish, and gathers in `summary` what the second table needs."""
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.repeats)
    for name, kind, method, budget in itertools.product(names, arguments.seeds, arguments.methods, arguments.budget):
        shared = kind == "shared"
        scores = run_studies(name, METHODS[method], shared, seeds, budget, arguments.workers)
        loss, error = scores.loss.mean(), scores.loss.std(ddof=1) / np.sqrt(len(seeds))
        saved, low, high = (factor(name, shared, each, budget) for each in (loss, loss + error, loss - error))
        stated, realised = 100 * scores.stated.mean(), 100 * scores.realised.mean()
        summary[HALF_OF[name], kind, method, budget].append((name, saved, stated - realised))
        yield [
            *(name, kind, method, budget or RUNS_EACH * len(draw(name, 0).runs)),
            f"{1000 * loss:.3f} ± {1000 * error:.3f}",
            f"{saved} ({low} to {high})",
            f"{stated:.1f}%",
            f"{realised:.1f}%",
            # The median leaves out compiling, which each process does once.
            f"{np.median(scores.seconds):.2f}",
        ]


def summary_rows(summary):
    for (half, kind, method, budget), rows in summary.items():
        names, factors, excess = zip(*rows, strict=True)
        values, bounds = [each.value for each in factors], "".join({each.bound for each in factors})
        worst, boldest = np.argmin(values), np.argmax(excess)
        yield [
            half if len(names) == len(HALVES[half]) else f"{half}, {len(names)} of {len(HALVES[half])}",
            *(kind, method, budget or f"{RUNS_EACH} each"),
            Factor(np.exp(np.log(values).mean()), bounds if len(bounds) < 2 else "~"),
            f"{factors[worst]} ({names[worst]})",
            f"{np.mean(excess):+.1f}",
            f"{excess[boldest]:+.1f} ({names[boldest]})",
        ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", default=["development"], help=", ".join([*HALVES, *HALF_OF]))
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--seeds", nargs="+", choices=["separate", "shared"], default=["separate", "shared"])
    parser.add_argument("--budget", nargs="+", type=int, default=[None], help="runs in all; else 8 an alternative")
    parser.add_argument("--workers", type=int, default=loky.cpu_count())
    arguments = parser.parse_args()
    names = list(dict.fromkeys(name for given in arguments.problems for name in HALVES.get(given, [given])))
    if strange := set(names) - set(HALF_OF):
        parser.error(f"no such problem: {', '.join(sorted(strange))}")
    if arguments.repeats < 2:
        parser.error("a standard error needs at least 2 repeats")
    try:
        for name in names:
            draw(name, 0)
    except FileNotFoundError as error:
        parser.exit(1, f"{error}\n")

    summary, study = defaultdict(list), ["seeds", "method", "runs"]
    print_table(
        f"Loss in thousandths, and the factor of runs saved over equal allocation, {arguments.repeats:,} repeats",
        ["problem", *study, "loss", "factor (± 1 standard error)", "stated pcs", "realised", "seconds"],
        problem_rows(names, arguments, summary),
    )
    print_table(
        "Factors over the problems, and stated less realised pcs in points",
        ["half", *study, "geometric mean", "worst factor", "stated less realised", "worst"],
        summary_rows(summary),
    )


if __name__ == "__main__":
    main()
