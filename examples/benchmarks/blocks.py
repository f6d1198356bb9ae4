"""How often the 90% interval that `Paired` gives for a difference holds the truth, by design and by kind of noise."""

import argparse
import itertools

import numpy as np
import pandas as pd
from printing import print_table
from threadpoolctl import threadpool_limits

import bayes_rs as brs


def complete(count, blocks, missing=0.0):
    def design(rng):
        kept = rng.random((count, blocks)) >= missing
        kept[:, 0] = True
        return np.nonzero(kept)

    return design


def resolvable(count, repeats, size):
    def design(rng):
        alternative = np.concatenate([rng.permutation(count) for _ in range(repeats)])
        return alternative, np.arange(len(alternative)) // size

    return design


def scaled(sds):
    return lambda rng, count, blocks: sds(rng, count)[:, None] * rng.standard_normal((count, blocks))


def families(rng, count, blocks):
    return rng.normal(0, 3, (count, blocks))[np.arange(count) // 2] + rng.standard_normal((count, blocks))


DESIGNS = {
    "development": {
        "10 in 4 complete blocks": complete(10, 4),
        "5 in 10 complete blocks": complete(5, 10),
        "24 in 3 repeats, blocks of 4": resolvable(24, 3, 4),
        "12 in 30 blocks, 30% missing": complete(12, 30, 0.3),
    },
    "held-out": {
        "3 in 6 complete blocks": complete(3, 6),
        "20 in 5 complete blocks": complete(20, 5),
        "15 in 6 repeats, blocks of 5": resolvable(15, 6, 5),
        "8 in 12 repeats, blocks of 2": resolvable(8, 12, 2),
        "30 in 12 blocks, 50% missing": complete(30, 12, 0.5),
    },
}
NOISES = {
    "even": scaled(lambda rng, count: np.ones(count)),
    "sds from 1 to 6": scaled(lambda rng, count: np.geomspace(6, 1, count)),
    "one sd of 5": scaled(lambda rng, count: np.r_[5.0, np.ones(count - 1)]),
    "twins": families,
}


def held(design, noise, seed):
    """The share of pairs whose interval holds, and that among the pairs with the first alternative, the noisiest."""
    rng = np.random.default_rng(seed)
    alternative, block = design(rng)
    count, blocks = alternative.max() + 1, block.max() + 1
    values = (rng.normal(0, 10, blocks) + noise(rng, count, blocks))[alternative, block]
    study = brs.Study(range(count), {"y": "max"}, crn=True, belief=brs.beliefs.Paired(), seed=0)
    study.add(pd.DataFrame({"alternative": alternative, "replication": block, "y": values}))
    # All true means are equal. `Paired` does not pull means together, so other true means would give the same.
    holds = np.abs(study.result().pairwise(0.0)["better"].to_numpy() - 0.5) < 0.45
    return holds[np.triu_indices(count, 1)].mean(), holds[0, 1:].mean()


def rows(half, repeats):
    for name, design in DESIGNS[half].items():
        shares = (np.mean([held(design, noise, seed) for seed in range(repeats)], axis=0) for noise in NOISES.values())
        yield [name, *itertools.starmap("{:.0%} ({:.0%})".format, shares)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("half", choices=DESIGNS)
    parser.add_argument("--repeats", type=int, default=200)
    arguments = parser.parse_args()
    title = "All pairs (and those with the first alternative)"
    with threadpool_limits(1):
        print_table(title, ["design", *NOISES], rows(arguments.half, arguments.repeats))
