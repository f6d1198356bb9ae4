"""Alternatives that learn from each other, with a likelihood for each attribute."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._backend import CHAINS, DRAWS, TUNE, ByValue, Sampling, quiet
from ..._problem import Data, Problem
from ..._util import Ints, flag, is_mapping, one_of, unknown
from .._base import BuiltIn, Traits, require_first_stage
from .._misfit import POOLED, not_normal, odd_shape, spread_ratio
from .._moments import group_moments, measured
from .._posterior import Posterior
from .._untested import from_guess
from .attribute import AttributeModel
from .fitted import Fitted, FittedWithSeeds
from .likelihoods import LIKELIHOODS
from .stated import checked_priors, priors_by_attribute

if TYPE_CHECKING:
    import xarray as xr


class Hierarchical(BuiltIn):
    r"""Alternatives drawn from a common population, so that each one's data inform the others.

    .. math:: y \sim N(\theta_x, s_x^2), \qquad \theta_x \sim N(m, \tau^2), \qquad \log s_x \sim N(l, \omega^2)

    for each attribute on its own. The other likelihoods change the first term, and put the population on the scale
    of the logarithm or the logit. `mu` is always the mean outcome and `sigma` its sd. Unless stated, the priors take
    their scale from the data, so a change of unit changes no answer. A continuous attribute that never varies within an
    alternative is taken as known. `Study.model` returns the PyMC model.

    It is compiled once, and nutpie fits it each time the data has doubled, and for a result.

    Parameters
    ----------
    likelihood : str or mapping
        "normal", "student_t", "lognormal", "hurdle_lognormal", "gamma", "bernoulli", "poisson" or
        "negative_binomial": one for all attributes, or a mapping by attribute, in which those left out are normal.
    priors : mapping, optional
        Distributions made with ``.dist()``, by the name of the variable whose prior each replaces:
        ``<attribute>_population_mean`` and ``_population_sd`` for :math:`m` and :math:`\tau`, ``_noise_level`` and
        ``_noise_spread`` for :math:`l` and :math:`\omega`, and where the model has them ``_nu``, ``_nonzero_mean``,
        ``_nonzero_sd`` and ``_seed_sd``. They are in the attribute's own unit, or its logarithm where the variable is
        one. With all of them stated, `Study.model` works before any run.
    seed_effect : bool
        Whether each seed or instance shifts all alternatives alike. It needs ``crn=True`` or `instances`.
    draws, tune, chains : int
        As for `pm.sample`.
    target_accept : float, optional
        As for `pm.sample`. By default it is 0.85, and a fit with a few divergences is repeated at 0.98.

    Examples
    --------
    >>> Hierarchical({"wait": "lognormal", "overflow": "bernoulli"})
    Hierarchical({'wait': 'lognormal', 'overflow': 'bernoulli'})
    """

    _traits = Traits(takes_contributions=False, takes_guess=True)
    slow_to_fit = True
    refit_at_growth = 2.0

    def __init__(
        self,
        likelihood: str | Mapping[str, str] = "normal",
        *,
        priors: Mapping[str, Any] | None = None,
        seed_effect: bool = False,
        draws: int = DRAWS,
        tune: int = TUNE,
        chains: int = CHAINS,
        target_accept: float | None = None,
    ) -> None:
        self._named: dict[str, str] = dict(likelihood) if is_mapping(likelihood) else {}  # type: ignore[arg-type]
        self._default = "normal" if is_mapping(likelihood) else one_of("likelihood", likelihood, list(LIKELIHOODS))
        for name, kind in self._named.items():
            one_of(f"The likelihood of {name!r}", kind, list(LIKELIHOODS))
        self._seed_effect = flag("seed_effect", seed_effect)
        self._sampling = Sampling.checked(draws, tune, chains, target_accept)
        self._priors = checked_priors(priors)

    def build(self, data: xr.Dataset | Data) -> Any:
        """The `pm.Model` of `data`, in the form that `PyMC` takes, so that a `build` of your own can add to it.

        Parameters
        ----------
        data : xarray.Dataset
            As for `Belief.fit`.
        """
        data = data if isinstance(data, Data) else Data.from_dataset(data)
        with quiet():
            from .whole import whole_model  # Not at the top, since it loads PyMC.

        self.bind_to_problem(data.problem)
        return whole_model(data, self._attributes(data), self._seed_effect)

    def _attributes(self, data: Data) -> list[AttributeModel]:
        # A stored study may have been filled under another belief.
        self.refuse_impossible(data, lambda: Posterior(data.problem))
        each = zip(self._kinds(data.problem), self._stated(data.problem), strict=True)
        return [AttributeModel(data, j, kind, self._seed_effect, stated) for j, (kind, stated) in enumerate(each)]

    def _stated(self, problem: Problem) -> list[dict[str, Any]]:
        available = [LIKELIHOODS[kind].named_priors(self._seed_effect) for kind in self._kinds(problem)]
        return priors_by_attribute(self._priors, problem.names, available)

    def _kinds(self, problem: Problem) -> list[str]:
        return [self._named.get(each.name, "bernoulli" if each.event else self._default) for each in problem.stands_for]

    def bind_to_problem(self, problem: Problem) -> Self:
        for name in self._named:
            if name not in problem.names:
                raise unknown("attribute", name, problem.names)
        self._stated(problem)
        if self._seed_effect and not problem.crn:
            raise ValueError("seed_effect=True needs alternatives that share seeds; use crn=True or instances=.")
        for j, kind in enumerate(self._kinds(problem)):
            if j in problem.attributes.curves and LIKELIHOODS[kind].support:
                raise ValueError(
                    f"{problem.names[j]!r} has a curve, so the belief sees its utilities, which are not {kind}; "
                    "give it the likelihood 'normal' or 'student_t'."
                )
        return self

    def first_stage_trials(self, problem: Problem, initial: int | None) -> Ints:
        if not all(LIKELIHOODS[kind].discrete for kind in self._kinds(problem)):
            require_first_stage(self, initial, 2, "to tell noise from differences between alternatives")
        require_first_stage(self, initial, 1, "to scale its priors")
        return super().first_stage_trials(problem, initial)

    def refuse_impossible(self, data: Data, posterior: Callable[[], Posterior]) -> None:
        for name, kind, value in zip(data.problem.names, self._kinds(data.problem), data.value.T, strict=True):
            if len(refused := np.flatnonzero(~(LIKELIHOODS[kind].allows(value) | np.isnan(value)))):
                label = data.problem.labels[data.alternative[refused[0]]]
                raise ValueError(
                    f"{name!r} has a {kind} likelihood, so its values must be {LIKELIHOODS[kind].support}, but "
                    f"{label!r} gave {value[refused[0]]:.15g}. Correct the value, or choose another likelihood."
                )

    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        if data.problem.guessed is not None and not len(data.value):
            return from_guess(data)
        return (FittedWithSeeds if self._seed_effect else Fitted)(data, self._attributes(data), self._sampling, rng)

    def __getstate__(self) -> Any:
        return ByValue(vars(self)) if self._priors else vars(self)

    def describe_misfits(self, data: Data) -> Iterator[str]:
        problem = data.problem
        for j, (name, kind) in enumerate(zip(problem.names, self._kinds(problem), strict=True)):
            alternative, value = measured(data, j)
            if kind == "normal" and (sentence := not_normal(data, j, "the likelihood of Hierarchical")):
                yield sentence
            elif kind == "lognormal" and (shape := odd_shape(alternative, np.log(value), shared=problem.crn)):
                yield f"the logarithm of {name} {shape}, but a lognormal likelihood takes it to be normal. {POOLED}."
            elif kind == "poisson" and not self._seed_effect:
                n, mean, squares = group_moments(alternative, value, problem.shape[0])
                # With fewer events the chi-squared test does not hold.
                rows = n * mean >= 5
                if ratio := spread_ratio(squares[rows] / mean[rows], n[rows] - 1.0, shared=problem.crn):
                    other = ", as does the negative_binomial likelihood of Hierarchical" if ratio > 1 else ""
                    yield f"{name} has {ratio:.3g} times the variance of a Poisson count. {POOLED}{other}."
