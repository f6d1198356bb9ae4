"""What further runs would buy."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .canvas import legend, percent_tick, plain_ticks, prepare
from .palette import COLOURS

_COLUMNS = ["p_change", "gain", "p_sure"]
# Numbers of runs that span this factor get a logarithmic axis.
_WIDE = 15


def forecast(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draws `bayes_rs.plots.forecast`, which has the description."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table must be what study.forecast() returns, not a {type(table).__name__}.")
    if not len(table) or any(name not in table for name in _COLUMNS):
        raise ValueError(f"table must have rows and the columns {_COLUMNS}, as study.forecast() returns.")
    table, level = table.sort_index(), table.attrs.get("level")
    runs, ax = table.index.to_numpy(), prepare(ax, "What further runs would buy")
    twin, sure = ax.twinx(), f"it is then {f'{100 * level:g}% ' if level else ''}sure"
    ax.plot(runs, table["p_sure"], "o-", color=COLOURS[0], markersize=5, clip_on=False, label=sure)
    ax.plot(runs, table["p_change"], "^-", color=COLOURS[1], markersize=5, clip_on=False, label="the choice changes")
    twin.plot(runs, table["gain"], "s--", color="0.45", markersize=4, clip_on=False, label="expected gain")
    ax.set(xlabel="further runs", ylabel="chance", ylim=(0, 1))
    ax.yaxis.set_major_formatter(percent_tick)
    if 0 < _WIDE * runs[0] <= runs[-1]:
        ax.set_xscale("log")
        plain_ticks(ax.xaxis)
    else:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    twin.set(ylabel="gain, in utility", ylim=(0, 1.3 * table["gain"].max() or 1))
    twin.spines["top"].set_visible(False)
    twin.grid(False)
    legend(ax, [(line, str(line.get_label())) for line in (*ax.lines, *twin.lines)])
    return ax
