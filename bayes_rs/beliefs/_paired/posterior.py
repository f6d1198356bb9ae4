"""The posterior of `Paired`, over all attributes."""

from functools import cached_property

import numpy as np

from ..._problem import Data
from ..._util import Floats, Ints
from .._posterior import INTERVAL, Posterior, count_observations
from .._student_t import correlation_root
from .blocks import BlockFit

# Degrees of freedom are rounded down to the least times a power of this, since each distinct value is slow to draw.
_FREEDOM_STEP = 1.25


class BlockPosterior(Posterior):
    """The attributes' differences are correlated as their residuals are, and their levels as their blocks' effects."""

    allows_for_instances = True

    def __init__(self, data: Data, fits: list[BlockFit]) -> None:
        super().__init__(data.problem)
        self._fits, self.n = fits, count_observations(data)
        self.mu = np.column_stack([fit.mean for fit in fits])
        self._freedom = np.minimum(np.column_stack([fit.freedom for fit in fits]), 1e6)
        self._level_freedom = np.minimum([fit.level_freedom for fit in fits], 1e6)
        self._level_sd = np.array([fit.level_sd for fit in fits])
        self._of_residuals = _correlation(data, [fit.residuals for fit in fits])
        self._of_effects = _correlation(data, [fit.effects for fit in fits])
        scales = [((fit.root + fit.level) ** 2).sum(axis=1) + fit.level_sd**2 for fit in fits]
        self._scale = np.sqrt(np.column_stack(scales))

        roots, level_sd = self._widened
        blocks = np.einsum("jik,lik->ijl", roots, roots) * self._of_residuals
        blocks += np.outer(level_sd, level_sd) * self._of_effects
        self.mu_sd = np.sqrt(np.einsum("ijj->ij", blocks))
        sizes = self.mu_sd[:, :, None] * self.mu_sd[:, None]
        np.divide(blocks, sizes, out=self.correlation, where=sizes > 0)
        self.sigma = self._scale * np.sqrt(self.n)
        # Policies see only the noise that is left within a block.
        self._within = Posterior(data.problem)
        self._within.sigma = np.sqrt(np.column_stack([fit.noise.diagonal() for fit in fits]))
        unpaired = np.column_stack([fit.unpaired for fit in fits])
        self._within.mu_sd = self._within.sigma / np.sqrt(np.maximum(self.n - unpaired, 1))
        self._unpaired = unpaired if data.problem.separate else unpaired.max(axis=1, keepdims=True)

    def step_sd(self, pending: Ints) -> Floats:
        # A run that no rival has matched has told nothing yet, like one that is still out.
        return self._within.step_sd(pending + self._unpaired)

    def remaining_sd(self, pending: Ints) -> Floats:
        return self._within.remaining_sd(pending + self._unpaired)

    def degrees_of_freedom(self) -> Floats:
        return np.maximum(self._freedom, 3)

    def interval(self) -> tuple[Floats, Floats]:
        from scipy.special import stdtrit

        half = stdtrit(np.minimum(self._freedom, self._level_freedom), (1 + INTERVAL) / 2) * self._scale
        return self.mu - half, self.mu + half

    def covariance_of_means(self) -> tuple[Floats, Floats]:
        return self._covariance, np.ones(len(self._fits))

    def noise_among(self, rows: Ints) -> Floats:
        of_level = np.array([fit.level @ fit.level + fit.level_sd**2 for fit in self._fits])
        of_blocks = of_level * (self._level_freedom + 1)
        # Its posterior mean is wanted, which is above the estimate as the variance of the means is above their scale.
        widened = _sd_of_t(self._freedom[rows]).T
        own = np.array([fit.noise[np.ix_(rows, rows)] for fit in self._fits]) * widened[:, :, None] * widened[:, None]
        return own + of_blocks[:, None, None]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        size, attributes = self.mu.shape
        mixing, level_mixing = correlation_root(np.array([self._of_residuals, self._of_effects]))
        normals = np.tensordot(mixing, rng.standard_normal((attributes, count, size)), 1)
        levels = self._level_sd[:, None] * (level_mixing @ rng.standard_normal((attributes, count)))
        chances = rng.random((count, 1))
        for j, fit in enumerate(self._fits):
            level = (normals[j] @ fit.level + levels[j])[:, None] * _sd_ratio(self._level_freedom[j, None], chances)
            normals[j] = normals[j] @ fit.root.T * _sd_ratio(self._freedom[:, j], chances) + level
        return self.mu + normals.transpose(1, 2, 0)

    @property
    def _widened(self) -> tuple[Floats, Floats]:
        """The roots by (attribute, alternative, normal) and the sds of the levels, from scales to sds."""
        own, shared = _sd_of_t(self._freedom), _sd_of_t(self._level_freedom)
        roots = [own[:, j, None] * fit.root + shared[j] * fit.level for j, fit in enumerate(self._fits)]
        return np.array(roots), shared * self._level_sd

    @cached_property
    def _covariance(self) -> Floats:
        (roots, level_sd), shape = self._widened, self.mu.shape
        flat = roots.transpose(1, 0, 2).reshape(self.mu.size, -1)
        covariance = (flat @ flat.T).reshape(shape * 2) * self._of_residuals[:, None]
        covariance += (np.outer(level_sd, level_sd) * self._of_effects)[:, None]
        return covariance.reshape(self.mu.size, -1)


def _correlation(data: Data, columns: list[Floats]) -> Floats:
    """Between the attributes, each of which has an entry in its column for each run that measured it."""
    cell = np.arange(len(data.value))
    if data.problem.separate:
        cell = np.unique(data.replication * data.problem.shape[0] + data.alternative, return_inverse=True)[1]
    table = np.zeros((len(columns), len(cell)))
    for row, seen, column in zip(table, ~np.isnan(data.value.T), columns, strict=True):
        row[cell[seen]] = column / (np.linalg.norm(column) or 1.0)
    correlation = table @ table.T
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _sd_of_t(freedom: Floats) -> Floats:
    """With under three degrees of freedom a t has no sd, and that of three stands in for it."""
    return np.sqrt(1 / (1 - 2 / np.maximum(freedom, 3)))


def _sd_ratio(freedom: Floats, chances: Floats) -> Floats:
    """By (draw, entry), the true sd over its estimate. One quantile serves a draw, as in a multivariate t."""
    from scipy.special import chdtri

    steps, which = np.unique(np.floor(np.log(freedom / freedom.min()) / np.log(_FREEDOM_STEP)), return_inverse=True)
    rounded = freedom.min() * _FREEDOM_STEP**steps
    return np.sqrt(rounded / chdtri(rounded, chances))[:, which]
