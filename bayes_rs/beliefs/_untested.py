"""What is believed from a guess alone, and how well the runs have borne it out since."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._problem import Data, Problem
from .._util import Floats, Ints
from ._posterior import Posterior, count_observations, unassessed

if TYPE_CHECKING:
    import xarray as xr

# Without a range, the sd of a guess's error is this share of the sd of all guesses.
_USUAL_ERROR = 0.5
# The most run alternatives that are compared, and the sds by which two must differ to be told apart.
_COMPARED, _APART = 200, 2.0


class Agreement(NamedTuple):
    """The pairs of alternatives that the guess and the runs alone tell apart, and how many they order alike."""

    quantity: int
    pairs: int
    right: int


class _Untested(Posterior):
    def chains(self, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        """There is no `sigma` to draw."""
        groups = with_guessed_prior(super().chains(draws, rng), self.problem, rng)
        return groups | {"posterior": groups["posterior"].drop_vars("sigma")}


def rests_on_guess(posterior: Posterior) -> bool:
    """Whether no run has had a say in it."""
    return isinstance(posterior, _Untested)


def with_guessed_prior(
    groups: dict[str, xr.Dataset], problem: Problem, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """ArviZ groups, with a `prior` that has the means as the guess alone gives them."""
    if (moments := guessed_moments(problem)) is None:
        return groups
    means = groups["posterior"][["mu"]]
    return groups | {"prior": means.copy(data={"mu": rng.normal(*moments, means["mu"].shape)})}


def from_guess(data: Data) -> Posterior:
    """The posterior of too few runs to judge the guess by.

    It knows nothing unless every quantity has a guess and none has two runs. A search needs runs for its surface.
    """
    has_runs = count_observations(data).sum(axis=0).max() > 1
    if has_runs or data.problem.space is not None or (moments := guessed_moments(data.problem)) is None:
        return unassessed(data)
    posterior = _Untested(data.problem)
    posterior.n, (posterior.mu[:], posterior.mu_sd[:]) = count_observations(data), moments
    # Nothing is known of the noise yet. It must only be finite.
    posterior.sigma = posterior.mu_sd.copy()
    return posterior


def guessed_moments(problem: Problem) -> tuple[Floats, Floats] | None:
    """The means and their sds. A range is taken at its word, and an alternative without a guess is like any other."""
    if problem.guessed is None or np.isnan(problem.guessed[0]).all(axis=0).any():
        return None
    mean, sd = problem.guessed
    middle = np.nanmedian(mean, axis=0)
    # The median distance, since a formula may put some alternatives absurdly far off.
    spread = np.nanmedian(np.abs(mean - middle), axis=0) / 0.6745
    for fallback in (np.nanstd(mean, axis=0), np.nanmax(sd, axis=0), np.abs(middle), 1.0):
        spread = np.where(spread > 0, spread, fallback)
    # A few guesses say little of how far alternatives differ.
    error = np.hypot(_USUAL_ERROR, 2 / np.count_nonzero(~np.isnan(mean), axis=0)) * spread
    sd = np.where(sd > 0, sd, error)
    return np.where(np.isnan(mean), middle, mean), np.where(np.isnan(mean), np.hypot(spread, error), sd)


def agreement_of(q: int, guess: Floats, n: Ints, average: Floats, variance: Floats, loadings: Floats) -> Agreement:
    """All are by alternative that has runs. The averages' errors are `loadings` on common factors, and own terms."""
    rows = np.flatnonzero(~np.isnan(guess))
    rows = rows[np.argsort(-n[rows], kind="stable")[:_COMPARED]]
    covariance = loadings[rows] @ loadings[rows].T + np.diag(variance[rows])
    doubt = (covariance.diagonal()[:, None] + covariance.diagonal() - 2 * covariance).clip(0)
    is_above = average[rows, None] - average[rows] > _APART * np.sqrt(doubt)
    is_above &= guess[rows, None] != guess[rows]
    return Agreement(q, int(is_above.sum()), int((is_above & (guess[rows, None] > guess[rows])).sum()))
