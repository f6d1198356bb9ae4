"""How the conjugate beliefs hand over to the joint model when seeds are shared."""

import copy
from typing import Self

from ..._problem import Problem
from .._base import BuiltIn, Traits
from .._structured import check_size


class SeedAware(BuiltIn):
    _shares_noise = False
    _traits = Traits(takes_tails=False)

    def _with_seeds(self, problem: Problem, *, flat: bool) -> Self:
        """A copy for `problem`. The joint model has a flat prior, so it can stand in only for a `flat` belief."""
        shares_noise = flat and problem.crn and problem.shape[0] > 1
        if shares_noise:
            check_size(problem, f"{type(self).__name__} with crn=True", "use the default belief and policy")
        bound = copy.copy(self)
        bound._shares_noise = bound.slow_to_fit = shares_noise  # noqa: SLF001 - a copy of self
        return bound

    def couples_alternatives(self, problem: Problem) -> bool:
        return self._shares_noise
