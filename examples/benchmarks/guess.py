"""What a guess saves when it is a real cheap model or an earlier study, and what it costs when it is wrong.

python examples/benchmarks/guess.py [development | held-out | fresh] [--studies N] [--labels]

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
# The runs of last year's study, and the alternatives that are kept if they are bare labels.
EARLIER_RUNS, LABELS = 240, 15
# A study without a guess goes further, to find the runs at which it catches up.
LONGER = (15, *BUDGETS, 240, 480)


def confidently_wrong(guess, rng):
    """Narrow ranges about the guesses of other alternatives."""
    return [(each - 1e-3, each + 1e-3) for each in rng.permutation(guess)]


GUESSES = {
    "none": None,
    "real": lambda guess, rng: guess,
    "shuffled": lambda guess, rng: rng.permutation(guess),
    "reversed": lambda guess, rng: np.sort(guess)[::-1][guess.argsort().argsort()],
    "confidently wrong": confidently_wrong,
}


def run(study, table, budget):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return study.run(lambda trial: table[trial.alternative, trial.seed % RUNS], budget)


def one_problem(group, name, as_labels, kinds, number):
    """A row for each kind of guess and budget."""
    simulator = getattr(import_module(f"guessing.{group.replace('-', '_')}"), name)
    points, table, known = simulator(rng := np.random.default_rng(number), RUNS)
    alternatives = {i: {f"x{j}": x for j, x in enumerate(point)} for i, point in enumerate(points.tolist())}
    if as_labels:
        kept = rng.choice(len(points), LABELS, replace=False)
        alternatives, table, known = list(range(LABELS)), table[kept], known[kept]
    truth, earlier = table.mean(axis=1), None
    losses = 100 * (truth - truth.min()) / (np.median(truth) - truth.min())
    if known.ndim == 2:  # They are last year's runs.
        earlier = run(brs.Study(alternatives, {"cost": "min"}, seed=number + 10**6), known, EARLIER_RUNS)
        known = earlier.summary().cost_mean.sort_index().to_numpy()
    rows = [(name, "real, trusted alone", budget, losses[known.argmin()]) for budget in BUDGETS]
    for kind in kinds:
        guess = GUESSES[kind] and dict(enumerate(GUESSES[kind](known, rng)))
        guess = earlier if earlier and kind == "real" else guess
        study = brs.Study(alternatives, {"cost": "min"}, guess=guess, seed=number)
        rows += [(name, kind, each, losses[run(study, table, each).best()]) for each in (BUDGETS if guess else LONGER)]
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
    parser.add_argument("group", nargs="?", choices=["development", "held-out", "fresh"], default="development")
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--guesses", nargs="+", choices=GUESSES, default=list(GUESSES))
    parser.add_argument("--labels", action="store_true", help="give the alternatives without their parameters")
    parser.add_argument("--save", metavar="CSV", help="where to write each study's losses")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    names = [each.__name__ for each in import_module(f"guessing.{arguments.group.replace('-', '_')}").SIMULATORS]
    cases = itertools.product(
        [arguments.group], names, [arguments.labels], [arguments.guesses], range(arguments.studies)
    )
    with ProcessPoolExecutor(arguments.workers, env=ONE_THREAD) as executor:
        rows = itertools.chain(*executor.map(one_problem, *zip(*cases, strict=True)))
    table = pd.DataFrame(rows, columns=["simulator", "guess", "budget", "loss"])
    if arguments.save:
        table.to_csv(arguments.save, index=False)
    print_table("The loss", ["simulator", "guess", *(f"{each} runs" for each in BUDGETS), "factor"], rows_of(table))


if __name__ == "__main__":
    main()
