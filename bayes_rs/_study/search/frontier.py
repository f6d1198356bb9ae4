"""The working posterior of a search, from one fit to the next. It covers the study's points and some proposals."""

import numpy as np

from ..._decision import POLICY_REACH, RESULT_REACH, Estimate, proposals
from ..._problem import Data, point_keys, with_contributions
from ..._record import Record
from ..._util import Floats, Ints
from ...beliefs import Posterior, widened
from ..inference import Inference, left_out_points, unassessed
from ..ledger import Ledger
from ..setup import Setup

_STREAM = 4


class Frontier(Inference):
    """Its alternatives are the points that the fit has runs of, the study's other points, and then the proposals.

    A proposal keeps its place once the study holds it, so a reopened study has the same alternatives in the same
    order. `rows` is -1 for those that it does not hold.
    """

    def __init__(self, setup: Setup, record: Record, ledger: Ledger | None, anchor: int) -> None:
        """The fit is to the first `anchor` outcomes, or to all if those leave a quantity unassessed."""
        super().__init__(setup, record, ledger)
        held, kept = setup.problem, self.rows
        base, fitted = self._fit_to(kept, anchor)
        if len(unassessed(base)):
            base, fitted = self._fit_to(kept, anchor := record.outcomes.size)
        # The ranges are those of the points that were run, as in a result.
        self._anchor_scales = {reach: self._weighing.scale(base, reach) for reach in (POLICY_REACH, RESULT_REACH)}
        estimate = self._anchored(self._assessed(base), POLICY_REACH)
        self.proposed = proposals(estimate, left_out_points(record), [setup.seed, _STREAM, anchor])

        unheld, others = {key: i for i, key in enumerate(point_keys(self.proposed))}, np.setdiff1d(kept, fitted)
        taken = [unheld.pop(key, -1) for key in point_keys(held.codes[others])]
        own = np.append(fitted, others[np.array(taken, dtype=np.int64) < 0])
        problem = held.subset(own).with_proposals(held.searched.points(self.proposed))
        self._first_proposal, self._unheld = len(own), unheld
        rows = np.append(own, np.full(len(self.proposed), -1))
        rows[[len(own) + i for i in taken if i >= 0]] = [row for row, i in zip(others, taken, strict=True) if i >= 0]
        self._cover(problem, rows)
        self._base: Posterior | None = base
        self._working = self._working_fit(anchor)
        self._applied, self._refit_at, self._base = anchor, np.iinfo(np.int64).max, None
        self._stated_costs = None if setup.run_cost is None else setup.run_cost.over(problem).table

    def follow(self, setup: Setup, ledger: Ledger | None) -> bool:
        """Take in the points that the study has gained, and say whether all of them were proposals."""
        self._setup, self._ledger, rows = setup, ledger, self.rows.copy()
        if (start := len(self._row_of)) < setup.problem.shape[0]:
            for row, key in enumerate(point_keys(setup.problem.searched.codes(setup.problem.params[start:])), start):
                if key not in self._unheld:
                    return False
                rows[self._first_proposal + self._unheld.pop(key)] = row
            self._cover(self.problem, rows)
        return True

    def proposes(self, code: Floats) -> bool:
        return point_keys(code[None])[0] in self._unheld

    def code_of(self, row: int) -> Floats:
        return self.proposed[row - self._first_proposal]

    def started(self) -> bool:
        return True

    def estimate(self) -> Estimate:
        posterior = self.working()
        if self._estimate is None:
            self._estimate = 0, self._anchored(posterior, POLICY_REACH)
        return self._estimate[1]

    def rough_estimate(self) -> Estimate:
        return self._anchored(self.working(), RESULT_REACH)

    def by_row(self, values: Ints) -> Ints:
        return np.where((self.rows >= 0)[:, None], values[self.rows], 0)

    def costs(self) -> Floats | None:
        if self._ledger is None or self._stated_costs is not None:
            return self._stated_costs
        return np.where((self.rows >= 0)[:, None], self._ledger.expected()[self.rows], self._ledger.usual())

    def _fit_to(self, kept: Ints, anchor: int) -> tuple[Posterior, Ints]:
        """Over the points that the first `anchor` outcomes are of, and any baseline."""
        held, self._base = self._setup.problem, None
        baseline = [] if held.goal.baseline is None else [held.goal.baseline]
        rows = np.intersect1d(kept, [*self._record.outcomes.alternative[:anchor].tolist(), *baseline])
        self._cover(held.subset(rows), rows)
        return self._fit(with_contributions(self._data(0, anchor))), rows

    def _fit(self, data: Data) -> Posterior:
        return super()._fit(data) if self._base is None else widened(self._base, data)
