"""Held-out simulators, written by a model that had not seen the method.

They must not be used to change the method. Each takes points `x` by (alternative, parameter), with one to three
parameters between 0 and 1, a generator and a number of seeds. It draws its own constants and returns costs by
(alternative, seed).
"""

import numpy as np


def controls(x):
    """Three controls come back as columns, and those that `x` lacks are held at one half."""
    return np.pad(x, ((0, 0), (0, 3 - x.shape[1])), constant_values=0.5).T[:, :, None]


def machining(x, rng, seeds):
    """Faster cuts save time but wear the tools, and a batch sums many small, nearly normal delays."""
    cost = rng.normal(20, rng.uniform(0.5, 1) * x.shape[1], (len(x), seeds))
    for setting in x.T[:, :, None]:
        speed, hardness = 0.6 + 1.2 * setting, rng.normal(1, 0.05, seeds)
        cost += hardness * (5 / speed + rng.uniform(0.5, 1.5) * speed**3)
    return cost


def fermenter(x, rng, seeds):
    """Yield peaks at some heat, acidity and feed, and hot batches vary far more than cool ones."""
    distance = ((x - rng.uniform(0.25, 0.8, x.shape[1])) ** 2).sum(axis=1, keepdims=True)
    product = rng.uniform(6, 13) * np.exp(-distance / rng.uniform(0.2, 0.5))
    spread = 1 + rng.uniform(4, 8) * x[:, :1] ** 2
    return 40 - product * rng.normal(1, 0.06, seeds) + spread * rng.normal(size=(len(x), seeds))


def project(x, rng, seeds):
    """Money shortens the tasks of a bridge network, and days past the deadline are fined."""
    build, design, test = controls(x)
    work = rng.uniform(8, 12, (5, 1)) * rng.lognormal(0, rng.uniform(0.2, 0.4), (5, seeds))
    designed = work[0] / (0.6 + design)
    built = np.maximum(designed + 0.3 * work[1], work[2]) + 2 * work[3] / (0.6 + 1.4 * build)
    finish = np.maximum(built, designed + 2 * work[4] / (0.6 + test))
    spending = rng.uniform(35, 55) * build + rng.uniform(12, 25) * design + rng.uniform(8, 16) * test
    return spending + finish + 2 * np.maximum(finish - rng.uniform(28, 36), 0)


def maintenance(x, rng, seeds):
    """The output counts a fleet's workshop visits, for planned replacements and for the repairs between them."""
    replacements = np.round(2 + 8 * x)
    wear = rng.uniform(15, 50, x.shape[1]) / replacements ** rng.uniform(1.1, 1.5)
    repairs = rng.poisson(wear.sum(axis=1, keepdims=True) * rng.gamma(40, 1 / 40, seeds))
    return replacements.sum(axis=1, keepdims=True) + repairs


def insurance(x, rng, seeds):
    """Ceding more of each line costs an ever dearer premium, and the claims that are kept have Pareto tails."""
    cost, inflation = 0.0, rng.lognormal(0, 0.1, seeds)
    for setting in x.T[:, :, None]:
        ceded, tail = 0.9 * setting, rng.uniform(2.8, 4)
        claims = inflation * (1 + rng.pareto(tail, seeds))
        premium = tail / (tail - 1) * (0.3 * ceded + rng.uniform(1.2, 2.4) * ceded**2)
        cost = cost + premium + 1.8 * (1 - ceded) * claims
    return cost


def pricing(x, rng, seeds):
    """A low price wins the mass market and a high one milks the loyal, so there are two valleys."""
    level, adverts, quality = controls(x)
    price = 2 + 8 * level
    mass = rng.uniform(50, 80) / (1 + np.exp(3 * (price - rng.normal(rng.uniform(4, 5), 0.3, seeds))))
    loyal = rng.uniform(25, 40) / (1 + np.exp(2 * (price - rng.normal(8 + 2 * quality, 0.3, (len(x), seeds)))))
    sales = (mass + loyal) * (0.6 + 0.6 * np.sqrt(adverts)) * rng.lognormal(0, 0.35, seeds)
    return rng.uniform(70, 130) * adverts + 50 * quality**2 - (price - 1.5) * sales


