"""Policies side by side."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._util import one_of
from .canvas import legend, percent_tick, prepare, wrapped
from .fonts import with_fonts
from .palette import COLOURS, MARKERS

_MEASURES = {"pcs": "probability of correct selection", "loss": "expected loss, in utility"}
_DASHES = ("-", "--", ":", "-.")


@with_fonts
def comparison(dataset: xr.Dataset, ax: Axes | None = None, *, measure: str = "pcs") -> Axes:
    """Draws `bayes_rs.plots.comparison`, which has the description."""
    needed = [one_of("measure", measure, list(_MEASURES)), f"{measure}_se"]
    if not isinstance(dataset, xr.Dataset):
        raise TypeError(f"dataset must be what brs.compare() returns, not a {type(dataset).__name__}.")
    if any(name not in dataset or set(dataset[name].dims) != {"policy", "budget"} for name in needed):
        raise ValueError(f"dataset must have {needed} over 'policy' and 'budget' alone, as brs.compare() returns.")
    dataset = dataset[needed].sortby("budget").transpose("policy", "budget")
    means, errors = (dataset[name].values for name in needed)
    ax, handles = prepare(ax, "Policies compared, with 95% intervals"), []
    for number, (mean, error) in enumerate(zip(means, errors, strict=True)):
        lap, place = divmod(number, len(COLOURS))
        look = MARKERS[place] + _DASHES[lap % len(_DASHES)]
        bars = ax.errorbar(dataset["budget"].values, mean, 1.96 * error, fmt=look, color=COLOURS[place], markersize=5)
        handles.append(bars.lines[0])
    ax.set(xlabel="budget, in runs", ylabel=_MEASURES[measure])
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if measure == "pcs":
        ax.set_ylim(np.clip(ax.get_ylim(), -0.01, 1.01).tolist())
        ax.yaxis.set_major_formatter(percent_tick)
    elif 0 < 10 * means.min() <= means.max():
        ax.set_yscale("log")
    legend(ax, list(zip(handles, wrapped(dataset["policy"].values), strict=True)))
    return ax
