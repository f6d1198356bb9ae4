"""Queues of which some settings are unstable. Each function gives the runs of one setting, by (replication, attribute).

A replication has the same random numbers in every setting.
"""

import numpy as np

REPLICATIONS = 2000
MODELS = {}


def tabulator(models):
    """A decorator that adds a simulator to `models`, with its attributes and the levels of its parameters."""

    def tabulated(attributes, **levels):
        def register(runs):
            models[runs.__name__] = attributes, levels, runs
            return runs

        return register

    return tabulated


tabulated = tabulator(MODELS)


def _waits(gaps, services, servers):
    """First come, first served. All arrays are by (customer, replication)."""
    free, waits, columns = np.zeros((servers, gaps.shape[1])), np.empty(gaps.shape), np.arange(gaps.shape[1])
    for customer, (arrival, service) in enumerate(zip(gaps.cumsum(axis=0), services, strict=True)):
        first = free.argmin(axis=0)
        start = np.maximum(free[first, columns], arrival)
        waits[customer], free[first, columns] = start - arrival, start + service
    return waits


@tabulated({"wait": "min", "cost": "min"}, rate=np.linspace(0.7, 3.6, 30).round(2))
def overloaded(rng, rate):
    gaps, work = rng.standard_exponential((2, 400, REPLICATIONS))
    return _waits(gaps, work / rate, 1).mean(axis=0), rate**2


@tabulated({"wait": "min", "cost": "min"}, agents=range(3, 13), skill=(0.8, 0.9, 1.0, 1.15, 1.3))
def agents(rng, agents, skill):
    gaps, work = rng.exponential(1 / 5, (400, REPLICATIONS)), rng.lognormal(-0.32, 0.8, (400, REPLICATIONS))
    return _waits(gaps, work / skill, agents).mean(axis=0), agents * (0.3 + skill**2)


@tabulated({"time": "min", "cost": "min"}, first=np.linspace(0.8, 2.6, 7), second=np.linspace(0.8, 2.6, 7))
def tandem(rng, first, second):
    gaps, early, late = rng.standard_exponential((3, 300, REPLICATIONS))
    stays = _waits(gaps, early / first, 1) + early / first
    gaps = np.diff(gaps.cumsum(axis=0) + stays, axis=0, prepend=0)
    return (stays + _waits(gaps, late / second, 1) + late / second).mean(axis=0), first + 1.5 * second


@tabulated({"wait": "min", "cost": "min"}, capacity=np.linspace(1.02, 4, 40).round(3))
def steady(rng, capacity):
    """The wait of a queue in its steady state, measured with an error in proportion."""
    return rng.gamma(6, 1 / 6, REPLICATIONS) / (capacity * (capacity - 1)), capacity
