"""Equal allocation."""

from collections.abc import Sequence

import numpy as np

from ..._util import Floats, overrides
from .._base import Policy
from .._view import View


class Equal(Policy):
    """Samples every alternative equally often, and every attribute or point of it where trials differ.

    Its scores are the target shares.

    Examples
    --------
    >>> Equal()
    Equal()
    """

    def scores(self, view: View) -> Floats:
        return np.full(view.issued.shape, 1 / view.issued.size)

    def plan_next_trials(self, view: View) -> Sequence[int]:
        if overrides(self, Equal.scores):
            return super().plan_next_trials(view)
        return [int(view.issued.argmin())]
