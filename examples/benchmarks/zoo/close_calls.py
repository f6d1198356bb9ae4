"""Development problems in which the nearest rival trails by only 1.25 to 1.8 tolerances."""

import numpy as np
from scipy.stats import norm

import bayes_rs as brs

from .case import Case

LOW, HIGH = {"y": "min"}, {"y": "max"}

SOLVED = np.array([0.46, 0.41, 0.40, 0.37, 0.33, 0.28])
FAILURE = np.array([0.015, 0.033, 0.04, 0.055])
BUYERS, BASKET = np.array([0.08, 0.16, 0.12, 0.22, 0.05]), np.array([9000, 3300, 4000, 1900, 7000])
TICKETS = np.r_[6, 7.2, 7.5, np.linspace(8, 16, 37)]
WASTE = np.r_[1, 1.4, 1.5, 1.7 + 5 * np.linspace(0, 1, 197) ** 0.6]
FLOOR, TAIL = np.array([0.0420, 0.0463]), np.array([0.018, 0.012])
HIT, MISS = np.array([0.80, 0.88, 0.70, 0.60, 0.92, 0.75, 0.5]), np.array([400, 560, 330, 260, 900, 400, 250])
CACHED = np.array([12, 50, 25, 28, 60, 35, 30])
PRICE, DAYS = np.array([5200, 4700, 5900, 4300, 5500, 6400]), np.array([9.0, 12.5, 7.6, 15, 10, 7.5])
TASTE = np.array([7.9, 7.65, 7.6, 7.4, 7.2, 6.8])
SETTING, DRIFT = np.array([-18.6, -19.0, -18.0, -19.4, -18.5]), np.array([0.6, 0.9, 0.9, 0.7, 1.1])
COLD = {-24: 0, -19: 0.9, -18: 1, -16: 0.4, -12: 0}
BETA, ALPHA = np.array([1.2, 1, 0.8, 1.1, 0.6, 0.9, 1.4, 1]), np.array([9, 6, 5.5, 4, 3, 1, 0, -3]) / 10_000
SETUP, PACE = np.array([30, 24, 37, 18, 44]), np.array([20, 27.5, 14.5, 35, 9.5])
QUANTILES = norm.ppf((np.arange(100_000) + 0.5) / 100_000)


def order(shop, rng):
    return rng.gamma(2, BASKET[shop] / 2) if rng.random() < BUYERS[shop] else 0.0


def lookup(cache, rng):
    mean = CACHED[cache] if rng.random() < HIT[cache] else MISS[cache]
    return rng.gamma(25, mean / 25)


def delivery(supplier, rng):
    return {"cost": rng.normal(PRICE[supplier], 900), "days": rng.gamma(4, DAYS[supplier] / 4)}


def score(recipe, rng):
    """The taster, strict or generous, is shared."""
    taster, whim = rng.normal(0, 1.8), rng.normal(0, 1.2, len(TASTE))
    return float(min(10, max(0, round(TASTE[recipe] + taster + whim[recipe]))))


def freezer(model, rng):
    """The weather is shared."""
    weather, own = rng.normal(0, 1.2), rng.normal(size=len(SETTING))
    return SETTING[model] + weather + DRIFT[model] * own[model]


def fund(manager, rng):
    """The market is shared."""
    market, own = rng.standard_t(3.5), rng.standard_t(4, len(BETA))
    return ALPHA[manager] + 0.003 * BETA[manager] * market + 0.0008 * own[manager]


def job(machine, rng):
    """The job's size is shared. A machine that is slow to set up is fast on a large job."""
    size, delay = rng.gamma(0.8, 1.25), rng.exponential(3, len(SETUP))
    return SETUP[machine] + PACE[machine] * size + delay[machine]


CASES = {
    "solved": Case(
        "0 or 100, near even odds", 100 * SOLVED, HIGH, lambda i, rng: 100.0 * (rng.random() < SOLVED[i]), 4
    ),
    "breakdowns": Case(
        "a cost of 250, or of 4,250 in 1.5% to 5.5% of runs",
        -(250 + 4000 * FAILURE),
        LOW,
        lambda i, rng: 250.0 + 4000 * (rng.random() < FAILURE[i]),
        55,
    ),
    "orders": Case("mostly zero, and the best sells seldom but much", BUYERS * BASKET, HIGH, order, 150),
    "tickets": Case(
        "negative binomial counts",
        -TICKETS,
        LOW,
        lambda i, rng: float(rng.negative_binomial(3, 3 / (3 + TICKETS[i]))),
        0.9,
    ),
    "purity": Case(
        "skewed to the left, just below 1",
        1 - WASTE / 1000,
        HIGH,
        lambda i, rng: 1 - rng.gamma(2, WASTE[i] / 2000),
        0.0003,
    ),
    "latency": Case(
        "Pareto with index 2.8, and the best has the longer tail",
        -(FLOOR + TAIL / 1.8),
        LOW,
        lambda i, rng: FLOOR[i] + TAIL[i] * rng.pareto(2.8),
        0.0007,
    ),
    "cache": Case("a mixture of fast hits and slow misses", -(HIT * CACHED + (1 - HIT) * MISS), LOW, lookup, 16),
    "suppliers": Case(
        "two attributes, normal and gamma, with pinned ranges",
        0.6 * (8000 - PRICE) / 5000 + 0.4 * (21 - DAYS) / 18,
        {"cost": brs.Attribute(worst=8000, best=3000), "days": brs.Attribute(worst=21, best=3)},
        delivery,
        0.014,
        preferences=brs.preferences.Fixed({"cost": 0.6, "days": 0.4}),
    ),
    "tasters": Case(
        "ratings of 0 to 10 from shared tasters",
        norm.sf(np.arange(0.5, 10)[:, None], TASTE, np.hypot(1.8, 1.2)).sum(axis=0),
        HIGH,
        score,
        0.16,
        True,
    ),
    "freezers": Case(
        "a curve with a peak at -18 degrees",
        np.interp(SETTING + np.hypot(1.2, DRIFT) * QUANTILES[:, None], list(COLD), list(COLD.values())).mean(axis=0),
        {"y": brs.Attribute(curve=COLD)},
        freezer,
        0.019,
        True,
    ),
    "funds": Case("Student-t returns in a shared market", ALPHA, HIGH, fund, 0.00022, True),
    "jobs": Case("skewed to the right, on shared jobs of unequal size", -(SETUP + PACE + 3), LOW, job, 1.1, True),
}
