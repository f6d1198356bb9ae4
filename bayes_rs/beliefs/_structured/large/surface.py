"""The posterior of one attribute's means: a Bayesian regression of the sites' averages on the basis.

Its *coefficients* are the common factors of the errors and then the weights of the functions. Given them, every
alternative stands alone.
"""

from __future__ import annotations

import numpy as np

from ...._util import Floats, Ints, kernel
from ..own_terms import match_own_terms
from ..population import Population, fit_population
from ..process import NUGGET_SD, component_variances, own_prior
from .averages import Averages
from .basis import Basis

# The least variance of an own term, which keeps the equations steady where there is no noise.
_LEAST_VARIANCE = 1e-9
# The nuggets that are weighed, and the quantile taken. Too small a nugget gives false confidence, so it is a high one.
_NUGGETS, _QUANTILE = np.geomspace(1e-5, 3.0, 40), 0.9
# Half of the prior is for surfaces that stay grainy however close the alternatives are: its median, and its log sd.
_GRAIN, _GRAIN_SD = 0.08, 1.3
# The weights of the nugget's multiples. With a high nugget, they need less of a tail than in a small study.
_MULTIPLE_WEIGHTS = np.array([0.94, 0.057, 0.003])
# Nuggets are weighed by this many of the best known sites.
_WEIGHED = 120
# Own terms with this share of the variance of their errors are plain enough for their population to be fitted.
_PLAIN = 0.25
# The link's tangent is taken at the fitted level, but within this many errors of the average.
_TANGENT_REACH = 2.0
_NODES, _CHUNK = 7, 4096


