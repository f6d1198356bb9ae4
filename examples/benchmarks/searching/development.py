"""The problems that shaped the search. Each has exact means, so their truth is a formula."""

import numpy as np
from scipy import stats

from .problem import Problem


def of_cube(function, size, noise, budget, best):
    """A function on the unit cube with normal noise."""
    names = [f"x{j}" for j in range(size)]

    def truth(params):
        return {"cost": float(function(np.array([params[name] for name in names])))}

    def simulate(params, rng):
        return {"cost": truth(params)["cost"] + noise * rng.normal()}

    return Problem(dict.fromkeys(names, stats.uniform()), budget, simulate, truth, dict(zip(names, best, strict=True)))


def styblinski_tang(x):
    x = 10 * x - 5
    return (x**4 - 16 * x**2 + 5 * x).sum() / 2


def hartmann(x):
    steepness = [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
    centres = [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
    return -np.exp(-(steepness * (x - np.array(centres) / 1e4) ** 2).sum(axis=1)) @ [1, 1.2, 3, 3.2]


def rosenbrock(x):
    x = 4 * x - 2
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def ackley(x):
    x = 15 * x - 4
    return -20 * np.exp(-0.2 * np.sqrt((x**2).mean())) - np.exp(np.cos(2 * np.pi * x).mean())


CENTRE = np.array([0.2, 0.75, 0.35, 0.9, 0.15, 0.6, 0.8, 0.3, 0.45, 0.1, 0.7, 0.25, 0.85, 0.4])


def tilted_bowl(x):
    """Ten parameters that interact, and that matter less and less."""
    gaps = x - CENTRE[: len(x)]
    return (0.75 ** np.arange(len(x)) * (gaps + 0.5 * np.roll(gaps, 1)) ** 2).sum()


def few_matter(x):
    """Four of fourteen parameters do."""
    gaps = (x - CENTRE)[[1, 4, 7, 11]]
    return np.sqrt(0.01 + gaps**2).sum() + 2 * (gaps[0] * gaps[1]) ** 2


def newsvendors():
    """Six products share a budget. A run is a week of gamma demands."""
    means, margins, shape = np.array([20, 35, 50, 15, 40, 25]), np.array([9, 3, 2, 12, 4, 6]), 6
    names = [f"stock{j}" for j in range(6)]

    def simulate(params, rng):
        stock, demand = np.array([params[name] for name in names]), rng.gamma(shape, means / shape, (7, 6))
        return {"cost": float((stock - (margins + 1) * np.minimum(stock, demand)).sum(axis=1).mean())}

    def truth(params):
        stock = np.array([params[name] for name in names])
        below, above = (
            stats.gamma.cdf(stock, shape + 1, 0, means / shape),
            stats.gamma.sf(stock, shape, 0, means / shape),
        )
        return {"cost": float((stock - (margins + 1) * (means * below + stock * above)).sum())}

    best = dict(zip(names, [24, 31, 36, 19, 39, 26], strict=True))
    return Problem(dict.fromkeys(names, range(71)), 150, simulate, truth, best, lambda p: sum(p.values()) <= 175)


def queues(limit=None):
    """Five stations, each with a rate to buy. The wait is steep near saturation, and its noise is skewed."""
    loads, prices = np.array([1.0, 1.6, 0.7, 2.2, 1.2]), np.array([2.0, 1.0, 3.0, 0.7, 1.5])
    names = [f"rate{j}" for j in range(5)]

    def outputs(params, luck):
        rates = np.array([params[name] for name in names])
        wait, spent = float((luck * loads / (rates - loads)).sum()), float(prices @ rates)
        return {"cost": spent + wait} if limit is None else {"cost": spent * luck[0] ** 0.1, "risk": wait}

    def truth(params):
        found = outputs(params, np.ones(5))
        return found if limit is None else found | {"cost": found["cost"] * np.exp(-0.045 * 0.25)}

    spare = np.sqrt(loads / prices) * (1 if limit is None else np.sqrt(loads * prices).sum() / limit)
    parameters = {name: stats.uniform(1.03 * load, 2.5) for name, load in zip(names, loads, strict=True)}
    best = dict(zip(names, loads + spare, strict=True))

    def simulate(params, rng):
        return outputs(params, rng.lognormal(-0.125, 0.5, 5))

    return Problem(parameters, 150, simulate, truth, best, limit=limit, slack=0.05 * (limit or 0))


def tuning():
    """The error of a model, with logarithmic parameters and categories that move their best values."""
    solvers, shapes = {"plain": (-1.0, 0.03), "momentum": (-2.0, 0.0), "adaptive": (-3.2, 0.012)}, {"a": 0.02, "b": 0}

    def truth(p):
        best_rate, penalty = solvers[p["solver"]]
        gap = np.log10(p["rate"]) - best_rate - 0.3 * np.log2(p["batch"] / 64)
        error = 0.1 + penalty + shapes[p["shape"]] + 0.5 * np.tanh(0.15 * gap**2 * (1 + 2 * (gap > 0)))
        error += 0.008 * (np.log10(p["decay"]) + 3.5) ** 2 + 0.004 * (p["layers"] - 3) ** 2
        return {"cost": error + 0.004 * np.log2(p["batch"] / 32) ** 2}

    parameters = {"rate": stats.loguniform(1e-5, 1), "decay": stats.loguniform(1e-6, 0.1), "layers": range(1, 9)}
    parameters |= {"batch": [8, 16, 32, 64, 128, 256], "solver": list(solvers), "shape": list(shapes)}
    best = {"rate": 10**-2.3, "decay": 10**-3.5, "layers": 3, "batch": 32, "solver": "momentum", "shape": "b"}
    return Problem(parameters, 120, lambda p, rng: {"cost": rng.binomial(400, truth(p)["cost"]) / 400}, truth, best)


PROBLEMS = {
    "Styblinski-Tang": of_cube(styblinski_tang, 4, 10.0, 120, [0.2096466] * 4),
    "Hartmann": of_cube(hartmann, 6, 0.2, 120, [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573]),
    "Rosenbrock": of_cube(rosenbrock, 5, 10.0, 150, [0.75] * 5),
    "Ackley": of_cube(ackley, 6, 0.5, 150, [4 / 15] * 6),
    "tilted bowl": of_cube(tilted_bowl, 10, 0.08, 200, CENTRE[:10]),
    "few matter": of_cube(few_matter, 14, 0.1, 200, CENTRE),
    "newsvendors": newsvendors(),
    "queues": queues(),
    "queues with a limit": queues(5.0),
    "tuning": tuning(),
}