def battery(x, rng, seeds):
    """A battery shaves the day's peak above a trigger, and settings whose limits never bind tie exactly."""
    trigger, power, reserve = controls(x)
    charge, peak = rng.uniform(4, 7) * (1 - 0.6 * reserve), 0.0
    weather = rng.normal(0, rng.uniform(0.4, 0.8), seeds)
    for usual in [4, 5, 6, 6.5, 7.5, 6]:
        load = usual + weather + rng.normal(0, 0.4, seeds)
        output = np.clip(load - (3 + 6 * trigger), 0, np.minimum(charge, 1 + 3 * power))
        charge = charge - output
        peak = np.maximum(peak, load - output)
    return peak


def classifier(x, rng, seeds):
    """A linear classifier with tuned weights gets one test item either right (0) or wrong (1)."""
    features = rng.normal(size=(x.shape[1] + 1, seeds))
    ideal = 6 * rng.uniform(0.2, 0.8, x.shape[1]) - 3
    truth = features[0] + ideal @ features[1:] + rng.normal(0, rng.uniform(0.2, 0.6), seeds)
    score = features[0] + (6 * x - 3) @ features[1:]
    return 1.0 * ((score > 0) != (truth > 0))


def redundancy(x, rng, seeds):
    """Spare units cost money, and a mission is lost when a subsystem has more failures than spares."""
    cost, is_lost = rng.normal(10, 0.4, seeds), False
    stress = rng.gamma(2, 1 / 2, seeds)
    for setting in x.T[:, :, None]:
        spares = np.round(2 + 6 * setting)
        failures = rng.poisson(rng.uniform(0.7, 1.1) * stress)
        is_lost = is_lost | (failures > spares)
        cost = cost + rng.uniform(0.3, 0.6) * spares
    return cost + rng.uniform(10, 20) * is_lost


def launch(x, rng, seeds):
    """Promotion brings sales that sometimes snowball, so the cost has a long left tail."""
    effort = 0.05 + x
    reach = np.sqrt(effort) @ rng.uniform(0.7, 1.3, (x.shape[1], 1))
    buzz = rng.lognormal(0, rng.uniform(0.3, 0.5), seeds) * rng.lognormal(0, 0.25, (len(x), seeds))
    spending = effort**3 @ rng.uniform(1.5, 4, (x.shape[1], 1))
    return 10 + spending - reach * (0.5 + buzz)


def dispatch(x, rng, seeds):
    """A pass is closed on many days, so delivery times have two humps, and depots trade one route against the other."""
    town, junction = rng.uniform(0, 0.5, x.shape[1]), rng.uniform(0.5, 1, x.shape[1])
    direct = ((x - town) ** 2).sum(axis=1, keepdims=True)
    detour = ((x - junction) ** 2).sum(axis=1, keepdims=True)
    is_closed = rng.random(seeds) < rng.uniform(0.25, 0.5)
    hours = 6 + rng.uniform(5, 9) * np.where(is_closed, 0.6 + detour, direct)
    return hours * rng.lognormal(0, 0.05, (len(x), seeds))


def timetable(x, rng, seeds):
    """Passengers change to lines that run at fixed intervals, so the wait is a rough sawtooth in each departure."""
    cost = rng.gamma(9, rng.uniform(0.7, 1.3), (len(x), seeds))  # The ride itself.
    for setting in x.T[:, :, None]:
        departure, interval = 60 * setting, rng.uniform(9, 22)
        arrival = departure + rng.gamma(2, 1.2, seeds)
        wait = (rng.uniform(0, interval) - arrival) % interval
        cost = cost + wait + 0.2 * np.abs(departure - rng.uniform(15, 45))
    return cost


SIMULATORS = [
    machining,
    fermenter,
    project,
    maintenance,
    insurance,
    pricing,
    battery,
    classifier,
    redundancy,
    launch,
    dispatch,
    timetable,
]
