"""Telling the user that a sample cannot be trusted."""

import os
import sys
import warnings

import numpy as np

from .._text import printable
from .mcmc import Arrays, Chains
from .stacks import import_arviz

MAX_R_HAT = 1.05
MIN_ESS = 400


def warn_of_doubts(chains: Chains, subject: str, advice: str) -> None:
    """One warning for divergences, poor R-hat and low effective sample size together."""
    doubts = []
    if divergences := int(np.sum(chains.stats.get("diverging", 0))):
        doubts.append(f"{divergences:,} of {chains.stats['diverging'].size:,} draws diverged")
    if diagnosed := _diagnose(chains.draws):
        name, (r_hat, _) = max(diagnosed.items(), key=lambda item: item[1][0])
        if r_hat > MAX_R_HAT:
            doubts.append(f"the chains disagree on '{printable(name)}' (R-hat {r_hat:.3g}, above {MAX_R_HAT})")
        name, (_, ess) = min(diagnosed.items(), key=lambda item: item[1][1])
        if ess < MIN_ESS:
            doubts.append(f"'{printable(name)}' has an effective sample size (ESS) of {ess:.0f}, below {MIN_ESS}")
    if doubts:
        warnings.warn(f"{subject} may be unreliable: {'; '.join(doubts)}. {advice}", stacklevel=_user_level())


def _diagnose(draws: Arrays) -> dict[str, tuple[float, float]]:
    """Each variable's worst R-hat and bulk ESS, over those of its entries that vary."""
    import xarray as xr

    diagnosed = {}
    arviz = import_arviz()
    with warnings.catch_warnings(action="ignore"):
        for name, values in draws.items():
            flat = values.reshape(*values.shape[:2], -1).astype(float)
            if (varies := np.ptp(flat, axis=(0, 1)) > 0).any():
                entries = xr.Dataset({"x": (("chain", "draw", "entry"), flat[..., varies])})
                r_hat = float(arviz.rhat(entries)["x"].max()) if len(values) > 1 else 1.0  # It needs two chains.
                diagnosed[name] = r_hat, float(arviz.ess(entries)["x"].min())
    return diagnosed


def _user_level() -> int:
    """The `stacklevel`, for the caller, of the nearest frame outside this package."""
    inside = (os.path.dirname(os.path.dirname(__file__)) + os.sep, sys.modules["functools"].__file__ or "")
    frame, level = sys._getframe(1), 1  # noqa: SLF001 - documented by Python, despite its name
    while frame.f_back and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    return level