class Surface:
    """In levels. Arrays are over all alternatives, but for `design` and `scatter`, over the sites."""

    def __init__(self, basis: Basis, averages: Averages) -> None:
        self.basis, self._given = basis, averages
        rows, factors = averages.rows, len(averages.core)
        self.design = np.hstack([averages.loadings, basis.values[rows]])
        self._near = basis.link.level(averages.mean)
        reach = _TANGENT_REACH * np.sqrt(averages.total_error)
        self._bounds = np.sort(basis.link.level(averages.mean + np.array([-reach, reach])), axis=0)
        start = np.full(len(rows), basis.own)
        own, self.exceptions = match_own_terms(self._leave_out, self._population, basis.tilt, rows, start)
        self._solve(own[rows])
        # The prior variance of all that is an alternative's own, and the share of its residual that is believed.
        self.own, self.kept = own + basis.left_out + _LEAST_VARIANCE, np.zeros(len(own))
        self.kept[rows] = self.own[rows] / self.scatter
        self.level = (basis.values @ self._coefficients[factors:].astype(np.float32)).astype(float)
        self.level[rows] = self.design[:, factors:] @ self._coefficients[factors:] + self.kept[rows] * self._residual
        # The variance that would remain if the coefficients were known.
        self.own_variance = self.own.copy()
        self.own_variance[rows] = self.kept[rows] * self.averages.error
        self.exceptions[0, self.own_variance == 0] = 0.0

    def smooth_variance(self) -> Floats:
        """What the doubt about the coefficients adds to the variance of an alternative without runs."""
        factors, values = len(self.averages.core), self.basis.values
        root, variance = self.whitening[factors:, factors:].T.astype(np.float32), np.empty(len(values))
        for start in range(0, len(values), _CHUNK):
            spread = values[start : start + _CHUNK] @ root
            variance[start : start + _CHUNK] = np.einsum("ij,ij->i", spread, spread)
        return variance

    def moments(self, variance: Floats) -> tuple[Floats, Floats, Floats]:
        """In the attribute's units: the means, their sds, and the sds of normals with the same low and high tails."""
        link, sd = self.basis.link, np.sqrt(variance)
        if not link.bend:
            return link.mean(self.level), link.unit * sd, link.unit * np.array([sd, sd])
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        values, weights = link.mean(self.level + sd * nodes[:, None]), weights / weights.sum()
        mean = weights @ values
        # Towards the floor, a tail is followed as far as the knee.
        far = np.maximum(self.level / sd.clip(1e-100), nodes[-1])
        tails = np.abs([(link.mean(self.level - far * sd) - mean) / far, (values[-1] - mean) / nodes[-1]])
        return mean, np.sqrt(weights @ (values - mean) ** 2), tails if link.unit > 0 else tails[::-1]

    def slopes(self) -> tuple[Floats, Floats]:
        """For policies, the link's average slope from each level to that of the most run site, where contests are won.

        Also that over the slope at the level itself, which is the factor to apply to the noise.
        """
        link, level = self.basis.link, self.level[self.averages.rows[[self.averages.n.argmax()]]]
        tangent, apart = link.slope(self.level), self.level - level
        chord = np.divide(link.mean(self.level) - link.mean(level), apart, out=tangent.copy(), where=abs(apart) > 1e-3)
        return chord, chord / tangent

    def root(self, rows: Ints) -> Floats:
        """The covariance of these means is this times its transpose, plus their `own_variance`."""
        factors, sites = len(self.averages.core), self.averages.rows
        loadings = np.hstack([np.zeros((len(rows), factors)), self.basis.values[rows]])
        places = np.minimum(np.searchsorted(sites, rows), len(sites) - 1)
        return (loadings - self.kept[rows, None] * self.design[places]) @ self.whitening.T

    def _solve(self, own: Floats) -> None:
        from scipy.linalg.lapack import dtrtri

        # A tangent at the average itself would trust lucky averages more than unlucky ones.
        self.averages = self._given.as_levels(self.basis.link, np.clip(self._near, *self._bounds))
        rows, error, mean = self.averages.rows, self.averages.error, self.averages.mean
        factors = len(self.averages.core)
        self.design[:, :factors] = self.averages.loadings
        self.scatter = own + self.basis.left_out[rows] + _LEAST_VARIANCE + error
        weighted = self.design / np.sqrt(self.scatter)[:, None]
        # `whitening.T @ whitening` is the covariance of the coefficients.
        self.whitening = dtrtri(steady_root(weighted.T @ weighted, 1.0), lower=1)[0]
        self._coefficients = self.whitening.T @ (self.whitening @ (self.design.T @ (mean / self.scatter)))
        self._residual = mean - self.design @ self._coefficients
        self._near = mean - error / self.scatter * self._residual

    def _leave_out(self, own: Floats) -> tuple[Floats, Floats, Floats]:
        from scipy.linalg.blas import dtrmm

        self._solve(own)
        white = dtrmm(1.0, self.whitening, self.design.T, lower=1)
        free = np.maximum(1 - np.einsum("ij,ij->j", white, white) / self.scatter, 1e-9)
        return self._residual / free, self.scatter / free, self.averages.own_error

    def _population(self, deviation: Floats, rest: Floats) -> Population:
        """The own terms' distribution. The nugget is judged again at each checkpoint, where it matters most."""
        scale = self.basis.tilt[self.averages.rows]
        deviation, rest = deviation / scale, rest / scale**2
        if self.basis.is_constant:
            return fit_population(deviation, rest, centred=True)[1]
        median, weights = own_prior(len(self.basis.tilt))
        weights[:3] = _MULTIPLE_WEIGHTS * weights[:3].sum()
        halves = np.exp(-((np.log(_NUGGETS / [[median], [_GRAIN]]) / [[NUGGET_SD], [_GRAIN_SD]]) ** 2) / 2)
        prior = (halves / halves.sum(axis=1, keepdims=True)).sum(axis=0)
        variances = np.array([component_variances(nugget) for nugget in _NUGGETS])
        weighed = np.argsort(rest * self.basis.link.slope(self._near) ** 2, kind="stable")
        if len(self.averages.core):  # Outside the core, a seed's local luck could pass for an own term.
            weighed = weighed[np.isin(weighed, self.averages.core)]
        weighed = weighed[:_WEIGHED]
        evidence = _log_likelihoods(deviation[weighed], rest[weighed], variances, weights)
        cumulative = np.cumsum(prior * np.exp(evidence - evidence.max()))
        best = np.searchsorted(cumulative, _QUANTILE * cumulative[-1])
        if _NUGGETS[best] ** 2 > _PLAIN * np.median(rest[weighed]):
            return fit_population(deviation, rest, centred=True)[1]
        order = np.argsort(variances[best])
        return Population(variances[best, order], weights[order])


def steady_root(matrix: Floats, ridge: Floats | float) -> Floats:
    """The Cholesky root of a sum of squares plus `ridge` on the diagonal, however rounding has treated the sum."""
    return np.linalg.cholesky(matrix + np.diag(ridge + 1e-14 * matrix.diagonal()))


@kernel
def _log_likelihoods(deviation: Floats, rest: Floats, variances: Floats, weights: Floats) -> Floats:
    """Of each row of `variances`, as the components of the own terms."""
    totals = np.zeros(len(variances))
    for row in range(len(variances)):
        for i in range(len(rest)):
            density = 1e-300
            for c in range(len(weights)):
                spread = rest[i] + variances[row, c]
                density += weights[c] * np.exp(-(deviation[i] ** 2) / spread / 2) / np.sqrt(spread)
            totals[row] += np.log(density)
    return totals
