"""Independent normal observations with a normal-gamma prior."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from ..._problem import Data, Problem
from ..._util import Floats, Ints, by_attribute, is_mapping, number, unknown
from .._base import DEFAULT_FIRST_STAGE, Belief, require_first_stage
from .._misfit import against_prior, not_normal
from .._posterior import DIMS, Posterior
from .._structured import fit_flat
from .posterior import FLAT, FLAT_PRIOR, Conjugate
from .shared_seeds import SeedAware

_MINIMUM = {"mu": -np.inf, "rho": 0.0, "shape": -0.5, "rate": 0.0, "variance": 0.0}


class NormalGamma(SeedAware):
    r"""Normal observations, independent between alternatives and between attributes.

    .. math:: \theta \mid \lambda \sim N(\mu, \lambda / \rho), \qquad 1 / \lambda \sim Gamma(a, b)

    as in Frazier and Kazachkov (2011), section 2.1. The defaults are flat. In the state, `sigma` is
    :math:`\sqrt{b / (a - 1)}` and `mu_sd` is the sd of the Student-t marginal of :math:`\theta`.

    With ``rate=0``, an alternative with under four observations, or whose observations all agree,
    borrows noise from the others rather than being taken as certain.

    With ``crn=True`` the flat prior also models the noise that alternatives share through their seeds. An
    informative prior or a known variance does not, and then understates how sure a comparison is.

    Parameters
    ----------
    mu, rho : float, mapping, array or DataFrame
        The prior mean, and the number of observations it is worth. Like each parameter, it is one
        number, one per attribute (mapping or sequence), or one per alternative and attribute (array,
        DataFrame, or mapping of mappings by label). What a mapping leaves out stays flat.
    shape, rate : float, mapping, array or DataFrame
        :math:`a` and :math:`b`.
    variance : float, mapping, array or DataFrame, optional
        The noise variance where it is known; `shape` and `rate` are then not used.

    Examples
    --------
    >>> NormalGamma(mu={"wait": 30}, rho={"wait": 2}, variance={"cost": 0})
    NormalGamma(mu={'wait': 30}, rho={'wait': 2}, variance={'cost': 0})
    """

    _prior: Floats
    _problem: Problem

    def __init__(self, mu: Any = 0, rho: Any = 0, shape: Any = -0.5, rate: Any = 0, variance: Any = None) -> None:
        self._given = {"mu": mu, "rho": rho, "shape": shape, "rate": rate, "variance": variance}
        for name, given in self._given.items():
            if isinstance(given, str) or not np.iterable(given):
                _entry(name, given)

    def bind_to_problem(self, problem: Problem) -> Self:
        prior = np.stack([_as_table(name, given, problem) for name, given in self._given.items()], axis=-1)
        flat = np.array_equal(prior[..., 1:], np.broadcast_to(FLAT, prior.shape)[..., 1:], equal_nan=True)
        bound = self._with_seeds(problem, flat=flat)
        bound._problem, bound._prior = problem, prior  # noqa: SLF001 - a copy of self
        return bound

    def first_stage_trials(self, problem: Problem, initial: int | None) -> Ints:
        _, rho, shape, rate, variance = np.moveaxis(self._prior, -1, 0)

        def needed(for_noise: Floats) -> int:
            return int(np.maximum(rho == 0, np.where(np.isnan(variance), for_noise, 0)).max())

        minimum = needed(np.where(rate > 0, np.floor(3 - 2 * shape), 2))
        require_first_stage(self, initial, minimum, "under this prior")
        if initial is not None:
            return super().first_stage_trials(problem, initial)
        initial = max(minimum, needed(np.ceil(4 - 2 * shape)), DEFAULT_FIRST_STAGE if (rho == 0).any() else 0)
        # One run shows all there is to know of an attribute without noise.
        noiseless = variance == 0 if problem.separate else (variance == 0).all(axis=1, keepdims=True)
        return np.where(noiseless, min(initial, 1), super().first_stage_trials(problem, initial))

    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        if self._shares_noise:
            return fit_flat(data, correlated=False)
        return Conjugate(data, self._prior_of(data.problem))

    def describe_misfits(self, data: Data) -> Iterator[str]:
        prior = self._prior_of(data.problem)
        for j in range(data.problem.shape[1]):
            if sentence := not_normal(data, j, "NormalGamma") or against_prior(data, j, prior[:, j]):
                yield sentence

    def _prior_of(self, problem: Problem) -> Floats:
        """`problem` may lack alternatives that were given up."""
        if problem is self._problem:
            return self._prior
        return self._prior[[self._problem.position(label) for label in problem.labels]]


def rescaled_beliefs(belief: Belief, factors: Sequence[float]) -> Iterator[tuple[str, list[Belief]]]:
    """For each prior that a `NormalGamma` states, copies in which its variance has about these factors."""
    if not isinstance(belief, NormalGamma):
        return
    prior = vars(belief)["_prior"]
    _, rho, _, rate, variance = np.moveaxis(prior, -1, 0)
    for name, is_stated, columns in (("means", rho > 0, [1]), ("noise", (rate > 0) & np.isnan(variance), [2, 3])):
        if is_stated.any():
            is_scaled = is_stated[:, :, None] & np.isin(np.arange(prior.shape[2]), columns)
            copies: list[Belief] = [copy.copy(belief) for _ in factors]
            for each, factor in zip(copies, factors, strict=True):
                vars(each)["_prior"] = np.where(is_scaled, prior / factor, prior)
            yield name, copies


def _entry(name: str, value: Any) -> float:
    return np.nan if name == "variance" and value is None else number(name, value, _MINIMUM[name])


def _as_table(name: str, given: Any, problem: Problem) -> Floats:
    """One parameter of the prior, by (alternative, attribute)."""
    if hasattr(given, "to_pandas"):
        given = given.transpose(*DIMS, missing_dims="ignore").to_pandas()
    if hasattr(given, "columns"):
        given = given.to_dict("index")
    if is_mapping(given) and any(np.iterable(row) for row in dict(given).values()):
        table = np.full(problem.shape, FLAT_PRIOR[name])
        for label, row in given.items():
            table[problem.position(label)] = _per_attribute(name, row, problem)
        return table
    if not is_mapping(given) and np.iterable(given) and any(np.iterable(row) for row in given):
        table = np.array([_per_attribute(name, row, problem) for row in given])
        if len(table) != problem.shape[0]:
            raise ValueError(f"{name} has {len(table)} rows; give one for each of {problem.shape[0]} alternatives.")
        return table
    return np.broadcast_to(_per_attribute(name, given, problem), problem.shape)


def _per_attribute(name: str, given: Any, problem: Problem) -> list[float]:
    if not np.iterable(given):
        return [_entry(name, given)] * len(problem.names)
    if not is_mapping(given):
        return [_entry(name, value) for value in by_attribute(name, given, problem.names)]
    entries: dict[str, Any] = dict(given)
    for key in entries:
        if key not in problem.names:
            raise unknown("attribute", key, problem.names)
    return [_entry(name, entries[key]) if key in entries else FLAT_PRIOR[name] for key in problem.names]
