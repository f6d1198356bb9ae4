"""What policies and results know of a belief once it has seen data."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._backend import CHAINS
from .._problem import Data, Problem
from .._util import Floats, Ints, kernel

if TYPE_CHECKING:
    import xarray as xr

DIMS = ("alternative", "attribute")
INTERVAL = 0.95


class Posterior:
    """What a belief knows after some data, as arrays that `update` writes in place.

    On its own this class is independent normal beliefs with known noise. Fill in its arrays, and subclass it to
    override what differs in your model: most often `update`, and `draw` if the means are not independent and normal.

    Parameters
    ----------
    problem
        The `problem` of the data that `Belief.fit_posterior` was given.

    Attributes
    ----------
    n, mu, mu_sd, sigma : ndarray over (alternative, attribute)
        The number of observations, the mean, its sd and the sd of the noise. `mu_sd` is infinite where nothing is
        known yet.
    correlation : ndarray over (alternative, attribute, attribute)
        It holds both for the noise and for the error in `mu`.
    """

    # Whether some attribute has had one value in every run so far, and it is too soon to trust that it always will.
    awaits_an_event = False
    # Whether that is so of all attributes, so that nothing yet shows how large a difference may be.
    is_blind = False
    # Whether it already allows for `problem.instances`. If not, a study turns its means into averages over them.
    allows_for_instances = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.n = np.zeros(problem.shape, dtype=np.int64)
        self.mu = np.zeros(problem.shape)
        self.mu_sd = np.full(problem.shape, np.inf)
        self.sigma = np.full(problem.shape, np.inf)
        self.correlation: Floats = np.tile(np.eye(problem.shape[1]), (problem.shape[0], 1, 1))

    def update(self, data: Data) -> None:
        """Take in further observations, cheaply."""
        _update_normal(data.alternative, data.value, self.n, self.mu, self.mu_sd, self.sigma)

    def step_sd(self, pending: Ints) -> Floats:
        """The sd of the change in `mu` from one trial beyond those `pending`, by (alternative, kind, attribute)."""
        return _step_sd(self.mu_sd, self.sigma, pending, self.problem.separate)

    def remaining_sd(self, pending: Ints) -> Floats:
        """`mu_sd` as it will be once the `pending` trials are in."""
        return _remaining_sd(self.mu_sd, self.sigma, pending, self.problem.separate)

    def degrees_of_freedom(self) -> Floats:
        """Of the Student-t marginals of `mu`; infinite for normal ones."""
        return np.full(self.problem.shape, np.inf)

    def sample_noise(self) -> tuple[Floats, Floats]:
        """The noise sd and correlation as frequentist procedures estimate them."""
        return self.sigma, self.correlation

    def covariance_of_means(self) -> tuple[Floats, Floats]:
        """The covariance of the flattened `mu`, and each attribute's unit in it. It is empty if `mu_sd` says it all."""
        return np.empty((0, 0)), np.ones(self.mu.shape[1])

    def covariance_between(self, rows: Ints, columns: Ints) -> Floats | None:
        """Of some alternatives' means apart from `exceptions`, by (attribute, row, column). None if independent.

        By default it is read from `covariance_of_means`. Override it if that whole matrix would be too large.
        """
        covariance, unit = self.covariance_of_means()
        if not len(covariance):
            return None
        blocks = np.einsum("ijkj->jik", covariance.reshape(self.mu.shape * 2))
        return blocks[:, rows[:, None], columns] * unit[:, None, None] ** 2

    def noise_among(self, rows: Ints) -> Floats:
        """The covariance of these alternatives' noise in one replication, by (attribute, row, row)."""
        return self.sigma[rows].T[:, :, None] ** 2 * np.eye(len(rows))

    def exceptions(self) -> Floats:
        """A further term that a mean may have: by (its chance, mean or variance; alternative; attribute)."""
        return np.zeros((3, *self.mu.shape))

    def drawing(self, rows: Ints) -> Callable[[int, np.random.Generator], Floats]:
        """`draw` for some alternatives, in rising order. Override it, and results among many draw only contenders."""
        return lambda count, rng: self.draw(count, rng)[:, rows]

    def stopping_margin(self) -> float:
        """The least by which `stop.Confidence` divides the risk that its level allows."""
        return 1.0

    def tie_order(self) -> Ints:
        """The alternatives, in the order in which a tie goes to them."""
        return np.arange(len(self.mu))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Joint draws of the true means, by (draw, alternative, attribute)."""
        return self.mu + self.mu_sd * rng.standard_normal((count, *self.mu.shape))

    def interval(self) -> tuple[Floats, Floats]:
        """The central `INTERVAL` of each mean."""
        from scipy.special import stdtrit

        levels, which = np.unique(self.degrees_of_freedom(), return_inverse=True)
        # A Student-t's scale is smaller than its sd.
        reach = stdtrit(np.minimum(levels, 1e12), (1 + INTERVAL) / 2) * np.sqrt(1 - 2 / levels)
        half = reach[which].reshape(self.mu.shape) * self.mu_sd
        return self.mu - half, self.mu + half

    def exact_p_best(self, weights: Floats, probabilities: Floats) -> Floats | None:
        """Each alternative's chance of being best, if it can be had without drawing.

        `weights` are per unit of `mu`, a row for each of the `probabilities`.
        """
        return None

    def exact_pcs(self, weights: Floats, probabilities: Floats, tolerance: float) -> float | None:
        """Likewise, the chance that the choice under each row of `weights` is within `tolerance` of the best."""
        return None

    def chains(self, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        """ArviZ groups: at least `posterior`, with `mu` and `sigma`."""
        import xarray as xr

        shape = (CHAINS, draws, *self.mu.shape)
        dims = ("chain", "draw", *DIMS)
        mu, sigma = self.draw_with_sigma(CHAINS * draws, rng)
        variables = {"mu": (dims, mu.reshape(shape)), "sigma": (dims, sigma.reshape(shape))}
        return {"posterior": xr.Dataset(variables, self.problem.coords)}

    def warn_if_doubtful(self) -> None:
        """Called once on a fit that the user gets to see, to say so if it cannot be trusted."""

    def draw_with_sigma(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Joint draws of the true means and of the noise sds, for `chains`."""
        return self.draw(count, rng), np.tile(self.sigma, (count, 1, 1))

    def variables(self) -> dict[str, Any]:
        """The belief's own variables, as `xarray.Dataset` takes them."""
        return {}

    def state(self) -> xr.Dataset:
        """The arrays and `variables` as a Dataset, without copying them."""
        import xarray as xr

        common = {name: (DIMS, getattr(self, name)) for name in ("n", "mu", "mu_sd", "sigma")}
        return xr.Dataset(common | self.variables(), self.problem.coords)


