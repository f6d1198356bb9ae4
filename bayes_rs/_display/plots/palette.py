"""Which alternatives the plots show, and how each is recognised in all of them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..._decision import Decision, one_of_each_group
from ..._findings import findings_of
from ..labels import shown_labels
from .canvas import legend, wrapped

# Petroff's colour-blind-safe cycle (Matplotlib's "petroff10") less its two greys, which here mean "others".
COLOURS = ("#3f90da", "#ffa90e", "#bd1f01", "#92dadd", "#832db6", "#b9ac70", "#e76300", "#a96b59")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GREY = "#c4c4c4"


class Palette:
    """The alternatives by importance. The first few have a colour and a marker of their own."""

    def __init__(self, decision: Decision) -> None:
        self.labels = shown_labels(findings_of(decision))
        contenders = one_of_each_group(decision.group, decision.shortlist, len(decision.group), [decision.choice])
        # Spare colours go to those that win under weights outside the preferences.
        anywhere = np.random.default_rng(0).dirichlet(np.ones(decision.problem.shape[1]), 500)
        wins = np.bincount(decision.picks(anywhere, 1).ravel())
        coloured = _distinct([*contenders, *np.argsort(-wins, kind="stable")[: np.count_nonzero(wins)]])
        self.coloured = {i: number for number, i in enumerate(coloured[: len(COLOURS)])}
        self.leaders = contenders[: len(COLOURS)]
        self.order = _distinct([*contenders, *decision.ranking])
        self.eligible = decision.eligible

    def colour(self, i: int) -> str:
        return COLOURS[self.coloured[i]] if i in self.coloured else GREY

    def point(self, i: int, edge: str = "0.15") -> dict[str, Any]:
        """How a line's points are drawn."""
        marker = MARKERS[self.coloured[i]] if i in self.coloured else "o"
        hollow = {} if self.eligible[i] else {"mfc": "white", "mec": self.colour(i), "mew": 1.5}
        return {"color": self.colour(i), "marker": marker, "markersize": 7, "mec": edge, "mew": 0.9} | hollow

    def names(self, rows: Iterable[int]) -> list[str]:
        return wrapped(map(self.marked, rows))

    def marked(self, i: int) -> str:
        return self.labels[i] if self.eligible[i] else f"{self.labels[i]} (infeasible)"

    def legend(
        self,
        ax: Axes,
        shown: Iterable[int],
        *,
        others: bool = False,
        hollow: bool = False,
        extra: Iterable[tuple[Any, str]] = (),
    ) -> None:
        """Name the coloured ones among `shown`, and explain grey if it is among them or there are `others`."""
        shown = set(shown)
        named = [i for i in self.coloured if i in shown]
        handles = [Line2D([], [], linestyle="", **self.point(i)) for i in named]
        entries = list(zip(handles, wrapped(self.labels[i] for i in named), strict=True))
        if others or len(shown) > len(named):
            entries.append((Line2D([], [], color=GREY, linewidth=5, solid_capstyle="butt"), "others"))
        if hollow or not self.eligible[named].all():
            entries.append((Line2D([], [], ls="", marker="o", mfc="white", mec="0.4"), "probably infeasible"))
        legend(ax, [*entries, *extra])


def _distinct(positions: Iterable[Any]) -> list[int]:
    return list(dict.fromkeys(map(int, positions)))
