"""The base class of beliefs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._util import Part
from .._problem import Data, Problem
from .._util import Ints
from ._posterior import DIMS, Posterior, count_observations

if TYPE_CHECKING:
    import xarray as xr

DEFAULT_FIRST_STAGE = 5


class Belief(Part, ABC):
    """A model of the alternatives' attribute means. Subclass it and implement `fit`.

    Examples
    --------
    >>> class Cautious(Belief):
    ...     def fit(self, data):
    ...         state = NormalGamma().fit(data)
    ...         return state.assign(mu_sd=2 * state.mu_sd)
    """

    # While sampling, the model is fitted afresh when the data has grown by this factor.
    _refit_growth = 1.0
    # Whether a fit takes long enough to be worth avoiding.
    _costly = False
    # Where trials observe a trend.
    _points: tuple[float, ...] = ()
    # Whether it can assess every alternative before the first stage is over.
    _answers_early = False
    # Whether `_check_values` has anything to check.
    _restricts_values = False

    @abstractmethod
    def fit(self, data: xr.Dataset) -> xr.Dataset:
        """The posterior given `data`. It is called again after each observation.

        Parameters
        ----------
        data : xarray.Dataset
            `value` (obs, attribute), NaN where a trial did not measure an attribute;
            `alternative_index` and `replication` (obs); and the alternatives' parameters.

        Returns
        -------
        xarray.Dataset
            `mu`, `mu_sd` and `sigma` over (alternative, attribute), and any variables of your own.
            The means are taken to be independent and normal.
        """

    def _bind(self, problem: Problem) -> Self:
        """This belief as it applies to `problem`; refuses one that it does not fit."""
        return self

    def _is_joint(self, problem: Problem) -> bool:
        """Whether a trial of one alternative moves the beliefs about others."""
        return False

    def _first_stage(self, problem: Problem, initial: int | None) -> Ints:
        """The trials of each (alternative, slot) to make before a policy is asked."""
        return np.full((problem.shape[0], problem.slots), DEFAULT_FIRST_STAGE if initial is None else initial)

    def _runs_before_stopping(self, problem: Problem) -> int:
        """The trials of each (alternative, slot) to make before confidence ends a run, unless `initial` is given."""
        return 0

    def _check_values(self, data: Data, posterior: Callable[[], Posterior]) -> None:
        """Refuse new observations that the model calls impossible, given the posterior before them."""

    def _posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        return _Given(data, self.fit(data.to_dataset()), type(self).__name__)

    def _working_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        """The fit that chooses trials, where that differs from the one that is reported."""
        return self._posterior(data, rng)


class BuiltIn(Belief):
    """A belief that works on plain arrays, and updates them in place between fits."""

    _refit_growth = 1.5

    def fit(self, data: xr.Dataset) -> xr.Dataset:
        """The posterior given `data`; see `Belief.fit`."""
        observations = Data.from_dataset(data)
        return self._bind(observations.problem)._posterior(observations, np.random.default_rng(0)).state()

    @abstractmethod
    def _posterior(self, data: Data, rng: np.random.Generator) -> Posterior: ...


def require_first_stage(belief: Belief, initial: int | None, minimum: int, why: str) -> None:
    """Refuse a first stage too small for `belief`."""
    if initial is not None and initial < minimum:
        raise ValueError(f"{type(belief).__name__} needs initial={minimum} or more {why}, not initial={initial}.")


class _Given(Posterior):
    """The state that a user's belief returned."""

    def __init__(self, data: Data, state: xr.Dataset, name: str) -> None:
        super().__init__(data.problem)
        self.n = count_observations(data)
        for variable in ("mu", "mu_sd", "sigma"):
            if variable not in state or set(state[variable].dims) != set(DIMS):
                raise ValueError(f"{name}.fit must return a Dataset with {variable!r} over {DIMS}.")
            coords = {dim: labels for dim, labels in data.problem.coords.items() if dim in state.coords}
            values = state[variable].sel(coords).transpose(*DIMS).values
            if np.isnan(values[self.n > 0]).any() or (variable != "mu" and (values < 0).any()):
                raise ValueError(f"{name}.fit returned NaN or a negative spread in {variable!r}.")
            np.copyto(getattr(self, variable), values, where=~np.isnan(values))
        self._own = {str(key): state[key].variable for key in state if key not in ("n", "mu", "mu_sd", "sigma")}

    def variables(self) -> dict[str, Any]:
        return self._own
