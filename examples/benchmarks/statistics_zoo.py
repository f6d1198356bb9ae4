"""Problems in which the alternative of best mean is the wrong choice for the statistic that is asked for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Case(NamedTuple):
    """`run(rng, i)` gives the outputs of one run of alternative i. With `shared` seeds, all get the same `rng`."""

    of: str
    direction: str
    count: int
    run: Callable
    tolerance: float
    shared: bool = False


def latency(rng, i):
    """The quickest on average is the most erratic."""
    spread = [0.9, 0.75, 0.3, 0.45, 0.6, 0.7, 0.5, 0.8][i]
    return {"y": [8, 9.5, 11, 12, 11, 12, 14, 13][i] * rng.lognormal(-(spread**2) / 2, spread)}


def delivery(rng, i):
    shape = [6, 0.9, 3, 2, 8, 1.5, 4][i]
    return {"y": rng.gamma(shape, [10, 11, 11, 12, 12, 13.5, 14][i] / shape)}


def filling(rng, i):
    return {
        "y": [498, 500, 501, 499, 502, 503, 500, 504][i]
        + [3, 2.2, 1.5, 1.9, 2.6, 3.5, 2.4, 4][i] * (rng.gamma(4) - 4) / 2
    }


def portfolio(rng, i):
    return {"y": [9, 7, 5, 6, 8, 4, 6, 7][i] + [9, 6, 2.5, 3.8, 8, 4, 6, 9][i] * rng.standard_t(5)}


def queue(rng, i):
    """Every caller's wait at one server. A quick but erratic one has the least mean wait."""
    mean, variation = [(0.44, 1.6), (0.68, 0.2), (0.62, 0.8), (0.7, 0.5), (0.6, 1.3), (0.74, 0.3), (0.66, 1.0)][i]
    gaps, normals = rng.exponential(size=(count := rng.poisson(150))), rng.standard_normal(count)
    spread = np.sqrt(np.log1p(variation**2))
    walk = np.cumsum(mean * np.exp(spread * normals - spread**2 / 2) - gaps)
    return {"y": walk - np.minimum(np.minimum.accumulate(walk), 0)}


def shop(rng, i):
    visits = rng.poisson([300, 100, 120, 200, 150, 80][i] * rng.gamma(4, 0.25))
    orders = rng.binomial(visits, [0.04, 0.06, 0.052, 0.045, 0.035, 0.04][i])
    return {"y": rng.lognormal(3, 0.8, orders).sum(), "x": visits}


def claims(rng, i):
    """A list of losses, which is now and then empty."""
    spread = [1.1, 0.5, 0.8, 0.65, 1.0, 0.9][i]
    return {"y": [8, 11, 10, 11, 10, 12][i] * rng.lognormal(-(spread**2) / 2, spread, rng.poisson(3))}


def outages(rng, i):
    """The cheap plans now and then have a very bad day."""
    is_bad = rng.random() < [0.02, 0.01, 0.004, 0.03, 0.015, 0.01, 0.05, 0.02][i]
    return {"y": rng.normal([10, 12, 13.5, 11, 13, 15, 11, 16][i], 1) + is_bad * rng.exponential(40)}


DEVELOPMENT = {
    "latency": Case("p95(y)", "min", 8, latency, 1.0),
    "delivery": Case("median(y)", "min", 7, delivery, 0.5),
    "filling": Case("sd(y)", "min", 8, filling, 0.1),
    "portfolio": Case("cvar95(y)", "max", 8, portfolio, 0.7),
    "queue": Case("p95(y)", "min", 7, queue, 0.1, shared=True),
    "shop": Case("y / x", "max", 6, shop, 0.05),
    "outages": Case("cvar95(y)", "min", 8, outages, 2.0),
    "claims": Case("cvar90(y)", "min", 6, claims, 1.0),
}


def commute(rng, i):
    """Twelve routes. The faster a road usually is, the worse its jams."""
    usual = 22 + 1.5 * i
    return {"y": usual + rng.gamma(2, 1) + (rng.random() < 0.3) * rng.exponential(30 * 0.62**i)}


def bearings(rng, i):
    """Lives in hours, of which the early failures matter. Ten makes trade life for consistency."""
    return {"y": (1500 - 70 * i) * rng.weibull(1.2 + 0.45 * i - 0.03 * i**2)}


def moulding(rng, i):
    """The weight of a part at twelve temperatures. The lightest is not the most even."""
    return {"y": 40 + 0.2 * i + (0.3 + 0.025 * (i - 7) ** 2) * rng.logistic(0, 0.55)}


def hedging(rng, i):
    """A month's profit with ten sizes of hedge, in a shared market."""
    market, basis, hedge = rng.standard_t(6), rng.normal(), i / 7
    return {"y": 2 - 0.8 * hedge + 5 * (1 - hedge) * market + 1.5 * hedge * basis}


def gateway(rng, i):
    """The latencies of a load test. Sending a second request early cuts the tail, and adds load."""
    first, second = rng.lognormal(3, 0.9, (2, 400)) * rng.lognormal(0, 0.15)
    delay = 12 * 1.4**i
    return {"y": np.minimum(first, delay + second) * (1 + 1.1 * np.mean(first > delay))}


def triage(rng, i):
    """The stays of a shift's patients. A fast track shortens most of them, and lengthens the rest."""
    count, share = rng.poisson(30), 0.08 * i
    is_fast = rng.random(count) < share
    return {"y": rng.gamma(3, np.where(is_fast, 10, 30 / (1 - share) ** 1.3), count) * rng.lognormal(0, 0.1)}


def packing(rng, i):
    """The fills of a batch of 25 packs at ten speeds. Batches differ, and so do the packs within one."""
    within, between = 1 + 0.25 * i, 3.5 - 0.35 * i
    return {"y": 505 - 0.3 * i + rng.normal(0, between) + rng.normal(0, within, 25)}


def adverts(rng, i):
    """A day's orders and clicks at ten bids. A higher bid brings more orders, from ever worse clicks."""
    clicks = rng.poisson(40 + 25 * i)
    orders = rng.binomial(clicks, 0.09 * np.exp(-(((i - 2) / 6) ** 2)))
    return {"y": rng.gamma(2, 20, orders), "x": clicks}


# These were written after the method was fixed, and have not changed it.
HELD_OUT = {
    "commute": Case("p90(y)", "min", 12, commute, 0.7),
    "bearings": Case("p10(y)", "max", 10, bearings, 40),
    "moulding": Case("sd(y)", "min", 12, moulding, 0.03),
    "hedging": Case("cvar90(y)", "max", 10, hedging, 0.3, shared=True),
    "gateway": Case("p99(y)", "min", 10, gateway, 3),
    "triage": Case("median(y)", "min", 10, triage, 3),
    "packing": Case("sd(y)", "min", 10, packing, 0.1),
    "adverts": Case("y / x", "max", 10, adverts, 0.12),
}
