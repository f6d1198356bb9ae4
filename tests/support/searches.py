"""A small search whose best point is known."""

from functools import cache

from scipy import stats

import bayes_rs as brs

PARAMETERS = {"x": stats.uniform(0, 10), "k": range(1, 10), "mode": ["a", "b"]}
TODAY = {"x": 9.0, "k": 8, "mode": "a"}


def cost(p):
    """It is least, and 0, at x=3, k=4 and mode b."""
    return (p["x"] - 3) ** 2 / 10 + (p["k"] - 4) ** 2 / 10 + (p["mode"] == "a")


def simulate(trial):
    return {"cost": cost(trial.params) + 0.2 * trial.rng.normal()}


def with_risk(trial):
    """The risk is x, so a limit of at least 5 on it binds."""
    return simulate(trial) | {"risk": trial.params["x"] + 0.2 * trial.rng.normal()}


def search(space=None, attributes=None, **options):
    return brs.Study(space or brs.space(PARAMETERS), attributes or {"cost": "min"}, **{"seed": 1} | options)


def chosen(study, *weights):
    return study.alternatives[study.result().best(*weights)]


@cache
def finished():
    """A study that tests only read. The parameter `idle` has no effect."""
    space = brs.space(PARAMETERS | {"idle": stats.loguniform(0.01, 100)}, include={"today": TODAY | {"idle": 1}})
    study = search(space, baseline="today")
    return study, study.run(simulate, 90)