def unassessed(data: Data) -> Posterior:
    """The posterior of too few observations: it counts them, and knows nothing."""
    posterior = Posterior(data.problem)
    posterior.n = count_observations(data)
    return posterior


def exceptional_variance(exceptions: Floats) -> Floats:
    """What `Posterior.exceptions` adds to the variance of each mean."""
    chance, mean, variance = exceptions
    return chance * (variance + (1 - chance) * mean**2)


def whole_covariance(by_attribute: Floats, exceptions: Floats) -> Floats:
    """That of the flattened means, from each attribute's as `covariance_between` gives it and from the exceptions."""
    whole, size = np.diag(exceptional_variance(exceptions).ravel()), len(by_attribute)
    for j, block in enumerate(by_attribute):
        whole[j::size, j::size] += block
    return whole


def count_observations(data: Data) -> Ints:
    """How often each attribute of each alternative was measured."""
    size = data.problem.shape[0]
    if data.counts is not None:
        counts = ~np.isnan(data.value) * data.counts[:, : data.value.shape[1]]
        return np.column_stack([np.bincount(data.alternative, each, size) for each in counts.T]).astype(np.int64)
    return np.column_stack([np.bincount(data.alternative[seen], minlength=size) for seen in ~np.isnan(data.value.T)])


@kernel
def variance_after(variance: float, noise: float, count: int) -> float:
    """The variance of a normal mean after `count` more observations, each with the variance `noise`."""
    if count == 0 or variance == 0:
        return variance
    return noise * (variance / (noise + count * variance))


@kernel
def _update_normal(alternative: Ints, value: Floats, n: Ints, mu: Floats, mu_sd: Floats, sigma: Floats) -> None:
    for row in range(len(alternative)):
        i = alternative[row]
        for j in range(value.shape[1]):
            if np.isnan(value[row, j]):
                continue
            n[i, j] += 1
            variance, noise = mu_sd[i, j] ** 2, sigma[i, j] ** 2
            if variance > 0:
                mu[i, j] += variance / (variance + noise) * (value[row, j] - mu[i, j])
                mu_sd[i, j] = np.sqrt(variance_after(variance, noise, 1))


@kernel
def _remaining_sd(mu_sd: Floats, sigma: Floats, pending: Ints, separate: bool) -> Floats:
    sd = np.empty(mu_sd.shape)
    for i in range(mu_sd.shape[0]):
        for j in range(mu_sd.shape[1]):
            count = pending[i, j if separate else 0]
            sd[i, j] = np.sqrt(variance_after(mu_sd[i, j] ** 2, sigma[i, j] ** 2, count)) if count else mu_sd[i, j]
    return sd


@kernel
def _step_sd(mu_sd: Floats, sigma: Floats, pending: Ints, separate: bool) -> Floats:
    step = np.zeros((mu_sd.shape[0], pending.shape[1], mu_sd.shape[1]))
    for i in range(mu_sd.shape[0]):
        for j in range(mu_sd.shape[1]):
            noise = sigma[i, j] ** 2
            for kind in range(j, j + 1) if separate else range(pending.shape[1]):
                variance = variance_after(mu_sd[i, j] ** 2, noise, pending[i, kind])
                if variance > 0:
                    step[i, kind, j] = variance / np.sqrt(variance + noise)
    return step
