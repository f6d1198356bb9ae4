"""The simulators that shaped the method.

A simulator takes points `x` by (alternative, parameter), with one to three parameters between 0 and 1, a generator and
a number of seeds. It returns costs by (alternative, seed). It draws its own constants, so each study has a new problem.
"""

import numpy as np
from scipy import stats


def bowl(x, rng):
    """A smooth surface that runs from 0 to between 1 and 5."""
    height = (rng.uniform(0.5, 2, x.shape[1]) * (x - rng.uniform(0.1, 0.9, x.shape[1])) ** 2).sum(axis=1)
    return 5 ** rng.random() * ((height - height.min()) / np.ptp(height))[:, None]


def capacity(x, rng):
    """A weighted average of the parameters."""
    return (x @ rng.dirichlet(np.full(x.shape[1], 2)))[:, None]


def luck(x, rng, seeds):
    """Standard normal noise, of which the alternatives share a part."""
    shared = rng.choice([0.3, 0.7, 0.95])
    return np.sqrt(shared) * rng.normal(size=seeds) + np.sqrt(1 - shared) * rng.normal(size=(len(x), seeds))


def normal(x, rng, seeds):
    return 10 + bowl(x, rng) + rng.uniform(0.2, 0.8) * luck(x, rng, seeds)


def uneven(x, rng, seeds):
    """Normal noise whose sd differs tenfold."""
    return 10 + bowl(x, rng) + 0.1 * 10 ** capacity(x, rng) * luck(x, rng, seeds)


def skewed(x, rng, seeds):
    return (1 + 2 * bowl(x, rng)) * np.exp(rng.uniform(0.5, 1.1) * luck(x, rng, seeds))


def newsvendor(x, rng, seeds):
    """One product for each parameter. A busy day raises the demand for all, and a shortage is dear."""
    stock, busy = 0.6 + x[:, :, None], rng.gamma(shape := rng.uniform(8, 30), 1 / shape, seeds)
    demand = busy * rng.lognormal(0, rng.choice([0.0, 0.15]), (x.shape[1], seeds))
    return (10 * stock + rng.uniform(25, 60) * np.maximum(demand - stock, 0)).sum(axis=1)


def overtime(x, rng, seeds):
    """Small noise on most days, and overtime when the work exceeds the crew."""
    crew, work = 80 + 60 * capacity(x, rng), rng.lognormal(np.log(80), rng.uniform(0.2, 0.35), seeds)
    return crew + 8 * bowl(x, rng) + 6 * np.maximum(work - crew, 0) + luck(x, rng, seeds)


def flood(x, rng, seeds):
    """A rare loss that strikes only those whose protection it tops."""
    height, rate = capacity(x, rng), rng.uniform(0.05, 0.2)
    strikes = rng.random(seeds) < rate * (1 - height)
    return 8 + 2 * height**2 + bowl(x, rng) + rng.uniform(1.5, 4) / rate * strikes + 0.7 * luck(x, rng, seeds)


def windfall(x, rng, seeds):
    """A rare gain, which comes to alternatives near a point that the seed draws."""
    is_near = np.abs(capacity(x, rng) - rng.beta(2, 4, seeds)) < 0.2
    return 30 + bowl(x, rng) - rng.uniform(5, 12) * is_near * (rng.random(seeds) < 0.2) + 0.5 * luck(x, rng, seeds)


def queue(x, rng, seeds):
    """The mean wait of 30 customers at one server, plus the server's cost."""
    speed, wait, total = 0.9 + 1.2 * capacity(x, rng), 0.0, 0.0
    for service, gap in rng.exponential(size=(30, 2, seeds)):
        wait = np.maximum(wait + service / speed - gap, 0)
        total += wait / 30
    return total + rng.uniform(1, 2.5) * speed + bowl(x, rng)


def pass_or_fail(x, rng, seeds):
    rate = rng.uniform(0.03, 0.3) + 0.65 * np.tanh(bowl(x, rng) / 2)
    return 1.0 * (luck(x, rng, seeds) < stats.norm.ppf(rate))


def counts(x, rng, seeds):
    mean = rng.uniform(0.2, 2) * (1 + 3 * bowl(x, rng))
    return 1.0 * rng.poisson(mean * np.exp(0.5 * luck(x, rng, seeds)))


SIMULATORS = [normal, uneven, skewed, newsvendor, overtime, flood, windfall, queue, pass_or_fail, counts]
