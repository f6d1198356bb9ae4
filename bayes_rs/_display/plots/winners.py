"""Who wins under which weights."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..._decision import Decision, Estimate, p_best_under
from ..._text import percent
from ..._util import Floats, Ints
from ...preferences import Weights
from .canvas import PLAIN, percent_tick, prepare, prepare_rows, wrapped
from .fonts import with_fonts
from .palette import GREY, Palette

_TITLE = "Who wins under which weights"
_ROWS = 12
_DOTS = 300
_STEPS = 1000
_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])


@with_fonts
def winners(decision: Decision, ax: Axes | None = None) -> Axes:
    """Draws `bayes_rs.plots.winners`, which has the description."""
    palette = Palette(decision)
    if decision.none_feasible:  # Nothing wins under any weights.
        return _bars(ax, palette, decision)
    return {1: _bars, 2: _stack, 3: _triangle}.get(len(decision.problem.names), _bands)(ax, palette, decision)


def _bars(ax: Axes | None, palette: Palette, decision: Decision) -> Axes:
    rows = palette.order[:_ROWS]
    ax, chances = prepare_rows(ax, "Who wins", palette.names(rows)), decision.chances.p_best[rows]
    bars = ax.barh(range(len(rows)), chances, 0.7, color=[palette.colour(i) for i in rows])
    ax.bar_label(bars, [percent(chance) for chance in chances], padding=3, fontsize="small")
    ax.set(xlim=(0, 1), xlabel="chance of being best")
    ax.xaxis.set_major_formatter(percent_tick)
    return ax


def _stack(ax: Axes | None, palette: Palette, decision: Decision) -> Axes:
    ax, estimate = prepare(ax, _TITLE), decision.estimate
    allowed = _shares(estimate.weights.extremes)[:, 0]
    margin = 0.15 * np.ptp(allowed) if np.ptp(allowed) > 1e-9 else 1
    x = np.linspace(max(0, allowed.min() - margin), min(1, allowed.max() + margin), _STEPS + 1)
    points = np.column_stack([x, 1 - x])
    chances = p_best_under(decision, points[::10])
    shown = np.flatnonzero(chances.any(axis=1)).tolist()
    # In the order in which they peak, so that the layers read from left to right.
    named = sorted((i for i in palette.coloured if i in shown), key=lambda i: chances[i] @ x[::10] / chances[i].sum())
    layers = [*chances[named], np.delete(chances, named, axis=0).sum(axis=0)]
    ax.stackplot(x[::10], layers, colors=[*map(palette.colour, named), GREY], edgecolor="white", linewidth=0.4)
    shown += _band(ax, palette, -0.09, 0.1, x, decision.picks(points, 1)[:, 0])
    dots, sizes, entry = _preferences(estimate)
    jitter = np.random.default_rng(0).uniform(-0.04, 0.04, len(dots)) * estimate.weights.sampled
    ax.scatter(dots[:, 0], jitter - 0.21, sizes, "black", linewidths=0, clip_on=False)
    ax.set_yticks([-0.21, -0.09, 0, 0.5, 1], ["weights", "choice", "0%", "50%", "100%"])
    ax.set(xlim=(x[0], x[-1]), ylim=(-0.28, 1))
    ax.set_ylabel("chance of being best", y=0.61, labelpad=-8)
    ax.set_xlabel(wrapped([f"share of the weight on {decision.problem.attributes.titles[0]}"], 45)[0], **PLAIN)
    ax.xaxis.set_major_formatter(percent_tick)
    palette.legend(ax, shown, extra=[entry])
    return ax


def _triangle(ax: Axes | None, palette: Palette, decision: Decision) -> Axes:
    ax, utility = prepare(ax, _TITLE, 4.0), decision.estimate.utility()
    lattice = np.array([(a, b, 100 - a - b) for a in range(101) for b in range(101 - a)]) / 100
    dots, sizes, entry = _preferences(decision.estimate)
    shown = []
    for i in np.unique(decision.picks(np.concatenate([lattice, dots]), 1)).tolist():
        region = _region(utility[np.append(i, decision.candidates)], 0) @ _CORNERS
        # One that wins only by a tie along an edge has no area.
        if len(region) > 2 and np.linalg.matrix_rank(region - region[0], tol=1e-9) == 2:
            ax.fill(*region.T, facecolor=palette.colour(i), edgecolor="white", linewidth=0.8)
            if i in palette.coloured:
                ax.plot(*region.mean(axis=0), zorder=4, **palette.point(i, "white"))
            shown.append(i)
    ax.scatter(dots @ _CORNERS[:, 0], dots @ _CORNERS[:, 1], sizes, "black", linewidths=0, zorder=3)
    names = wrapped((f'all weight on "{name}"' for name in decision.problem.attributes.titles), 24)
    for name, corner, side, rise in zip(names, _CORNERS, ("left", "right", "center"), (-5, -5, 5), strict=True):
        edge = "bottom" if rise > 0 else "top"
        ax.annotate(name, corner, (0, rise), textcoords="offset points", ha=side, va=edge, fontsize="small", **PLAIN)
    room = 0.05 * (1 + max(name.count("\n") for name in names))
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.02 - room, 0.9 + room), aspect="equal")
    ax.set_axis_off()
    palette.legend(ax, shown, extra=[entry])
    return ax


def _bands(ax: Axes | None, palette: Palette, decision: Decision) -> Axes:
    ax, estimate = prepare_rows(ax, _TITLE, wrapped(decision.problem.attributes.titles)), decision.estimate
    mean, x, shown = _shares(estimate.weights.mean), np.linspace(0, 1, _STEPS + 1), []
    for j, alone in enumerate(np.eye(len(mean))):
        rest = _shares((mean if mean[j] < 1 else 1) * (1 - alone))
        points = np.outer(x, alone) + np.outer(1 - x, rest)
        shown += _band(ax, palette, j - 0.1, 0.55, x, decision.picks(points, 1)[:, 0])
    y = np.arange(len(mean)) + 0.3
    low, high = likely_shares(estimate.weights)
    ax.hlines(y, low, high, "black", linewidth=1)
    ax.plot(mean, y, "k.", clip_on=False)
    ax.set(xlim=(0, 1), xlabel="share of the weight on this attribute")
    ax.xaxis.set_major_formatter(percent_tick)
    palette.legend(ax, shown, extra=[(Line2D([], [], color="black", marker=".", linewidth=1), "likely weights (95%)")])
    return ax


def likely_shares(weights: Weights) -> Floats:
    """The lower and upper ends of the central 95% of each attribute's share of the weight."""
    shares = _shares(weights.points)
    return np.quantile(shares, [0.025, 0.975], axis=0, weights=weights.probabilities, method="inverted_cdf")


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum(axis=-1, keepdims=True)


