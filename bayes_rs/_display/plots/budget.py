"""Where the runs went."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._result import Result
from ..._text import counted
from ...beliefs import count_observations
from .canvas import name_columns, prepare_rows, shaded_table
from .palette import GREY, Cast

_ROWS = 16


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
    cast, problem, runs = Cast(result), result._problem, result._snapshot.runs
    counts = count_observations(result._snapshot.data) if problem.separate else runs[:, None]
    rows = sorted(cast.order, key=lambda i: (i not in cast.leaders, -runs[i]))
    rows, rest = (rows, []) if len(rows) <= _ROWS else (rows[: _ROWS - 1], rows[_ROWS - 1 :])
    rows.sort(key=lambda i: -runs[i])
    names, colours, table = cast.names(rows), [cast.colour(i) for i in rows], counts[rows]
    if rest:
        names, colours = [*names, f"mean of {len(rest):,} others"], [*colours, GREY]
        table = np.vstack([table, counts[rest].mean(axis=0)])
    texts = [[f"{count:,.1f}".removesuffix(".0") for count in row] for row in table]
    ax = prepare_rows(ax, f"Where the {counted(int(runs.sum()), 'run')} went", names, 2 + 0.4 * table.shape[1])
    if problem.separate:
        shaded_table(ax, table / max(table.max(), 1), texts, colours)
        name_columns(ax, problem.names)
        return ax
    bars = ax.barh(range(len(table)), table[:, 0], 0.7, color=colours)
    ax.bar_label(bars, [row[0] for row in texts], padding=3, fontsize="small")
    ax.set(xlim=(0, 1.15 * max(table.max(), 1)), xlabel="runs")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return ax
