"""Where the runs went."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._decision import Decision
from ..._text import counted
from ..._util import Ints
from .canvas import name_columns, prepare_rows, shaded_table
from .fonts import with_fonts
from .palette import GREY, Palette

_ROWS = 16


@with_fonts
def budget(decision: Decision, ax: Axes | None = None) -> Axes:
    """Draws `bayes_rs.plots.budget`, which has the description."""
    palette, problem, runs = Palette(decision), decision.problem, decision.snapshot.progress.runs
    counts = _by_measurement(decision) if problem.separate else runs[:, None]
    rows = sorted(palette.order, key=lambda i: (i not in palette.leaders, -runs[i]))
    rows, rest = (rows, []) if len(rows) <= _ROWS else (rows[: _ROWS - 1], rows[_ROWS - 1 :])
    rows.sort(key=lambda i: -runs[i])
    names, colours, table = palette.names(rows), [palette.colour(i) for i in rows], counts[rows]
    if rest:
        names, colours = [*names, f"mean of {len(rest):,} others"], [*colours, GREY]
        table = np.vstack([table, counts[rest].mean(axis=0)])
    texts = [[f"{count:,.1f}".removesuffix(".0") for count in row] for row in table]
    ax = prepare_rows(ax, f"Where the {counted(int(runs.sum()), 'run')} went", names, 2 + 0.4 * table.shape[1])
    if problem.separate:
        shaded_table(ax, table / max(table.max(), 1), texts, colours)
        name_columns(
            ax, [(*problem.attributes.titles, *problem.columns.further)[j] for j in problem.columns.measured_at]
        )
        return ax
    bars = ax.barh(range(len(table)), table[:, 0], 0.7, color=colours)
    ax.bar_label(bars, [row[0] for row in texts], padding=3, fontsize="small")
    ax.set(xlim=(0, 1.15 * max(table.max(), 1)), xlabel="runs")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return ax


def _by_measurement(decision: Decision) -> Ints:
    data, problem = decision.snapshot.data, decision.problem
    seen = ~np.isnan(data.raw[:, problem.columns.measured_at].T)
    return np.column_stack([np.bincount(data.alternative, data.runs * each, problem.shape[0]) for each in seen]).astype(
        int
    )
