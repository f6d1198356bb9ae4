"""What each alternative gives, and what it gives up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator

from ..._decision import Decision
from ..._text import figure
from ..._util import Floats
from ..outputs import Output
from .canvas import PLAIN, chosen_outputs, name_columns, plain_ticks, prepare, prepare_rows, wrapped
from .fonts import with_fonts
from .palette import GREY, Palette

_ROWS = 15
_BACKGROUND_LINES = 40
_BACKGROUND_POINTS = 2000
_LIMIT: dict[str, Any] = {"color": "0.3", "linestyle": "--", "linewidth": 0.9, "zorder": 1}
_TITLE = "Means with 95% intervals"


@with_fonts
def tradeoffs(decision: Decision, ax: Axes | None = None, *, attributes: Sequence[str] | None = None) -> Axes:
    """Draws `bayes_rs.plots.tradeoffs`, which has the description."""
    palette, columns = Palette(decision), chosen_outputs(decision, attributes)
    # By (low, mean or high; alternative; output).
    values = np.stack([each.values for each in columns], axis=-1)
    if len(columns) > 2:
        return _parallel(ax, palette, values, columns)
    ax = _rows(ax, palette, values) if len(columns) == 1 else _scatter(ax, palette, values)
    for axis, draw, letter, output in zip((ax.xaxis, ax.yaxis), (ax.axvline, ax.axhline), "xy", columns, strict=False):
        better = f"{output.title} ({'higher' if output.sign > 0 else 'lower'} is better)"
        axis.set_label_text(wrapped([better], 40)[0], **PLAIN)
        for limit in output.limits:
            draw(limit, **_LIMIT)
        if output.is_log:
            ax.set(**{f"{letter}scale": "log"})
            plain_ticks(axis)
    if len(columns) == 2:
        palette.legend(
            ax, palette.leaders, others=len(palette.order) > len(palette.leaders), hollow=not palette.eligible.all()
        )
    return ax


def _reach(values: Floats) -> Floats:
    """How far an interval extends below and above its mean, as `errorbar` takes it."""
    return np.abs(np.diff(values, axis=0)).reshape(2, -1)


def _rows(ax: Axes | None, palette: Palette, values: Floats) -> Axes:
    rows = palette.order[:_ROWS]
    part = f" ({len(rows)} of {len(palette.order):,})" if len(rows) < len(palette.order) else ""
    ax = prepare_rows(ax, _TITLE + part, palette.names(rows))
    for y, i in enumerate(rows):
        ax.errorbar(values[1, i], [y], xerr=_reach(values[:, i]), **palette.point(i))
    return ax


def _scatter(ax: Axes | None, palette: Palette, values: Floats) -> Axes:
    ax, (x, y) = prepare(ax, _TITLE), values.transpose(2, 0, 1)
    others = palette.order[len(palette.leaders) : _BACKGROUND_POINTS]
    if others:
        across, up = (_reach(axis[:, others]) if len(others) <= _BACKGROUND_LINES else None for axis in (x, y))
        ax.errorbar(x[1, others], y[1, others], up, across, fmt=".", color=GREY, elinewidth=0.7)
        if missing := [i for i in others if not palette.eligible[i]]:
            ax.plot(x[1, missing], y[1, missing], "o", mfc="white", mec=GREY, markersize=5, zorder=2.5)
    for i in reversed(palette.leaders):
        ax.errorbar(x[1, i], y[1, i], _reach(y[:, i]), _reach(x[:, i]), zorder=3, **palette.point(i))
    return ax


def _parallel(ax: Axes | None, palette: Palette, values: Floats, outputs: list[Output]) -> Axes:
    titles, signs = [each.title for each in outputs], np.array([each.sign for each in outputs])
    logs = np.array([each.is_log for each in outputs])
    values = np.log(values, out=values.copy(), where=logs)
    ax, x = prepare(ax, _TITLE, width=0.7 * len(titles)), np.arange(len(titles))
    others = palette.order[len(palette.leaders) : _BACKGROUND_LINES]
    seen = np.concatenate([*values[:, palette.leaders], values[1, others]])
    middle, span = (seen.max(axis=0) + seen.min(axis=0)) / 2, np.ptp(seen, axis=0)
    span = np.where(span > 1e-14 * np.abs(middle), span, np.maximum(np.abs(middle), 1))
    heights = (values - middle) * signs / span
    ax.plot(x, heights[1, others].T, color=GREY, linewidth=0.7)
    # Side by side, so that no interval hides another.
    for place, i in reversed(list(enumerate(palette.leaders))):
        reach = _reach(heights[:, i])
        ax.errorbar(x + 0.025 * (place + 1), heights[1, i], np.where(signs > 0, reach, reach[::-1]), **palette.point(i))
    halo = [withStroke(linewidth=2.5, foreground=ax.get_facecolor())]
    for j in range(len(x)):
        ax.axvline(j, color="0.4", linewidth=0.8, zorder=1)
        for value, text in _ticks(middle[j], span[j], logs[j]):
            at = (value - middle[j]) * signs[j] / span[j]
            ax.text(j, at, f"{text} -", ha="right", va="center", fontsize="small", path_effects=halo, zorder=4)
        for limit in outputs[j].limits:
            ax.plot([j - 0.05, j + 0.25], [(limit - middle[j]) * signs[j] / span[j]] * 2, **_LIMIT)
    ax.set(xlim=(-0.35, len(x) - 0.7), ylim=(-0.56, 0.56), yticks=[], ylabel="better →")
    ax.spines[:].set_visible(False)
    name_columns(ax, titles)
    palette.legend(ax, palette.leaders, others=bool(others), hollow=not palette.eligible[palette.leaders].all())
    return ax


def _ticks(middle: float, span: float, is_log: bool) -> list[tuple[float, str]]:
    """Places on a scale, which may be of logarithms, and the round numbers that stand there."""
    ends = middle + span * np.array([-0.5, 0.5])
    locator: Any = MaxNLocator(5, steps=[1, 2, 5, 10])
    if is_log and span > np.log(10):
        locator = LogLocator(subs=(1, 3) if span < np.log(1000) else (1,), numticks=8)
    ticks = np.asarray(locator.tick_values(*(np.exp(ends) if is_log else ends)))
    if is_log:
        found = [(float(np.log(tick)), f"{tick:g}") for tick in ticks[ticks > 0]]
    else:
        found = [(float(tick), figure(tick + 0.0, 10.1 * (ticks[1] - ticks[0]))) for tick in ticks]
    return [(place, text) for place, text in found if abs(place - middle) <= 0.53 * span]
