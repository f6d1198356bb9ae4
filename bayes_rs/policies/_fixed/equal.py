"""Equal allocation."""

from collections.abc import Sequence

import numpy as np

from ..._util import Floats, overrides
from .._base import Policy, open_to_trials
from .._view import View


class Equal(Policy):
    """Samples every alternative equally often, and every attribute or point of it where trials differ.

    It passes over alternatives that a constraint rules out without runs. Its scores are the target shares.

    Examples
    --------
    >>> Equal()
    Equal()
    """

    def scores(self, view: View) -> Floats:
        shares = np.ones(view.issued.shape) * open_to_trials(view.problem)
        return shares / shares.sum()

    def plan_next_trials(self, view: View) -> Sequence[int]:
        if overrides(self, Equal.scores):
            return super().plan_next_trials(view)
        if view.problem.goal.constraints:
            return [int(np.where(open_to_trials(view.problem), view.issued, np.inf).argmin())]
        return [int(view.issued.argmin())]
