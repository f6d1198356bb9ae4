"""The knowledge gradient for the trials of a block, which show only how they differ from each other."""

import numpy as np

from ..._util import Floats, Ints, variance_rounding
from ...beliefs import favour_variance
from .._view import View, latest_block
from .joint_gradient import JointGradient, diagonals

# The variance of a level that nothing has shown yet, in multiples of that of a run.
_UNKNOWN = 1e4


class BlockGradient(JointGradient):
    """A run measures its *cell*: the alternative's mean, plus the block's level and its favour for that alternative.

    Beside the covariance of the means, this keeps that of the cells, and that between the two.
    """

    # A block removes nearer a quarter of a contest's variance than half, so it keeps to the closer contests.
    _reach = 0.5

    def _expect_pending(self, view: View) -> None:
        """Trials that are still out from earlier blocks are counted as one more block."""
        observed, pending = (each[self.rows] for each in latest_block(view))
        self._favour = favour_variance(self._posterior)[self.rows].T / self._unit[:, None] ** 2
        self._run_noise = self._posterior.sigma[self.rows].T ** 2 / self._unit[:, None] ** 2 + 1e-12
        self._begin_block(0 * observed)
        self._expect_all(view.pending[self.rows] - pending)
        self._begin_block(observed)
        self._expect_all(pending)

    def _noise_among(self, rows: Ints) -> Floats:
        return self._posterior.sigma[rows].T[:, :, None] ** 2 * np.eye(len(rows))

    def _begin_block(self, observed: Ints) -> None:
        """The runs that it has already `observed` have shown its level, as far as their number allows."""
        self._across, self._cells = self._covariance.copy(), self._covariance.copy()
        diagonals(self._cells)[:] += self._favour
        runs = np.zeros(len(self._unit))
        for kind, count in enumerate(observed.sum(axis=0).tolist()):
            runs[self._shown(kind)] = count
        self._has_level = runs > 0
        self._cells += (self._has_level * self._run_noise.mean(axis=1) / np.maximum(runs, 1))[:, None, None]
        self._innovations = None

    def _expect(self, place: int, kind: int, count: int) -> None:
        for j in self._shown(kind):
            # Alone, a block's first run would be worth nothing. So it was chosen as if the level were known.
            if not self._has_level[j]:
                self._cells[j] += _UNKNOWN
                self._has_level[j] = True
            with_means, with_cells = self._across[j, place].copy(), self._cells[j, place].copy()
            total = max(with_cells[place], 0.0) + self._run_noise[j, place] / count + variance_rounding(self._cells[j])
            self._covariance[j] -= np.outer(with_means, with_means / total)
            self._across[j] -= np.outer(with_cells, with_means / total)
            self._cells[j] -= np.outer(with_cells, with_cells / total)
            self._count_run(place, j, count, total)
        self._innovations = None

    def _next_innovations(self) -> tuple[Floats, Floats, Floats]:
        if self._innovations is None:
            surprise = self._cells.copy()
            diagonals(surprise)[:] = np.maximum(diagonals(surprise), 0.0) + self._run_noise
            self._innovations = self._across, surprise, self._run_noise
        return self._innovations
