"""What further runs would show of the means, with separate seeds, shared seeds, instances or blocks.

Each design gives the *information* of the runs, which is the precision matrix that they add to the posterior's.
"""

from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints, covariance_root
from ...beliefs import Imagined

# No reading is more exact than this share of the usual doubt, which keeps the algebra steady where there is no noise.
_FINEST = 1e-4


class Blocks(NamedTuple):
    size: int
    # By quantity, the variance of a block's level.
    level: Floats


class Design(NamedTuple):
    is_shared: bool
    # The length of the list that the means are over, or 0.
    instances: int
    blocks: Blocks | None
    # By quantity, a usual sd of a mean or of a run.
    unit: Floats

    def readings(
        self, posterior: Imagined, runs: Ints, truth: Floats, rng: np.random.Generator
    ) -> list[tuple[Floats, Floats]]:
        """Of further `runs`, as `Imagined.after` takes them. The arrays are by (row, quantity)."""
        found: list[tuple[Floats, Floats]] = []
        for q, unit in enumerate(self.unit):
            rows = np.flatnonzero(runs[:, q] + self.is_shared * posterior.n[:, q])
            root = (
                self._root_of_information(posterior, q, rows, runs[rows, q]) if runs[:, q].any() else np.empty((0, 1))
            )
            matrix = np.zeros((len(root), len(runs)))
            matrix[:, rows] = root / unit
            found.append((matrix, matrix @ truth[:, q] + rng.standard_normal(len(matrix))))
        return found

    def _root_of_information(self, posterior: Imagined, q: int, rows: Ints, runs: Ints) -> Floats:
        """In multiples of the quantity's unit."""
        square, before = self.unit[q] ** 2, posterior.n[rows, q]
        variance = posterior.sigma[rows, q] ** 2 / square + _FINEST**2
        if self.blocks is not None:
            count = max(runs.sum() / self.blocks.size, 1.0)
            cells = variance / runs + posterior.favour[rows, q] / square / np.minimum(count, runs)
            information = _within_blocks(1 / cells, self.blocks.level[q] / square / count)
        elif self.is_shared:
            noise = posterior.noise_among(rows)[q] / square
            noise += _FINEST * np.diag(_FINEST * noise.diagonal() + _FINEST)
            information = _of_seeds(noise, self._worth(before + runs)) - _of_seeds(noise, self._worth(before))
        else:
            return np.diag(np.sqrt(runs / variance))
        root = covariance_root(information).T
        return root[root.any(axis=1)]

    def _worth(self, runs: Ints) -> Floats:
        """Runs on a list of instances are worth more than their number, and all of them leave no doubt."""
        return runs / np.maximum(1 - runs / self.instances, _FINEST) if self.instances else 1.0 * runs


def _within_blocks(precision: Floats, level_variance: float) -> Floats:
    """Of averages with this `precision` each, which also share an unknown level."""
    return np.diag(precision) - np.outer(precision, precision) * level_variance / (1 + precision.sum() * level_variance)


def _of_seeds(noise: Floats, seeds: Floats) -> Floats:
    """Each alternative has had the first so many seeds. Its runs show what those with more seeds do not predict."""
    from scipy.linalg.lapack import dtrtri

    order = np.argsort(-seeds, kind="stable")
    whitening = dtrtri(np.linalg.cholesky(noise[np.ix_(order, order)]), lower=1)[0][:, np.argsort(order)]
    return np.asarray(whitening.T * seeds[order] @ whitening)
