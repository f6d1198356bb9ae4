"""A guess as a regressor in the population of `Hierarchical`."""

import numpy as np

from ..._problem import relative_doubt
from ..._util import Floats
from .estimates import Estimates
from .likelihoods import LIKELIHOODS

# A priori, a guess leaves this share of the members' sd.
_LEFT = 0.4
# In multiples of the estimates' spread: the widest that the guesses are spread, and the furthest that one lies.
_WIDEST, _FURTHEST = 2.0, 4.0


def on_link_scale(guessed: Floats, kind: str) -> Floats:
    """From the means and sds of a guess to those of the logarithm or the logit, where the population is of those."""
    from scipy.special import logit

    mean, sd = guessed
    if kind == "bernoulli":
        mean = mean.clip(1e-4, 1 - 1e-4)
        return np.array([logit(mean), sd / (mean * (1 - mean))])
    if not LIKELIHOODS[kind].multiplies:
        return guessed
    mean = mean.clip(mean[mean > 0].min(initial=1.0) / 2)
    return np.array([np.log(mean), sd / mean])


def with_guess(estimates: Estimates, guessed: Floats) -> Estimates:
    """`guessed` is in multiples of the spread of the locations, so that it suits the runs in any unit."""
    (mean, sd), locations = guessed, estimates.locations
    low, middle, high = np.nanquantile(mean, [0.16, 0.5, 0.84])
    gaps = ((mean - middle) * min(_WIDEST / max((high - low) / 2, 1e-300), 1.0)).clip(-_FURTHEST, _FURTHEST)
    doubt = np.where(np.isnan(mean), 1.0, _LEFT * relative_doubt(sd, sd))
    return estimates._replace(locations=locations._replace(guess=locations.spread * np.nan_to_num(gaps), doubt=doubt))
