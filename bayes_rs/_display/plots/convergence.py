"""How the confidence grew as the data came in."""

from collections.abc import Iterator
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._decision import Decision, after
from ..._findings import findings_of
from ..._problem import rank_within
from ..._text import printable
from ...beliefs import DEFAULT_FIRST_STAGE
from ..statement import sentence
from .canvas import PLAIN, legend, percent_tick, prepare, wrapped
from .fonts import with_fonts

_FITS = 20
_COSTLY_FITS = 4
# With more means than this, it is the draws that are slow.
_LARGE = 3000


@with_fonts
def convergence(decision: Decision, ax: Axes | None = None) -> Axes:
    """Draws `bayes_rs.plots.convergence`, which has the description."""
    several_weights = len(decision.estimate.weights.points) > 1
    found = findings_of(decision)
    tolerance, (_, per_utility, (_, title, unit, kind, factor)) = (
        found.statement.tolerance.utility,
        found.valuation.amount(1),
    )
    ax = prepare(ax, "")
    ax.set_title(fill(printable(sentence(found)), 64), fontsize="medium", **PLAIN)
    history = [
        (each.snapshot.data.runs.sum(), each.chances.pcs(tolerance), each.chances.expected_loss(), each.preference_loss)
        for each in _stages(decision)
    ]
    runs, pcs, *losses = np.transpose(history)
    if kind == "logarithm":
        title, (from_noise, from_weights) = (
            f"{title} (%)",
            100 * np.expm1(np.minimum(per_utility * np.array(losses), 50)),
        )
    else:
        name = "score" if kind == "score" else unit
        title, (from_noise, from_weights) = title + f" ({name})" * bool(name), factor * per_utility * np.array(losses)
    twin = ax.twinx()
    ax.plot(runs, pcs, "o-", color="#16324f", markersize=4, clip_on=False, label="how sure it was of that")
    twin.plot(runs, from_noise, "s--", color="0.45", markersize=3, clip_on=False, label="what more runs could gain")
    if several_weights:
        twin.plot(runs, from_weights, "^:", color="0.45", mfc="none", label="what the weights could gain")
    ax.set(xlabel="runs", ylabel="confidence", ylim=(0, 1))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.yaxis.set_major_formatter(percent_tick)
    twin.set_ylabel(wrapped([f"gain in {title}"], 36)[0], **PLAIN)
    twin.set(ylim=(0, 1.3 * max(from_noise.max(), from_weights.max()) or 1))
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
    early = rank_within(data.alternative) < min(
        snapshot.progress.runs.min(), DEFAULT_FIRST_STAGE * data.problem.trial_kinds
    )
    start = min(np.flatnonzero(early)[-1] + 1, size // 2) if early.any() else size // (fits + 1)
    for stop in np.unique(np.linspace(start, size, fits, endpoint=False).astype(int)):
        if stop > 0 and (earlier := after(decision, int(stop))) is not None:
            yield earlier
    yield decision
