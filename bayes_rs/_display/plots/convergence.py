"""How the confidence grew as the data came in."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._problem import Data
from ..._problem import rank_within
from ..._result import Result
from ...beliefs import DEFAULT_FIRST_STAGE
from .canvas import legend, percent_tick, prepare
from .palette import checked

_FITS = 20
_COSTLY_FITS = 4
# With more means than this, it is the draws that are slow.
_LARGE = 3000


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """`Result.pcs`, `Result.expected_loss` and `Result.preference_loss` against the number of runs.

    The belief is refitted to up to 20 beginnings of the log, or 4 if fits are slow or the problem is large.
    All points use the final weights and ranges, so that losses compare. The last is the result's own;
    the others come from up to 1,000 draws.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        That of the probability. The losses are on its twin.

    Examples
    --------
    >>> import bayes_rs as brs
    >>> result = brs.Study([0, 1], {"y": "max"}, seed=1).run(lambda t: t.rng.normal(t.alternative), budget=30)
    >>> bool(convergence(result).lines[0].get_ydata()[-1] == result.pcs())
    True
    """
    several_weights = len(checked(result)._estimate.weights.points) > 1
    ax = prepare(ax, "Confidence as the runs came in")
    history = [(len(r._snapshot.data.value), r.pcs(), r.expected_loss(), r.preference_loss()) for r in _stages(result)]
    runs, pcs, from_noise, from_weights = np.transpose(history)
    twin = ax.twinx()
    ax.plot(runs, pcs, "o-", color="#16324f", markersize=4, clip_on=False, label="chance of a correct choice")
    twin.plot(runs, from_noise, "s--", color="0.45", markersize=3, clip_on=False, label="loss that runs can remove")
    if several_weights:
        twin.plot(runs, from_weights, "^:", color="0.45", mfc="none", label="loss that asking can remove")
    ax.set(xlabel="runs", ylabel="chance of a correct choice", ylim=(0, 1))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.yaxis.set_major_formatter(percent_tick)
    twin.set(ylabel="expected loss, in utility", ylim=(0, 1.3 * max(from_noise.max(), from_weights.max()) or 1))
    twin.spines["top"].set_visible(False)
    twin.grid(False)
    legend(ax, [(line, str(line.get_label())) for line in (ax.lines[-1], *twin.lines)])
    return ax


def _stages(result: Result) -> Iterator[Result]:
    """The result as it stood at several points of the log, as far as every alternative could be assessed."""
    snapshot = result._snapshot
    data, size = snapshot.data, len(snapshot.data.value)
    fits = _COSTLY_FITS if snapshot.belief._costly or np.prod(data.problem.shape) > _LARGE else _FITS
    # The first stage's large losses would flatten the rest, so it is left out unless it is most of the log.
    early = rank_within(data.alternative) < min(snapshot.runs.min(), DEFAULT_FIRST_STAGE * data.problem.slots)
    start = min(np.flatnonzero(early)[-1] + 1, size // 2) if early.any() else size // (fits + 1)
    for stop in np.unique(np.linspace(start, size, fits, endpoint=False).astype(int)):
        if stop == 0:
            continue
        prefix = data.part(slice(stop))
        posterior = snapshot.belief._posterior(prefix, np.random.default_rng([*snapshot.seed, stop]))
        if np.isfinite(posterior.mu_sd).all():
            estimate = result._estimate._replace(posterior=posterior)
            yield Result(replace(snapshot, data=prefix, estimate=estimate, rough=True))
    yield result