def _preferences(estimate: Estimate) -> tuple[Floats, Floats, tuple[Any, str]]:
    """The weights as dots whose areas go by probability, with their legend entry."""
    weights = estimate.weights.thinned(_DOTS)
    sizes = weights.probabilities / weights.probabilities.max() * np.clip(600 / len(weights.points), 2, 40)
    name = "the given weights" if len(sizes) == 1 else "likely weights"
    return _shares(weights.points), np.maximum(sizes, 1), (Line2D([], [], color="black", marker=".", ls=""), name)


def _band(ax: Axes, palette: Palette, y: float, height: float, x: Floats, best: Ints) -> list[int]:
    """A strip coloured by the alternative that is `best` at each `x`. Returns those drawn."""
    # The very ends are left out: there a weight is zero, and ties are no guide to their surroundings.
    starts = np.flatnonzero(np.diff(best[1:-1], prepend=-1)) + 1
    edges, shown = np.concatenate([x[:1], (x[starts[1:]] + x[starts[1:] - 1]) / 2, x[-1:]]), best[starts].tolist()
    colours = [palette.colour(i) for i in shown]
    ax.barh(y, np.diff(edges), height, edges[:-1], color=colours, edgecolor="white", linewidth=0.6)
    for i, left, right in zip(shown, edges, edges[1:], strict=False):
        if i in palette.coloured and right - left > 0.04 * np.ptp(x):
            ax.plot((left + right) / 2, y, **palette.point(i, "white"))
    return shown


def _region(utility: Floats, i: int) -> Floats:
    """The corners of the polygon of weights under which `i` is best: the triangle, cut by each rival in turn."""
    corners, leads = np.eye(3), utility[i] - utility
    rounding = 1e-12 * np.abs(leads).max(axis=1, keepdims=True)
    while len(corners) and (margins := leads @ corners.T + rounding).min() < 0:
        lead, kept = corners @ leads[margins.min(axis=1).argmin()], []
        for a, b in zip(range(len(corners)), np.roll(range(len(corners)), -1), strict=True):
            if lead[a] >= 0:
                kept.append(corners[a])
            if np.sign(lead[a]) * np.sign(lead[b]) < 0:
                kept.append(corners[a] + lead[a] / (lead[a] - lead[b]) * (corners[b] - corners[a]))
        corners = np.reshape(kept, (-1, 3))
    return corners
