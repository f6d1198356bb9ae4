"""Alternatives that learn from each other, with a likelihood for each attribute."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._backend import DRAWS, Arrays, Chains
from ..._problem import Data, Problem
from ..._util import Ints, is_mapping, one_of, unknown
from .._base import BuiltIn, require_first_stage
from .._misfit import POOLED, not_normal, odd_shape, spread_ratio
from .._moments import group_moments, measured
from .._posterior import DIMS, Posterior
from .likelihoods import LIKELIHOODS
from .sampled import Sampled

if TYPE_CHECKING:
    import xarray as xr

_SAMPLE = ("chain", "draw")
_TAKEN = (*_SAMPLE, *DIMS, "obs", "value", "alternative_index", "replication")
# The attributes are sampled apart; these make one sampler's statistics of theirs.
_COMBINE: dict[str, Callable[..., Any]] = {
    "diverging": np.any,
    "energy": np.sum,
    "lp": np.sum,
    "n_steps": np.sum,
    "tree_depth": np.max,
    "step_size": np.min,
    "acceptance_rate": np.mean,
}


class Hierarchical(BuiltIn):
    r"""Alternatives drawn from a common population, so that each one's data inform the others.

    .. math:: y \sim N(\theta_x, s_x^2), \qquad \theta_x \sim N(m, \tau^2), \qquad \log s_x \sim N(l, \omega^2)

    for each attribute on its own. "student_t" gives `y` heavy tails, and "lognormal" is this model of its
    logarithm. The rates of "bernoulli" come from a beta population and those of "poisson" from a gamma.
    `mu` is always the mean outcome and `sigma` its sd. The priors take their scale from the data, so a
    change of unit changes no answer. A continuous attribute that never varies within an alternative is
    taken as known.

    NUTS, as nutpie implements it, fits the model each time the data has doubled, and for a result.

    Parameters
    ----------
    likelihood : str or mapping
        "normal", "student_t", "lognormal", "bernoulli" or "poisson": one for all attributes, or a mapping
        by attribute, in which those left out are normal.

    Examples
    --------
    >>> Hierarchical({"wait": "lognormal", "overflow": "bernoulli"})
    Hierarchical({'wait': 'lognormal', 'overflow': 'bernoulli'})
    """

    slow_to_fit = True
    refit_at_growth = 2.0

    def __init__(self, likelihood: str | Mapping[str, str] = "normal") -> None:
        self._named: dict[str, str] = dict(likelihood) if is_mapping(likelihood) else {}  # type: ignore[arg-type]
        self._default = "normal" if is_mapping(likelihood) else one_of("likelihood", likelihood, list(LIKELIHOODS))
        for name, kind in self._named.items():
            one_of(f"The likelihood of {name!r}", kind, list(LIKELIHOODS))

    def _kinds(self, problem: Problem) -> list[str]:
        return [
            self._named.get(name, "bernoulli" if name in problem.events else self._default) for name in problem.names
        ]

    def bind_to_problem(self, problem: Problem) -> Self:
        for name in self._named:
            if name not in problem.names:
                raise unknown("attribute", name, problem.names)
        for j, kind in enumerate(self._kinds(problem)):
            if j in problem.curves and LIKELIHOODS[kind].support:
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
        # A stored study may have been filled under another belief.
        self.refuse_impossible(data, lambda: Posterior(data.problem))
        return _Fitted(data, self._kinds(data.problem), rng)

    def describe_misfits(self, data: Data) -> Iterator[str]:
        problem = data.problem
        for j, (name, kind) in enumerate(zip(problem.names, self._kinds(problem), strict=True)):
            alternative, value = measured(data, j)
            if kind == "normal" and (sentence := not_normal(data, j, "the likelihood of Hierarchical")):
                yield sentence
            elif kind == "lognormal" and (shape := odd_shape(alternative, np.log(value), shared=problem.crn)):
                yield f"the logarithm of {name} {shape}, but a lognormal likelihood takes it to be normal. {POOLED}."
            elif kind == "poisson":
                n, mean, squares = group_moments(alternative, value, problem.shape[0])
                # With fewer events the chi-squared test does not hold.
                rows = n * mean >= 5
                if ratio := spread_ratio(squares[rows] / mean[rows], n[rows] - 1.0, shared=problem.crn):
                    yield f"{name} has {ratio:.3g} times the variance of a Poisson count. {POOLED}."


class _Fitted(Sampled):
    def __init__(self, data: Data, kinds: Sequence[str], rng: np.random.Generator) -> None:
        self._measured, self._names = ~np.isnan(data.value.T), _variable_names(data.problem.names)
        self._models = [
            LIKELIHOODS[kind](data.alternative[rows], value[rows], data.problem.shape[0])
            for kind, rows, value in zip(kinds, self._measured, data.value.T, strict=True)
        ]
        self._seeds = rng.integers(2**31, size=len(kinds)).tolist()
        self._fits = self._sample(DRAWS)
        draws = self._joined([fit.draws for fit in self._fits])
        steps = [model.step(fit.draws) for model, fit in zip(self._models, self._fits, strict=True)]
        noise = [model.noise(fit.draws) for model, fit in zip(self._models, self._fits, strict=True)]
        super().__init__(data, draws["mu"], np.column_stack(noise), steps, Chains(draws, _stats(self._fits)))

    def warn_if_doubtful(self) -> None:
        if self._checked.stats:
            super().warn_if_doubtful()

    def variables(self) -> dict[str, Any]:
        return {name: ((), values.mean()) for name, values in self._checked.draws.items() if values.ndim == 2}

    def chains(self, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        import xarray as xr

        self._check_pointwise_size(draws)
        fits = [
            Chains(*({name: values[:, :draws] for name, values in arrays.items()} for arrays in fit))
            for fit in (self._fits if draws <= DRAWS else self._sample(draws))
        ]
        groups = {"posterior": self._labelled([fit.draws for fit in fits])}
        if stats := _stats(fits):
            groups["sample_stats"] = xr.Dataset({name: (_SAMPLE, values) for name, values in stats.items()})
            groups["prior"] = self._labelled([model.prior(draws, rng) for model in self._models])
            groups |= self._pointwise(fits, rng)
        return groups

    def _pointwise(self, fits: Sequence[Chains], rng: np.random.Generator) -> dict[str, xr.Dataset]:
        """A variable for each noisy attribute, but one log likelihood: what `az.loo` leaves out is a trial."""
        import xarray as xr

        observed, predicted = {}, {}
        total = np.zeros((*fits[0].draws["mu"].shape[:2], len(self._data.value)))
        counted = np.zeros(len(self._data.value), dtype=bool)
        for name, model, fit, rows in zip(self._names, self._models, fits, self._measured, strict=True):
            if fit.stats:
                outcomes, dim = model.outcomes(fit.draws), "obs" if rows.all() else f"{name}_obs"
                observed[name] = (dim, model.value.astype(int if model.discrete else float))
                shape = (*total.shape[:2], len(model.value))
                predicted[name] = ((*_SAMPLE, dim), outcomes.rvs(shape, random_state=rng))
                total[..., rows] += (outcomes.logpmf if model.discrete else outcomes.logpdf)(model.value)
                counted |= rows
        name, dim = next((name, dim) for name, (dim, _) in observed.items()) if len(observed) == 1 else ("value", "obs")
        coords = {dim: np.flatnonzero(counted)} if dim == "obs" else {}
        return {
            "observed_data": xr.Dataset(observed),
            "posterior_predictive": xr.Dataset(predicted),
            "log_likelihood": xr.Dataset({name: ((*_SAMPLE, dim), total[..., counted])}, coords),
        }

    def _sample(self, draws: int) -> list[Chains]:
        return [model.posterior(draws, seed) for model, seed in zip(self._models, self._seeds, strict=True)]

    def _joined(self, attributes: Sequence[Arrays]) -> Arrays:
        """`mu` and `sigma` over all attributes, and each attribute's other variables under its name."""
        joined = {key: np.stack([draws[key] for draws in attributes], axis=-1) for key in ("mu", "sigma")}
        for name, draws in zip(self._names, attributes, strict=True):
            joined |= {f"{name}_{key}": values for key, values in draws.items() if values.ndim == 2}
        return joined

    def _labelled(self, attributes: Sequence[Arrays]) -> xr.Dataset:
        import xarray as xr

        variables = {key: ((*_SAMPLE, *DIMS)[: each.ndim], each) for key, each in self._joined(attributes).items()}
        return xr.Dataset(variables, self.problem.coords)


def _stats(fits: Sequence[Chains]) -> Arrays:
    sampled = [fit.stats for fit in fits if fit.stats]
    return {name: combine([stats[name] for stats in sampled], axis=0) for name, combine in _COMBINE.items() if sampled}


def _variable_names(attributes: Sequence[str]) -> list[str]:
    """The attributes' names, changed where ArviZ or netCDF would not take them."""
    names: list[str] = []
    for attribute in attributes:
        name = attribute.replace("/", "_")
        while name in _TAKEN or name in names:
            name += "_"
        names.append(name)
    return names
