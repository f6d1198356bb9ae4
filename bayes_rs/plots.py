"""Matplotlib pictures of a result. Each function but `effects` draws on one Axes, and returns it."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._decision import decision_of
from ._display import plots
from ._result import Result
from ._util import number

__all__ = ["budget", "comparison", "convergence", "effects", "forecast", "pairwise", "ranks", "tradeoffs", "winners"]


def budget(result: Result, ax: Axes | None = None) -> Axes:
    """The runs spent on each alternative, and on each of its attributes with ``separate=True``.

    Beyond 16 alternatives, the last row is the average of those that are neither leading nor much sampled.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_rs as brs
    >>> result = brs.Study([0, 9], {"y": "max"}, seed=1).run(lambda t: t.rng.normal(t.alternative), budget=20)
    >>> budget(result).get_title()
    'Where the 20 runs went'
    """
    return plots.budget(decision_of(result), ax)


def comparison(dataset: xr.Dataset, ax: Axes | None = None, *, measure: str = "pcs") -> Axes:
    """Each policy's performance against the budget, with bars of 1.96 standard errors.

    Parameters
    ----------
    dataset : xarray.Dataset
        From `bayes_rs.compare`.
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.
    measure : {"pcs", "loss"}
        Losses are on a logarithmic scale if all are positive and they span a factor of ten.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> dims, coords = ("policy", "budget"), {"policy": ["Equal"], "budget": [50, 100]}
    >>> dataset = xr.Dataset({"pcs": (dims, [[0.6, 0.7]]), "pcs_se": (dims, [[0.02, 0.01]])}, coords)
    >>> comparison(dataset).get_ylabel()
    'probability of correct selection'
    """
    return plots.comparison(dataset, ax, measure=measure)


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The result's stated confidence against the number of runs, and what more runs or the weights could gain.

    The first is `Result.pcs` at the tolerance that the printed result has. The others are `Result.expected_loss` and
    `Result.preference_loss`, in an attribute's unit.

    The belief is refitted to up to 20 beginnings of the log, or 4 if fits are slow or the problem is large.
    All points use the final weights and ranges, so that losses compare. The last is the result's own;
    the others come from up to 1,000 draws.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        That of the confidence. The gains are on its twin.

    Examples
    --------
    >>> import bayes_rs as brs
    >>> result = brs.Study([0, 1], {"y": "max"}, seed=1).run(lambda t: t.rng.normal(t.alternative), budget=30)
    >>> convergence(result).get_title().split() == str(result).split("\\n")[2].split()
    True
    """
    return plots.convergence(decision_of(result), ax)


def effects(
    result: Result, *, attributes: Sequence[str] | None = None, parameters: Sequence[str] | None = None
) -> Figure:
    """Each outcome against each parameter, with its 95% band and the runs. Two parameters also get a map.

    The other parameters are held at the choice's values. Where the list has no such alternatives, as after
    `bayes_rs.sample`, the curve is the average over them. A search shows its surface, and the runs near each curve.

    Parameters
    ----------
    result : Result
    attributes : list of str, optional
        A row for each. By default all attributes, and whatever else the constraints bound.
    parameters : list of str, optional
        A column for each. By default all that vary.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bayes_rs as brs
    >>> study = brs.Study(brs.grid(price=range(5, 15)), {"profit": "max"}, seed=1)
    >>> result = study.run(lambda trial: trial.rng.normal(-((trial.params["price"] - 9) ** 2)), budget=30)
    >>> effects(result).axes[0].get_xlabel()
    'price'
    """
    return plots.effects(decision_of(result), attributes, parameters)


def forecast(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The chances of being sure and of a change of choice, and the expected gain, against the number of further runs.

    Parameters
    ----------
    table : DataFrame
        From `Study.forecast`.
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> table = pd.DataFrame({"p_change": [0.2, 0.3], "gain": [4, 6], "p_sure": [0.4, 0.9]}, index=[100, 400])
    >>> forecast(table).get_xlabel()
    'further runs'
    """
    return plots.forecast(table, ax)


def pairwise(result: Result, ax: Axes | None = None, *, tolerance: float = 0.0) -> Axes:
    """The chance that each of the 10 leading alternatives is better than each other one.

    The figures are those of `Result.pairwise`, in percent. The chance that two are equivalent is in brackets.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.
    tolerance : float
        The largest difference in utility that counts as equivalent.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_rs as brs
    >>> result = brs.Study([0, 9], {"y": "max"}, seed=1).run(lambda t: t.rng.normal(t.alternative), budget=20)
    >>> [text.get_text() for text in pairwise(result).texts]
    ['', '>99', '0', '']
    """
    return plots.pairwise(decision_of(result), ax, number("tolerance", tolerance, 0))


def ranks(result: Result, ax: Axes | None = None) -> Axes:
    """The probability of each rank, over the weights and the means together, for the 12 leading alternatives.

    The figures are those of `Result.ranks`, in percent. The last column gathers all ranks from the eighth.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_rs as brs
    >>> result = brs.Study([0, 9], {"y": "max"}, seed=1).run(lambda t: t.rng.normal(t.alternative), budget=20)
    >>> [label.get_text() for label in ranks(result).get_yticklabels()]
    ['9', '0']
    """
    return plots.ranks(decision_of(result), ax)


def tradeoffs(result: Result, ax: Axes | None = None, *, attributes: Sequence[str] | None = None) -> Axes:
    """The attributes' posterior means with 95% intervals: contenders in colour, others in grey.

    One attribute gives a row for each alternative, and two a scatter plot. More give a line for each
    alternative across parallel scales, each turned so that up is better.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.
    attributes : list of str, optional
        The attributes to show, in order. By default all, and whatever else the constraints bound.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_rs as brs
    >>> study = brs.Study(["a", "b"], {"wait": "min", "cost": "min"}, seed=1)
    >>> result = study.run(lambda trial: {"wait": trial.rng.normal(), "cost": trial.rng.normal()}, budget=20)
    >>> tradeoffs(result, attributes=["cost", "wait"]).get_xlabel()
    'cost (lower is better)'
    """
    return plots.tradeoffs(decision_of(result), ax, attributes=attributes)


def winners(result: Result, ax: Axes | None = None) -> Axes:
    """The alternative to choose, `Result.best`, as the weights vary. Black marks show the preferences.

    With two attributes, each alternative's chance of being best is stacked above that choice. Three give
    a map of all weights. With more, each row varies one weight and keeps the others in the proportions
    of their means. With one attribute, weights do not matter, and bars give the chances of being best.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_rs as brs
    >>> study = brs.Study(["a", "b"], {"wait": "min", "cost": "min"}, seed=1)
    >>> result = study.run(lambda trial: {"wait": trial.rng.normal(), "cost": trial.rng.normal()}, budget=20)
    >>> winners(result).get_xlabel()
    'share of the weight on wait'
    """
    return plots.winners(decision_of(result), ax)


def __dir__() -> list[str]:
    return list(__all__)
