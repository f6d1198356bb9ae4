"""How likely each alternative is to come first, second and so on."""

import numpy as np
from matplotlib.axes import Axes

from ..._decision import Decision, rank_chances
from .canvas import name_columns, prepare_rows, shaded_table
from .fonts import with_fonts
from .palette import Palette

_ROWS = 12
_COLUMNS = 8


@with_fonts
def ranks(decision: Decision, ax: Axes | None = None) -> Axes:
    """Draws `bayes_rs.plots.ranks`, which has the description."""
    palette = Palette(decision)
    rows, depth = palette.order[:_ROWS], min(len(palette.order), _COLUMNS)
    chances = rank_chances(decision, depth)[rows]
    chances[:, -1] = np.maximum(0, decision.feasibility.together[rows] - chances[:, :-1].sum(axis=1))
    ax = prepare_rows(ax, "Chance of each rank, in percent", palette.names(rows))
    texts = [[f"{100 * p:.0f}" if p >= 0.005 else "" for p in row] for row in chances]
    shaded_table(ax, chances / (chances.max() or 1), texts, [palette.colour(i) for i in rows])
    name_columns(ax, [*range(1, depth), f"{depth}+" if depth < len(palette.order) else depth])
    ax.set_xlabel(f"rank{' among the feasible' if decision.goal.constraints else ''} (1 is best)")
    return ax
