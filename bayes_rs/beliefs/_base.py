"""The base class of beliefs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from .._problem import Data, Problem
from .._util import Ints, Part
from ._extended import Extended, modelled_part
from ._instances import ListAverages
from ._posterior import DIMS, Posterior, count_observations

if TYPE_CHECKING:
    import xarray as xr

DEFAULT_FIRST_STAGE = 5


class Traits(NamedTuple):
    """Where a built-in belief differs from what a study otherwise takes any belief to be."""

    # The classical analysis of blocks: a run tells nothing without a rival's in its block, instances are a sample of
    # many more, and the noise is normal.
    compares_within_blocks: bool = False
    # Each true value is one of a few levels, which a measurement gives with a known error.
    has_levels: bool = False
    # Alternatives are like their neighbours, so that some can go without runs.
    is_smooth: bool = False
    # Whether it can take a run's contribution to a statistic in place of a value, and also that to a tail.
    takes_contributions: bool = True
    takes_tails: bool = True
    # Whether it gives each block of a study with ``blocks=True`` a level of its own.
    takes_blocks: bool = False
    takes_guess: bool = False
    # Whether the instances are folds of a cross-validation, which overlap.
    has_folds: bool = False


class Belief(Part, ABC):
    """A model of the alternatives' attribute means. Subclass it and implement `fit`.

    The other members are optional hooks, which the built-in beliefs use too.

    Examples
    --------
    >>> class Cautious(Belief):
    ...     def fit(self, data):
    ...         state = NormalGamma().fit(data)
    ...         return state.assign(mu_sd=2 * state.mu_sd)
    """

    #: While sampling, `fit_posterior` is called when the data has grown by this factor, and `update` in between.
    refit_at_growth = 1.0
    #: Whether a fit takes so long that stopping rules and plots should ask for few.
    slow_to_fit = False
    #: Whether it can assess every alternative before the first stage is over, so that any budget will do.
    assesses_early = False
    #: For a belief about a trend, the values of ``trial.at`` that trials may observe, in rising order.
    trend_points: tuple[float, ...] = ()
    _traits = Traits()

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

    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        """`fit` on plain arrays. Override it to update in place or to draw jointly.

        It is passed over in a subclass that overrides `fit` alone.

        Parameters
        ----------
        data
            `problem`; `alternative`, `replication` and `at` by observation; and `value` by (observation, attribute).
        rng : numpy.random.Generator
            The only source of randomness that keeps a study repeatable.
        """
        return _Given(data, self.fit(data.to_dataset()), type(self).__name__)

    def bind_to_problem(self, problem: Problem) -> Self:
        """This belief, or a copy that is prepared for `problem`. Raises ValueError if it does not suit the problem."""
        return self

    def couples_alternatives(self, problem: Problem) -> bool:
        """Whether a trial of one alternative changes the beliefs about others."""
        return False

    def first_stage_trials(self, problem: Problem, initial: int | None) -> Ints:
        """The trials to make before the policy is asked, by (alternative, kind of trial)."""
        return np.full((problem.shape[0], problem.trial_kinds), DEFAULT_FIRST_STAGE if initial is None else initial)

    def trials_before_stopping(self, problem: Problem) -> int:
        """The trials that every arm needs before confidence may end a run, unless `initial` is given."""
        return 0

    def refuse_impossible(self, data: Data, posterior: Callable[[], Posterior]) -> None:
        """Raise ValueError if the model rules out the new observations `data`, given the `posterior()` before them."""

    def describe_misfits(self, data: Data) -> Iterable[str]:
        """A sentence for each way in which `data` contradicts the model. They fail the check `fit`."""
        return ()


class BuiltIn(Belief):
    """A belief that is written as `fit_posterior`, from which this class derives `fit`."""

    refit_at_growth = 1.5

    def fit(self, data: xr.Dataset) -> xr.Dataset:
        """The posterior given `data`; see `Belief.fit`."""
        observations = Data.from_dataset(data)
        return self.bind_to_problem(observations.problem).fit_posterior(observations, np.random.default_rng(0)).state()

    @abstractmethod
    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior: ...


def sharing_repeats(repeats: int) -> int:
    """How many alternatives share a first stage's `repeats` under shared seeds, where all second runs are of one."""
    return round(repeats**0.5)


def traits_of(belief: Belief) -> Traits:
    return belief._traits  # noqa: SLF001 - an attribute would add a public name to every user's subclass


def expects_events(belief: Belief, posterior: Posterior) -> bool:
    """Whether further seeds may bring rare events. A belief that was told the noise takes that to be normal."""
    estimates_noise = np.isfinite(posterior.degrees_of_freedom()[posterior.mu_sd > 0]).any()
    return bool(estimates_noise) and not traits_of(belief).compares_within_blocks


def overrides_fit_alone(belief: Belief) -> bool:
    """Whether `fit` was overridden after `fit_posterior` was written, so that the two may no longer agree."""
    for cls in type(belief).__mro__:
        if "fit_posterior" in vars(cls):
            break
        if "fit" in vars(cls):
            return True
    return False


def posterior_of(belief: Belief, data: Data, rng: np.random.Generator) -> Posterior:
    """The posterior by the quickest way that honours every override."""
    if not data.problem.is_plain:
        return Extended(data.problem, posterior_of(belief, data.modelled(), rng))
    found = Belief.fit_posterior(belief, data, rng) if overrides_fit_alone(belief) else belief.fit_posterior(data, rng)
    if data.problem.instances and not found.allows_for_instances and np.isfinite(found.mu_sd).all():
        return ListAverages(found, data)
    return found


def beyond_instances(belief: Belief, posterior: Posterior, data: Data, rng: np.random.Generator) -> Posterior:
    """The posterior of the means over new cases like the instances, given `posterior`, which is over those alone."""
    problem = data.problem.changed(instances=None)
    if not isinstance(inner := modelled_part(posterior), ListAverages):
        return posterior_of(belief, data._replace(problem=problem), rng)
    return inner.endless if problem.is_plain else Extended(problem, inner.endless)


def require_first_stage(belief: Belief, initial: int | None, minimum: int, why: str) -> None:
    """Refuse a first stage too small for `belief`."""
    if initial is not None and initial < minimum:
        raise ValueError(f"{type(belief).__name__} needs initial={minimum} or more {why}, not initial={initial}.")


class _Given(Posterior):
    """The state that `fit` returned."""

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
