"""How likely each alternative is to beat each other one."""

import numpy as np
from matplotlib.axes import Axes

from ..._decision import Decision, pairwise_chances
from ..._findings import findings_of
from ..units import change_text
from .canvas import PLAIN, name_columns, prepare_rows, shaded_table
from .fonts import with_fonts
from .palette import Palette

_ROWS = 10


@with_fonts
def pairwise(decision: Decision, ax: Axes | None = None, tolerance: float = 0.0) -> Axes:
    """Draws `bayes_rs.plots.pairwise`, which has the description."""
    palette, utility = Palette(decision), decision.expected_utility
    rows = sorted(palette.order[:_ROWS], key=lambda i: (not palette.eligible[i], -utility[i]))
    better, equivalent, _ = pairwise_chances(decision, np.array(rows), tolerance)
    title = "Chance that the row is better than the column, in percent"
    ax = prepare_rows(ax, title, palette.names(rows))
    ax.title.set_fontsize("medium")
    texts = [
        [_percent(p) + f" ({_percent(tie)})" * bool(tie >= 0.005) for p, tie in zip(*pair, strict=True)]
        for pair in zip(better, equivalent, strict=True)
    ]
    for i, row in enumerate(texts):
        row[i] = ""
    # A win of an alternative that cannot be chosen must not stand out.
    shaded_table(ax, better * palette.eligible[rows, None], texts, [palette.colour(i) for i in rows])
    for text in ax.texts if len(rows) > 7 else []:
        text.set_fontsize("x-small")
    name_columns(ax, [palette.marked(i) for i in rows])
    if any("(" in text for row in texts for text in row):
        near = f"within {change_text(findings_of(decision).valuation.amount(tolerance))}" if tolerance else "equal"
        ax.set_xlabel(f"in brackets: the chance that they are {near}", **PLAIN)
    return ax


def _percent(chance: float) -> str:
    return ">99" if chance >= 0.995 else f"{100 * chance:.0f}"
