"""How the confidence grew as the data came in."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._decision import Decision
from ..._problem import rank_within
from ...beliefs import DEFAULT_FIRST_STAGE
from .canvas import legend, percent_tick, prepare

_FITS = 20
_COSTLY_FITS = 4
# With more means than this, it is the draws that are slow.
_LARGE = 3000


def convergence(decision: Decision, ax: Axes | None = None) -> Axes:
    """Draws `bayes_rs.plots.convergence`, which has the description."""
    several_weights = len(decision.estimate.weights.points) > 1
    ax = prepare(ax, "Confidence as the runs came in")
    history = [(len(d.snapshot.data.value), d.pcs(), d.expected_loss(), d.preference_loss()) for d in _stages(decision)]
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


def _stages(decision: Decision) -> Iterator[Decision]:
    """The result as it stood at several points of the log, as far as every alternative could be assessed."""
    snapshot = decision.snapshot
    data, size = snapshot.data, len(snapshot.data.value)
    fits = _COSTLY_FITS if snapshot.belief.slow_to_fit or np.prod(data.problem.shape) > _LARGE else _FITS
    # The first stage's large losses would flatten the rest, so it is left out unless it is most of the log.
    early = rank_within(data.alternative) < min(snapshot.runs.min(), DEFAULT_FIRST_STAGE * data.problem.trial_kinds)
    start = min(np.flatnonzero(early)[-1] + 1, size // 2) if early.any() else size // (fits + 1)
    for stop in np.unique(np.linspace(start, size, fits, endpoint=False).astype(int)):
        if stop > 0 and (earlier := decision.after(int(stop))) is not None:
            yield earlier
    yield decision
