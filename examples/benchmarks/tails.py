"""Studies of percentiles, tail means, spreads and ratios, stopped at 95%: are they right, and do they save runs?"""

import argparse
import re
import time

import numpy as np
from printing import print_table
from statistics_zoo import DEVELOPMENT, HELD_OUT
from threadpoolctl import threadpool_limits

import bayes_rs as brs

CASES, BUDGET = DEVELOPMENT | HELD_OUT, 40_000
# The truth is the statistic of this many values, or of this many runs if they give lists.
VALUES, RUNS = 200_000, 20_000


def truth(case):
    """By alternative, the statistic and the mean of the first output, from NumPy alone."""
    found = []
    for i in range(case.count):
        rng = np.random.default_rng(0)
        runs = [case.run(rng, i) for _ in range(RUNS if np.size(case.run(rng, i)["y"]) > 10 else VALUES)]
        y = np.concatenate([np.ravel(run["y"]) for run in runs])
        kind, level = re.match(r"(cvar|p|median|sd|P|)([\d.]*)", case.of).groups()
        if kind == "cvar":
            worst = np.sort(y)[:: 1 if case.direction == "max" else -1]
            value = worst[: round(len(y) * (1 - float(level) / 100))].mean()
        elif kind == "P":
            value = np.mean(y > float(case.of[:-1].split(">")[1]))
        elif kind:
            value = y.std() if kind == "sd" else np.percentile(y, float(level or 50))
        else:
            value = y.sum() / sum(np.sum(run["x"]) for run in runs)
        found.append((value, y.mean() if kind else y.sum() / len(runs)))
    return np.transpose(found)


def once(case, values, seed, policy):
    """The runs, whether the choice is right, whether its interval holds, and the seconds."""
    start, attribute = time.process_time(), brs.Attribute(case.direction, of=case.of)
    study = brs.Study(range(case.count), {"goal": attribute}, policy=policy, crn=case.shared, seed=seed)
    stop = brs.stop.Confidence(0.95, case.tolerance)
    result = study.run(lambda trial: case.run(trial.rng, trial.alternative), BUDGET, stop=stop, progress=False)
    row, best = result.summary().loc[result.best()], getattr(values, case.direction)()
    is_right, holds = abs(values[row.name] - best) <= case.tolerance, row.goal_low <= values[row.name] <= row.goal_high
    return len(study.observations), is_right, holds, time.process_time() - start


def rows(names, repeats, equal_repeats):
    for name in names:
        case = CASES[name]
        values, means = truth(case)
        by_mean = getattr(means, f"arg{case.direction}")()
        if abs(values[by_mean] - getattr(values, case.direction)()) <= case.tolerance:
            raise ValueError(f"In {name}, the best mean is not a wrong choice: {values}, {means}.")
        runs, right, holds, seconds = np.transpose([once(case, values, seed, None) for seed in range(repeats)])
        equal = np.mean([once(case, values, seed, brs.policies.Equal())[0] for seed in range(equal_repeats)])
        lists = "lists" if np.ndim(case.run(np.random.default_rng(0), 0)["y"]) else "single"
        yield [
            *(name, case.of, lists + ", shared seeds" * case.shared, case.count),
            *(
                f"{right.mean():.0%}",
                f"{holds.mean():.0%}",
                f"{runs.mean():,.0f} ± {runs.std(ddof=1) / repeats**0.5:,.0f}",
            ),
            *(f"{runs.mean() / equal:.2f}", f"{np.median(seconds):.1f}"),
        ]


if __name__ == "__main__":
    halves = {"development": DEVELOPMENT, "held-out": HELD_OUT}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=[*halves, *CASES])
    parser.add_argument("--repeats", type=int, default=60)
    parser.add_argument("--equal-repeats", type=int, default=20)
    arguments = parser.parse_args()
    names = [name for given in arguments.names for name in halves.get(given, [given])]
    header = [
        "problem",
        "statistic",
        "values",
        "alternatives",
        "right",
        "interval holds",
        "runs",
        "of equal's",
        "seconds",
    ]
    with threadpool_limits(1):
        print_table(f"{arguments.repeats} repeats", header, rows(names, arguments.repeats, arguments.equal_repeats))
