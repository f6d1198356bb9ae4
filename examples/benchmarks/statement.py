"""How often the printed statement of confidence is true when a budget ends a study, for docs/benchmarks.md.

python examples/benchmarks/statement.py --repeats 30
"""

import argparse
from functools import partial

import numpy as np
from loky import ProcessPoolExecutor
from printing import print_table
from zoo.held_out import CASES

import bayes_rs as brs
from bayes_rs._decision import decision_of
from bayes_rs._display import assurance_of

RUNS_EACH = (5, 25)


def once(name, runs_each, seed):
    case = CASES[name]
    order = np.random.default_rng(seed).permutation(len(case.truth)).tolist()
    study = brs.Study(order, case.attributes, case.preferences, crn=case.shared, seed=seed)
    result = study.run(lambda t: case.simulate(t.alternative, t.rng), runs_each * len(order), progress=False)
    stated = assurance_of(decision_of(result))
    return stated.chance, case.truth.max() - case.truth[result.best()] <= stated.tolerance


def rows(executor, repeats):
    for runs_each in RUNS_EACH:
        found = {name: np.mean([*executor.map(partial(once, name, runs_each), range(repeats))], 0) for name in CASES}
        (stated, true), worst = np.mean(list(found.values()), axis=0), min(found, key=lambda name: found[name][1])
        yield [runs_each, f"{stated:.1%}", f"{true:.1%}", f"{found[worst][1]:.0%} ({worst})"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=30)
    repeats = parser.parse_args().repeats
    with ProcessPoolExecutor(env={"OMP_NUM_THREADS": "1"}) as executor:
        print_table(f"{repeats} repeats", ["runs for each", "stated", "true", "worst"], rows(executor, repeats))
