"""Equal allocation."""

from collections.abc import Sequence

import numpy as np

from ..._util import Floats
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
        return np.full(view._issued.shape, 1 / view._issued.size)

    def _plan(self, view: View) -> Sequence[int]:
        return [int(view._issued.argmin())]
