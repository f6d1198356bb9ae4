"""The simulators that shaped the use of a guess.

Each takes a generator, from which it draws its constants, and a number of runs. It returns 150 points by (alternative,
parameter), their costs by (alternative, run), and what a cheap model says of each.
"""

import numpy as np

COUNT = 150


def project(rng, runs):
    """Crews for six tasks on three parallel paths. The cheap model takes each task to last its mean duration."""
    crews, work = rng.uniform(1, 4, (COUNT, 6)), rng.uniform(6, 14, 6)

    def cost(luck):
        days = work[:, None] * luck / crews[:, :, None] ** 0.8
        finish = np.maximum(np.maximum(days[:, 0] + days[:, 1], days[:, 2] + days[:, 3]), days[:, 4] + days[:, 5])
        return 3 * finish + 1.6 * crews.sum(axis=1, keepdims=True)

    return crews, cost(rng.gamma(5, 1 / 5, (6, runs))), cost(np.ones((6, 1)))[:, 0]


def queues(rng, runs):
    """Three servers in a line, for 120 customers. The cheap model is the steady state, which some never reach."""
    rates, prices = rng.uniform(0.95, 2.6, (COUNT, 3)), rng.uniform(1, 3, 3)
    arrival, left, total = np.zeros(runs), np.zeros((3, COUNT, runs)), 0.0
    for gap, *services in rng.exponential(size=(120, 4, runs)):
        ready = arrival = arrival + gap
        for station, service in enumerate(services):
            ready = left[station] = np.maximum(ready, left[station]) + service / rates[:, station, None]
        total += (ready - arrival) / 120
    steady = np.where(rates > 1, 1 / (rates - 1), 1e6).sum(axis=1)
    return rates, total + (rates @ prices)[:, None], steady + rates @ prices


def shop(rng, runs):
    """Stocks of four products, between which most customers switch. The cheap model has them walk away."""
    stock, margins = rng.uniform(0, 45, (COUNT, 4)), rng.uniform(1, 5, 4)
    demand, held = rng.gamma(8, rng.uniform(12, 28, (4, 1)) / 8, (4, runs)), stock[:, :, None]

    def cost(switching):
        sold = np.minimum(held, demand)
        unmet = (demand - sold).sum(axis=1, keepdims=True) - (demand - sold)
        sold = np.minimum(held, demand + switching * unmet / 3)
        return (2 * held - (margins + 2)[:, None] * sold).sum(axis=1)

    return stock, cost(0.9), cost(0.0).mean(axis=1)


SIMULATORS = [project, queues, shop]
