"""Loss after chosen and after random comparisons, for docs/benchmarks.md.

Thirty known alternatives lie on the positive unit sphere in four attributes, the true weights are uniform on
the simplex, and the answers are truthful.
"""

import argparse

import numpy as np
from printing import print_table
from scipy import stats

import bayes_rs as brs

ATTRIBUTES = dict.fromkeys("abcd", brs.Attribute(worst=0, best=1))


def losses(repeat, chosen):
    """Before any answer, and after five."""
    rng = np.random.default_rng(repeat)
    points = np.abs(rng.standard_normal((30, 4)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    utility = points @ rng.dirichlet(np.ones(4))
    study = brs.Study(range(30), ATTRIBUTES, belief=brs.beliefs.NormalGamma(points, rho=1, variance=0), seed=repeat)
    before = study.result().best()
    for _ in range(5):
        pair = study.question() if chosen else rng.choice(30, 2, replace=False)
        study.prefer(*sorted(pair, key=lambda label: -utility[label]))
    return utility.max() - utility[[before, study.result().best()]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=300)
    repeats = parser.parse_args().repeats
    random, chosen = (np.array([losses(repeat, chosen) for repeat in range(repeats)]) for chosen in (False, True))
    columns = {"no answers": random[:, 0], "five random pairs": random[:, 1], "five chosen pairs": chosen[:, 1]}
    row = [f"{loss.mean():.4f} ± {stats.sem(loss):.4f}" for loss in columns.values()]
    print_table(f"Loss of choosing without the weights, {repeats} repeats", list(columns), [row])


if __name__ == "__main__":
    main()
