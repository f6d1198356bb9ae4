"""What each alternative gives, and what it gives up."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..._decision import Decision
from ..._problem import Statistic
from ..._text import figure
from ..._util import Floats, unknown
from ..units import attribute_intervals
from ..wording import attribute_titles
from .canvas import PLAIN, name_columns, prepare, prepare_rows, wrapped
from .palette import GREY, Palette

_ROWS = 15
_BACKGROUND_LINES = 40
_BACKGROUND_POINTS = 2000
_TITLE = "Means with 95% intervals"


def tradeoffs(decision: Decision, ax: Axes | None = None, *, attributes: Sequence[str] | None = None) -> Axes:
    """Draws `bayes_rs.plots.tradeoffs`, which has the description."""
    palette, columns = Palette(decision), _columns(decision, attributes)
    scale = decision.estimate.scale
    # By (low, mean or high; alternative; attribute).
    values = attribute_intervals(decision)[:, :, columns]
    titles, signs = [attribute_titles(decision)[j] for j in columns], np.sign(scale.slope[columns])
    if len(columns) > 2:
        return _parallel(ax, palette, values, titles, signs)
    ax = _rows(ax, palette, values) if len(columns) == 1 else _scatter(ax, palette, values)
    for axis, title, sign in zip((ax.xaxis, ax.yaxis), titles, signs, strict=False):
        axis.set_label_text(wrapped([f"{title} ({'higher' if sign > 0 else 'lower'} is better)"], 40)[0], **PLAIN)
    for letter, j in zip("xy", columns, strict=False):
        if j in decision.problem.logs:
            ax.set(**{f"{letter}scale": "log"})
    # A limit is drawn where the axis shows the very mean that it bounds.
    for c, limit in enumerate(decision.problem.limits):
        for draw, j in zip((ax.axvline, ax.axhline), columns, strict=False):
            attribute = decision.problem.described[j]
            own = decision.problem.statistics.get(j, Statistic("mean", decision.problem.names[j]))
            if limit.statistic == own and not (attribute.curve or attribute.log):
                draw(
                    np.ravel(limit.number_at(decision.bounded[1, :, c]))[0],
                    color="0.3",
                    linestyle="--",
                    linewidth=0.9,
                    zorder=1,
                )
    if len(columns) == 1 and not palette.eligible[palette.order[:_ROWS]].all():
        palette.legend(ax, [], hollow=True)
    if len(columns) == 2:
        palette.legend(
            ax, palette.leaders, others=len(palette.order) > len(palette.leaders), hollow=not palette.eligible.all()
        )
    return ax


def _columns(decision: Decision, attributes: Sequence[str] | None) -> list[int]:
    names = decision.problem.names
    if attributes is None:
        return list(range(len(names)))
    if isinstance(attributes, str) or not np.iterable(attributes):
        raise TypeError(f"attributes must be a list of names, such as {list(names[:2])}, not {attributes!r}.")
    chosen = list(attributes)
    if strange := [name for name in chosen if name not in names]:
        raise unknown("attribute", strange[0], names)
    if not chosen:
        raise ValueError("attributes is empty; name at least one, or leave it out to show all.")
    return [names.index(name) for name in chosen]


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


def _parallel(ax: Axes | None, palette: Palette, values: Floats, titles: list[str], signs: Floats) -> Axes:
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
        ticks = np.asarray(
            MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(*(middle[j] + span[j] * np.array([-0.5, 0.5])))
        )
        for tick in ticks[np.abs(ticks - middle[j]) <= 0.53 * span[j]]:
            at, text = (tick - middle[j]) * signs[j] / span[j], figure(tick + 0.0, 10.1 * (ticks[1] - ticks[0]))
            ax.text(j, at, f"{text} -", ha="right", va="center", fontsize="small", path_effects=halo, zorder=4)
    ax.set(xlim=(-0.35, len(x) - 0.7), ylim=(-0.56, 0.56), yticks=[], ylabel="better →")
    ax.spines[:].set_visible(False)
    name_columns(ax, titles)
    palette.legend(ax, palette.leaders, others=bool(others), hollow=not palette.eligible[palette.leaders].all())
    return ax
