"""How likely each alternative is to come first, second and so on."""

import numpy as np
from matplotlib.axes import Axes

from ..._result import Result
from .canvas import name_columns, prepare_rows, shaded_table
from .palette import Cast

_ROWS = 12
_COLUMNS = 8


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
    cast = Cast(result)
    rows, depth = cast.order[:_ROWS], min(len(cast.order), _COLUMNS)
    chances = result._sampling.ranks(depth)[rows]
    chances[:, -1] = np.maximum(0, 1 - chances[:, :-1].sum(axis=1))
    ax = prepare_rows(ax, "Chance of each rank, in percent", cast.names(rows))
    texts = [[f"{100 * p:.0f}" if p >= 0.005 else "" for p in row] for row in chances]
    shaded_table(ax, chances / chances.max(), texts, [cast.colour(i) for i in rows])
    name_columns(ax, [*range(1, depth), f"{depth}+" if depth < len(cast.order) else depth])
    ax.set_xlabel("rank (1 is best)")
    return ax
