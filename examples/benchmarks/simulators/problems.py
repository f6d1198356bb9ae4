"""Tabulated simulators as problems with known truth: a table's mean is the truth, and a seed picks a replication."""

import runpy
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy.stats import qmc

import bayes_rs as brs

from . import held_out, queues, tabulate

MODELS = queues.MODELS | held_out.MODELS
# Methods are tuned on the first group, so that the others show what to expect of a new simulator. Of the frozen ones
# that holds for separate seeds only: the restaurant and the network shaped the model of shared seeds.
HALVES = {
    "development": [
        "inventory",
        "clinic",
        "sourcing",
        "queue",
        "deadline",
        "newsvendor",
        "exceptional",
        *queues.MODELS,
    ],
    "frozen": ["assortment", "hotel", "restaurant", "network", "park", "shuffled"],
    "held-out": list(held_out.MODELS),
}
RUNS_EACH = 8
MADE_FROM = {"exceptional": "inventory", "shuffled": "restaurant"}


@dataclass(frozen=True, eq=False)
class Problem:
    runs: np.ndarray  # by (alternative, replication, attribute)
    parameters: list
    attributes: dict
    preferences: brs.preferences.Preferences
    weights: np.ndarray  # equally likely weight vectors, on which choices are scored

    @property
    def alternatives(self):
        return dict(enumerate(self.parameters))

    def simulate(self, trial):
        run = self.runs[trial.alternative, trial.seed % self.runs.shape[1]]
        return dict(zip(self.attributes, run.tolist(), strict=True))

    @cached_property
    def spans(self):
        return np.array([each.best - each.worst for each in self.attributes.values()])

    def utility(self, values):
        """Turns the last axis from attributes into weight vectors."""
        return ((values - [each.worst for each in self.attributes.values()]) / self.spans) @ self.weights.T

    @cached_property
    def truth(self):
        return self.runs.mean(axis=1)

    @cached_property
    def shortfalls(self):
        """How far below the true best, by (alternative, weight vector)."""
        utility = self.utility(self.truth)
        return utility.max(axis=0) - utility

    def losses(self, chosen):
        """The last axis of `chosen` holds an alternative for each weight vector."""
        return self.shortfalls[chosen, np.arange(len(self.weights))]


def draw(name, seed):
    """The problem of one repeat. Only "exceptional" and "shuffled" depend on the seed."""
    problem, rng = _load(MADE_FROM.get(name, name)), np.random.default_rng(seed)
    if name == "shuffled":
        return replace(problem, parameters=list(rng.permutation(problem.parameters)))
    return _with_exception(problem, rng) if name == "exceptional" else problem


def draw_three_weights(name, seed):
    """`draw`, scored under three of its weight vectors: a low, a middle and a high weight on the first attribute."""
    problem = draw(name, seed)
    ordered = problem.weights[np.argsort(problem.weights[:, 0])]
    return replace(problem, weights=ordered[len(ordered) * np.array([1, 3, 5]) // 6])


def _with_exception(problem, rng):
    """Moves a middling alternative past the best all-rounder, which nothing in its neighbours suggests."""
    order = np.argsort(problem.shortfalls.mean(axis=1))
    leader, lucky = order[0], rng.choice(order[len(order) // 3 : 2 * len(order) // 3])
    # In standard errors of a difference, so that equal allocation usually sees the lead.
    lead = 2 * np.sqrt(problem.runs[[leader, lucky]].var(axis=1).sum(axis=0) / RUNS_EACH)
    runs = problem.runs.copy()
    runs[lucky] += problem.truth[leader] - problem.truth[lucky] + np.sign(problem.spans) * lead
    return replace(problem, runs=runs)


@cache
def _load(name):
    if name == "clinic":
        return _clinic()
    if name in MODELS:
        _tabulate(name, *MODELS[name])
    runs, parameters, goals = _read(name)
    if name == "inventory":
        attributes = {"cost": brs.Attribute(worst=1200, best=200), "service": brs.Attribute(worst=0, best=1)}
        first = np.linspace(0.05, 0.95, 10)
    else:
        attributes = dict(zip(goals, map(_pinned, goals.values(), runs.mean(axis=1).T), strict=True))
        first = np.linspace(0.1, 0.9, 9)
    weights = np.column_stack([first, 1 - first])
    return Problem(runs, parameters, attributes, brs.preferences.Discrete(weights.tolist()), weights)


def _pinned(goal, means):
    worst, best = sorted([means.min(), means.max()], reverse=goal == "min")
    return brs.Attribute(worst=worst, best=best)


def _tabulate(name, attributes, levels, simulate):
    """A simulator that needs only NumPy is tabulated when it is first used."""
    if not (tabulate.CACHE / f"{name}.npz").exists():
        parameters = list(brs.grid(**levels).values())
        runs = [np.broadcast_arrays(*simulate(np.random.default_rng(0), **each)) for each in parameters]
        tabulate.save(name, np.transpose(runs, (0, 2, 1)), parameters, attributes)


def _read(name):
    path = tabulate.CACHE / f"{name}.npz"
    if not path.exists():
        raise FileNotFoundError(f"No table {path}. With simoptlib==1.2.4, run: python {tabulate.__file__} {name}")
    with np.load(path) as table:
        parameters = [dict(zip(table["parameters"].tolist(), row, strict=True)) for row in table["settings"].tolist()]
        goals = dict(zip(table["attributes"].tolist(), table["goals"].tolist(), strict=True))
        return table["runs"], parameters, goals


def _clinic(replications=1500):
    """Tabulated here, since its simulator needs bayes_rs and not SimOpt."""
    clinic = runpy.run_path(str(Path(__file__).parents[2] / "clinic.py"))
    # The ranges alone: here each run tells the cost, and there is no constraint.
    attributes = {name: brs.Attribute(worst=each.worst, best=each.best) for name, each in clinic["ATTRIBUTES"].items()}
    plans = clinic["PLANS"]
    if not (tabulate.CACHE / "clinic.npz").exists():
        study = brs.Study(plans, attributes, belief=brs.beliefs.NormalWishart(), crn=True, initial=replications, seed=0)
        runs, labels = np.full((len(plans), replications, len(attributes)), np.nan), list(plans)
        for trial in study.ask_batch(len(plans) * replications):
            run = clinic["simulate"](trial) | {"cost": clinic["wages"](trial.params)}
            runs[labels.index(trial.alternative), trial.replication] = [run[name] for name in attributes]
        tabulate.save("clinic", runs, list(plans.values()), dict.fromkeys(attributes, "min"))
    runs, parameters, _ = _read("clinic")
    # Evenly spread over what the manager's statements allow: 0.3 <= cost <= 0.7, and left >= wait.
    wait, cost = qmc.Halton(2, scramble=False).random(2000).T * [[0.35], [0.4]] + [[0], [0.3]]
    weights = np.column_stack([wait, cost, 1 - wait - cost])[1 - wait - cost >= wait][:200]
    return Problem(runs, parameters, attributes, clinic["PREFERENCES"], weights)
