"""What each alternative gives, and what it gives up."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..._util import unknown
from ..._result import Result
from ..wording import attribute_titles
from ..._text import figure
from ..._util import Floats
from .canvas import PLAIN, name_columns, prepare, prepare_rows, wrapped
from .palette import GREY, Cast

_ROWS = 15
_BACKGROUND_LINES = 40
_BACKGROUND_POINTS = 2000
_TITLE = "Means with 95% intervals"


def tradeoffs(result: Result, ax: Axes | None = None, *, attributes: Sequence[str] | None = None) -> Axes:
    """The attributes' posterior means with 95% intervals: contenders in colour, others in grey.

    One attribute gives a row for each alternative, and two a scatter plot. More give a line for each
    alternative across parallel scales, each turned so that up is better.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.
    attributes : list of str, optional
        The attributes to show, in order. By default all.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_rs as brs
    >>> study = brs.Study(["a", "b"], {"wait": "min", "cost": "min"}, seed=1)
    >>> result = study.run(lambda trial: {"wait": trial.rng.normal(), "cost": trial.rng.normal()}, budget=20)
    >>> tradeoffs(result, attributes=["cost", "wait"]).get_xlabel()
    'cost (lower is better)'
    """
    cast, columns = Cast(result), _columns(result, attributes)
    posterior, scale, _ = result._estimate
    # By (low, mean or high; alternative; attribute).
    values = np.insert(posterior.interval(), 1, posterior.mu, axis=0)[:, :, columns]
    titles, signs = [attribute_titles(result)[j] for j in columns], np.sign(scale.slope[columns])
    if len(columns) > 2:
        return _parallel(ax, cast, values, titles, signs)
    ax = _rows(ax, cast, values) if len(columns) == 1 else _scatter(ax, cast, values)
    for axis, title, sign in zip((ax.xaxis, ax.yaxis), titles, signs, strict=False):
        axis.set_label_text(wrapped([f"{title} ({'higher' if sign > 0 else 'lower'} is better)"], 40)[0], **PLAIN)
    if len(columns) == 2:
        cast.legend(ax, cast.leaders, others=len(cast.order) > len(cast.leaders))
    return ax


def _columns(result: Result, attributes: Sequence[str] | None) -> list[int]:
    names = result._problem.names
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


def _rows(ax: Axes | None, cast: Cast, values: Floats) -> Axes:
    rows = cast.order[:_ROWS]
    part = f" ({len(rows)} of {len(cast.order):,})" if len(rows) < len(cast.order) else ""
    ax = prepare_rows(ax, _TITLE + part, cast.names(rows))
    for y, i in enumerate(rows):
        ax.errorbar(values[1, i], [y], xerr=_reach(values[:, i]), **cast.point(i))
    return ax


def _scatter(ax: Axes | None, cast: Cast, values: Floats) -> Axes:
    ax, (x, y) = prepare(ax, _TITLE), values.transpose(2, 0, 1)
    others = cast.order[len(cast.leaders) : _BACKGROUND_POINTS]
    if others:
        across, up = (_reach(axis[:, others]) if len(others) <= _BACKGROUND_LINES else None for axis in (x, y))
        ax.errorbar(x[1, others], y[1, others], up, across, fmt=".", color=GREY, elinewidth=0.7)
    for i in reversed(cast.leaders):
        ax.errorbar(x[1, i], y[1, i], _reach(y[:, i]), _reach(x[:, i]), zorder=3, **cast.point(i))
    return ax


def _parallel(ax: Axes | None, cast: Cast, values: Floats, titles: list[str], signs: Floats) -> Axes:
    ax, x = prepare(ax, _TITLE, width=0.7 * len(titles)), np.arange(len(titles))
    others = cast.order[len(cast.leaders) : _BACKGROUND_LINES]
    seen = np.concatenate([*values[:, cast.leaders], values[1, others]])
    middle, span = (seen.max(axis=0) + seen.min(axis=0)) / 2, np.ptp(seen, axis=0)
    span = np.where(span > 1e-14 * np.abs(middle), span, np.maximum(np.abs(middle), 1))
    heights = (values - middle) * signs / span
    ax.plot(x, heights[1, others].T, color=GREY, linewidth=0.7)
    # Side by side, so that no interval hides another.
    for place, i in reversed(list(enumerate(cast.leaders))):
        reach = _reach(heights[:, i])
        ax.errorbar(x + 0.025 * (place + 1), heights[1, i], np.where(signs > 0, reach, reach[::-1]), **cast.point(i))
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
    cast.legend(ax, cast.leaders, others=bool(others))
    return ax
