"""What blocks cost and save where runs come in batches, and how often an A/B test with a ramp is wrong.

python examples/benchmarks/batches.py [development | held-out | ramp] [--studies N]

The simulators are those of the audit. A shift has twice the sd of the median alternative's noise. Run the held-out
simulators only on a finished method.
"""

import argparse
import itertools
import warnings
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pandas as pd
from loky import ProcessPoolExecutor
from printing import print_table
from savings import ONE_THREAD

import bayes_rs as brs

VALUES = 2000


class Design(NamedTuple):
    levels: tuple
    has_parameters: bool
    batch: int
    batches: int


DESIGNS = {
    "10 labels, 4 batches of 20": Design((10,), False, 20, 4),
    "12 labels, 5 batches of 16": Design((4, 3), False, 16, 5),
    "25 labels, 12 batches of 8": Design((5, 5), False, 8, 12),
    "a grid of 64, 6 batches of 12": Design((4, 4, 4), True, 12, 6),
}
# By column: whether the study has blocks, and the sd of the shifts in multiples of the noise's.
BENCHES = {"steady": (False, 0), "steady, blocks": (True, 0), "shifts, blocks": (True, 2), "shifts": (False, 2)}


def losses(group, name, number):
    """On each bench, in multiples of the median alternative's loss."""
    simulators, design = import_module(f"auditing.{group.replace('-', '_')}").SIMULATORS, DESIGNS[name]
    simulator, rng = simulators[number % len(simulators)], np.random.default_rng([number, *design.levels])
    points = np.array([*itertools.product(*(np.linspace(0, 1, count) for count in design.levels))])
    table = simulator(points := rng.permutation(points), rng, VALUES)
    truth, shifts = table.mean(axis=1), np.median(table.std(axis=1)) * rng.normal(size=design.batches)
    alternatives = {i: dict(zip("abc", point, strict=False)) for i, point in enumerate(points.tolist())}
    row = {"design": name, "simulator": simulator.__name__}
    for bench, (blocks, size) in BENCHES.items():

        def simulate(trial, size=size):
            return table[trial.alternative, trial.seed % VALUES] + size * shifts[trial.id // design.batch]

        given = alternatives if design.has_parameters else list(alternatives)
        study = brs.Study(given, {"y": "min"}, blocks=blocks, seed=number)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            choice = study.run(simulate, design.batch * design.batches, batch=design.batch).best()
        row[bench] = (truth[choice] - truth.min()) / ((np.median(truth) - truth.min()) or 1.0)
    return row


def ratio_of(table, bench):
    """To the steady bench, with its standard error."""
    if not table.steady.any():
        return "no loss to compare with"
    ratio = table[bench].mean() / table.steady.mean()
    return f"{ratio:.2f} ± {(table[bench] - ratio * table.steady).sem() / table.steady.mean():.2f}"


def print_losses(table):
    others = list(BENCHES)[1:]
    for by in ("design", "simulator"):
        parts = [*table.groupby(by, sort=False), ("all", table)]
        rows = ([name, f"{own.steady.mean():.3f}", *(ratio_of(own, each) for each in others)] for name, own in parts)
        print_table("The loss on a steady bench without blocks, and the others' ratios to it", [by, *BENCHES], rows)


def ramp(visits, rise, number):
    """For each way to analyse two weeks of identical variants, the chance that it gives to B's being better."""
    rng, days = np.random.default_rng([number, visits]), np.arange(14)
    share = np.linspace(0.05, 0.8, len(days))
    n = rng.poisson(visits * np.r_[1 - share, share]) + 1
    orders = rng.binomial(n, np.tile(0.04 * (1 + rise * days / days.max()), 2))
    rows = pd.DataFrame({"alternative": np.repeat(["A", "B"], len(days)), "block": np.tile(days, 2)})
    counts, totals = rows.assign(n=n, rate=orders / n), rows.assign(orders=orders, visits=n)
    ratio = {"rate": brs.Attribute("max", of="orders / visits")}
    studies = {
        "counts, blocks": (brs.Study(["A", "B"], {"rate": "max"}, blocks=True, seed=0), counts),
        "ratio, blocks": (brs.Study(["A", "B"], ratio, blocks=True, seed=0), totals),
        "ratio, Paired": (
            brs.Study(["A", "B"], ratio, crn=True, belief=brs.beliefs.Paired(), seed=0),
            totals.rename(columns={"block": "replication"}),
        ),
        "ratio, no blocks": (brs.Study(["A", "B"], ratio, seed=0), totals.drop(columns="block")),
    }
    for study, table in studies.values():
        (study.add_summary if "n" in table else study.add)(table)
    chances = {name: study.result().summary().p_best["B"] for name, (study, _) in studies.items()}
    return {"visits a day": visits, "rise": rise} | chances


def print_ramps(table):
    called = (table.set_index(["visits a day", "rise"]) >= 0.95).groupby(["visits a day", "rise"]).mean()
    rows = ([f"{visits:,}", f"{rise:.0%}", *map("{:.1%}".format, row)] for (visits, rise), row in called.iterrows())
    print_table("How often B is called better, at 95%", ["visits a day", "rise of the rate", *called], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("group", nargs="?", choices=["development", "held-out", "ramp"], default="development")
    parser.add_argument("--studies", type=int, default=600, help="for each row")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    numbers = range(arguments.studies)
    with ProcessPoolExecutor(arguments.workers, env=ONE_THREAD) as executor:
        if arguments.group == "ramp":
            cases = itertools.product([500, 1_000_000], [0.0, 0.1, 1.0], numbers)
            print_ramps(pd.DataFrame(executor.map(ramp, *zip(*cases, strict=True), chunksize=20)))
        else:
            cases = itertools.product([arguments.group], DESIGNS, numbers)
            print_losses(pd.DataFrame(executor.map(losses, *zip(*cases, strict=True), chunksize=20)))


if __name__ == "__main__":
    main()
