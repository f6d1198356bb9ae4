"""What a guess saves when it is a real cheap model, and what it costs when it is wrong.

python examples/benchmarks/guess.py [development] [--studies N] [--labels]

The loss is a percentage of the median alternative's. The factor is the runs that a study without a guess needs for the
same loss, over the runs with it, as a geometric mean over the budgets.
"""

import argparse
import itertools
import warnings
from importlib import import_module

import numpy as np
import pandas as pd
from loky import ProcessPoolExecutor
from printing import print_table
from savings import ONE_THREAD

import bayes_rs as brs

RUNS, BUDGETS = 2000, (30, 60, 120)
# A study without a guess goes further, to find the runs at which it catches up.
LONGER = (15, *BUDGETS, 240, 480)


def confidently_wrong(guess, rng):
    """Narrow ranges about the guesses of other alternatives."""
    return [(each - 1e-3, each + 1e-3) for each in rng.permutation(guess)]


GUESSES = {
    "none": None,
    "cheap model": lambda guess, rng: guess,
    "shuffled": lambda guess, rng: rng.permutation(guess),
    "reversed": lambda guess, rng: np.sort(guess)[::-1][guess.argsort().argsort()],
    "confidently wrong": confidently_wrong,
}


def one_problem(group, name, as_labels, kinds, number):
    """A row for each kind of guess and budget."""
    simulator = getattr(import_module(f"guessing.{group.replace('-', '_')}"), name)
    points, table, cheap = simulator(rng := np.random.default_rng(number), RUNS)
    truth = table.mean(axis=1)
    losses = 100 * (truth - truth.min()) / (np.median(truth) - truth.min())
    alternatives = {i: {f"x{j}": x for j, x in enumerate(point)} for i, point in enumerate(points.tolist())}
    rows = [(name, "cheap model alone", budget, losses[cheap.argmin()]) for budget in BUDGETS]
    for kind in kinds:
        guess = GUESSES[kind] and dict(enumerate(GUESSES[kind](cheap, rng)))
        study = brs.Study(list(alternatives) if as_labels else alternatives, {"cost": "min"}, guess=guess, seed=number)
        for budget in BUDGETS if guess else LONGER:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                best = study.run(lambda trial: table[trial.alternative, trial.seed % RUNS], budget).best()
            rows.append((name, kind, budget, losses[best]))
    return rows


def factor(losses, without):
    """Beyond the ends of the curve `without` a guess, it is that of the nearer end."""
    curve = np.log(np.minimum.accumulate(without.to_numpy()) + 1e-9)
    needed = np.interp(-np.log(losses.to_numpy() + 1e-9), -curve, np.log(without.index))
    return float(np.exp(np.mean(needed - np.log(losses.index))))


def rows_of(table):
    for (name, kind), own in table.groupby(["simulator", "guess"], sort=False):
        losses, without = own.groupby("budget").loss, table.query("simulator == @name and guess == 'none'")
        cells = [f"{losses.mean()[budget]:.1f} ± {losses.sem()[budget]:.1f}" for budget in BUDGETS]
        is_study = kind in GUESSES and GUESSES[kind] and len(without)
        saved = f"{factor(losses.mean(), without.groupby('budget').loss.mean()):.2f}" if is_study else ""
        yield [name, kind, *cells, saved]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("group", nargs="?", choices=["development"], default="development")
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--guesses", nargs="+", choices=GUESSES, default=list(GUESSES))
    parser.add_argument("--labels", action="store_true", help="give the alternatives without their parameters")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    names = [each.__name__ for each in import_module(f"guessing.{arguments.group.replace('-', '_')}").SIMULATORS]
    cases = itertools.product(
        [arguments.group], names, [arguments.labels], [arguments.guesses], range(arguments.studies)
    )
    with ProcessPoolExecutor(arguments.workers, env=ONE_THREAD) as executor:
        rows = itertools.chain(*executor.map(one_problem, *zip(*cases, strict=True)))
    table = pd.DataFrame(rows, columns=["simulator", "guess", "budget", "loss"])
    print_table("The loss", ["simulator", "guess", *(f"{each} runs" for each in BUDGETS), "factor"], rows_of(table))


if __name__ == "__main__":
    main()
