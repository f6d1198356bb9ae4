"""A user's own PyMC model as the belief."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._backend import (
    CHAINS,
    DRAWS,
    SAMPLE,
    TUNE,
    Arrays,
    ByValue,
    Chains,
    Sampling,
    dataset,
    inference_data,
    labelled,
    log_priors,
    quiet,
    sample,
    summed_by_trial,
    top_level,
    with_deterministics,
    without_initial_values,
)
from ..._problem import Data, Problem
from ..._util import Floats, listing
from .._base import DEFAULT_FIRST_STAGE, BuiltIn, Traits
from .._moments import group_moments
from .._noise import coin_variance, pooled_noise, with_borrowed_noise
from .._posterior import DIMS, Posterior
from .likelihoods import bernoulli_step, normal_step
from .sampled import Sampled, root_mean_square

if TYPE_CHECKING:
    import xarray as xr

_EXPECTED = f"The model must have a variable 'mu', the mean outcome, with dims={DIMS}"


class PyMC(BuiltIn):
    """Any PyMC model of the observations.

    It is fitted each time the data has doubled, and for a result. If the observations enter it through
    `pm.Data`, it is compiled only once.

    Parameters
    ----------
    build : callable
        Takes the data and returns a new `pm.Model`. The data is an `xarray.Dataset` with `value` (obs,
        attribute), NaN for what a trial did not measure; `alternative_index` and `replication` (obs); and
        the alternatives' parameters. The model needs `mu`, the mean outcome, with the dims (alternative,
        attribute). A `sigma` with the same dims is taken as the sd of one outcome; without one, that is
        estimated from the data. When the study is made, `build` is tried on made-up values.
    draws, tune, chains : int
        As for `pm.sample`.
    target_accept : float, optional
        As for `pm.sample`. By default it is 0.85, and a fit with a few divergences is repeated at 0.98.

    Examples
    --------
    >>> def build(data):
    ...     import pymc as pm
    ...     dims = ("alternative", "attribute")
    ...     with pm.Model(coords={dim: data[dim].values for dim in dims}) as model:
    ...         which, value = pm.Data("which", data.alternative_index.values), pm.Data("y", data.value.values)
    ...         mu, sigma = pm.Normal("mu", 0, 10, dims=dims), pm.HalfNormal("sigma", 5, dims=dims)
    ...         pm.Normal("outcome", mu[which], sigma[which], observed=value)
    ...     return model
    >>> belief = PyMC(build)
    """

    _traits = Traits(takes_contributions=False)
    slow_to_fit = True
    refit_at_growth = 2.0

    def __init__(
        self,
        build: Callable[[xr.Dataset], Any],
        *,
        draws: int = DRAWS,
        tune: int = TUNE,
        chains: int = CHAINS,
        target_accept: float | None = None,
    ) -> None:
        try:
            with suppress(ValueError):  # Some callables show no signature.
                inspect.signature(build).bind(None)
        except TypeError:
            raise TypeError(
                f"build must be a function that takes the data and returns a pm.Model, not {build!r}."
            ) from None
        self._build, self._sampling = build, Sampling.checked(draws, tune, chains, target_accept)

    def build(self, data: xr.Dataset | Data) -> Any:
        """The `pm.Model` of `data`, checked for its `mu`.

        Parameters
        ----------
        data : xarray.Dataset
            As for `Belief.fit`.
        """
        data = data if isinstance(data, Data) else Data.from_dataset(data)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Data in .* contains missing values")
            model = self._build(data.to_dataset())
        _check_model(model, data.problem)
        return model

    def bind_to_problem(self, problem: Problem) -> Self:
        for data in _made_up(problem):
            with quiet():
                try:
                    model = self._build(data.to_dataset())
                except (NameError, ImportError):
                    raise
                except Exception:  # It may need real values, and will be judged on those.
                    continue
                _check_model(model, problem)
            break
        return self

    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        if not len(data.value) and not self._has_a_prior(data):
            return Posterior(data.problem)
        try:
            return _Fitted(data, self.build(data), self._sampling, int(rng.integers(2**31)))
        except Exception as error:
            error.add_note(f"In fitting the PyMC model to {len(data.value):,} observations, all of which are kept.")
            raise

    def _has_a_prior(self, nothing: Data) -> bool:
        """Many a model needs data to be built at all, or to be proper."""
        with quiet():
            import pymc as pm

            try:
                model = self.build(nothing)
                draws = pm.draw([model["mu"], *model.free_RVs], mode="FAST_COMPILE", random_seed=0)
                logp = model.compile_logp(mode="FAST_COMPILE")(model.initial_point(0))
            except Exception:  # The user's code may fail in any way without data. With data its errors are raised.
                return False
        return all(np.isfinite(values).all() for values in [*draws, logp])

    def __getstate__(self) -> ByValue:
        return ByValue(vars(self))


def _made_up(problem: Problem) -> list[Data]:
    """First stages that most models accept: with values between 0 and 1, and with 0s and 1s."""
    trial = np.arange(DEFAULT_FIRST_STAGE * problem.shape[0] * problem.trial_kinds)
    replication, alternative, kind = np.unravel_index(
        trial, (DEFAULT_FIRST_STAGE, problem.shape[0], problem.trial_kinds)
    )
    value = np.random.default_rng(0).uniform(0.1, 0.9, (len(trial), problem.shape[1]))
    if problem.separate:
        value[kind[:, None] != np.arange(problem.trial_kinds)] = np.nan
    return [Data(problem, alternative, replication, np.full(len(trial), np.nan), v, v) for v in (value, value.round())]


def _check_model(model: Any, problem: Problem) -> None:
    import pymc as pm

    if not isinstance(model, pm.Model):
        raise TypeError(f"build must return a pm.Model with 'mu' over {DIMS}, not {model!r}.")
    names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
    if "mu" not in names:
        raise ValueError(f"{_EXPECTED}, but it has {listing(names) or 'none'}. pm.Deterministic can name one.")
    if not _has_dims(model, "mu"):
        dims = tuple(model.named_vars_to_dims.get("mu", ()))
        raise ValueError(f"{_EXPECTED}, but its 'mu' has {f'dims={dims}' if dims else 'no dims'}.")
    for dim, labels in problem.coords.items():
        given = model.coords[dim]
        given = range(int(model.dim_lengths[dim].eval(mode="FAST_COMPILE"))) if given is None else given
        if list(map(str, given)) not in (list(map(str, labels)), list(map(str, range(len(labels))))):
            raise ValueError(
                f"{_EXPECTED}, but its coordinate {dim!r} is not the study's {listing(labels.tolist())} in that "
                f"order; use coords={{{dim!r}: data[{dim!r}].values, ...}}."
            )
    # PyMC does not compare a deterministic's shape with its dims.
    with suppress(NotImplementedError):
        _check_shape(model, "mu", tuple(model["mu"].shape.eval(mode="FAST_COMPILE").tolist()), problem)


def _has_dims(model: Any, name: str) -> bool:
    unobserved = any(variable.name == name for variable in (*model.free_RVs, *model.deterministics))
    return unobserved and tuple(model.named_vars_to_dims.get(name, ())) in (DIMS, DIMS[::-1])


def _check_shape(model: Any, name: str, shape: tuple[int, ...], problem: Problem) -> None:
    dims = tuple(model.named_vars_to_dims[name])
    if shape != (expected := tuple(len(problem.coords[dim]) for dim in dims)):
        raise ValueError(f"With dims={dims}, {name!r} must have the shape {expected}, not {shape}.")


class _Fitted(Sampled):
    def __init__(self, data: Data, model: Any, sampling: Sampling, seed: int) -> None:
        self.problem, self._model, self._seed = data.problem, model, seed
        self._names = [name for name in ("mu", "sigma") if _has_dims(model, name)]
        fit = sample(model, self._names, sampling, seed)
        mu, steps = self._draws_of(fit, "mu"), [normal_step] * data.problem.shape[1]
        if "sigma" in self._names:
            sigma = root_mean_square(self._draws_of(fit, "sigma"))
        else:
            squares, self._freedom = _noise(data, mu)
            sigma = np.sqrt(squares / self._freedom)
            for j in np.flatnonzero(
                (coin_variance(data.value) > 0) & ((mu >= 0) & (mu <= 1)).all(axis=(0, 1, 2)) & (len(data.value) > 0)
            ):
                steps[j], sigma[:, j] = bernoulli_step, np.sqrt((mu[..., j] * (1 - mu[..., j])).mean(axis=(0, 1)))
        super().__init__(data, mu, sigma, steps, fit, sampling)

    def __getstate__(self) -> ByValue:
        return ByValue(vars(self))

    def chains(self, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        import pymc as pm
        import xarray as xr

        model, sampling = self._model, self._sampling._replace(draws=draws)
        is_long_enough = draws <= self._sampling.draws
        fit = self._checked.first(draws) if is_long_enough else sample(model, self._names, sampling, self._seed)
        own = {"model": without_initial_values(model), "progressbar": False}
        with quiet():
            posterior = with_deterministics(model, labelled(model, fit.draws))
            stats = xr.Dataset({name: (SAMPLE, values) for name, values in fit.stats.items()})
            groups = {"posterior": posterior, "sample_stats": stats, "log_prior": log_priors(model, posterior)}
            if can_predict := self._can_predict(posterior) and bool(model.observed_RVs):
                trace = inference_data(groups)
                predicted = pm.sample_posterior_predictive(trace, random_seed=rng, **own)
                groups |= {name: dataset(predicted[name]) for name in ("posterior_predictive", "observed_data")}
                pointwise = dataset(pm.compute_log_likelihood(trace, **own)["log_likelihood"])
                groups["log_likelihood"] = summed_by_trial(pointwise, len(self._data.value))
            with suppress(NotImplementedError):  # An improper prior has no draws.
                names = [each.name for each in (*model.free_RVs, *model.deterministics)]
                prior = pm.sample_prior_predictive(draws, model=model, var_names=names, random_seed=rng)
                groups["prior"] = dataset(prior["prior"])
        if can_predict and "prior" in groups:
            groups |= _prior_predictive(own["model"], groups["prior"], rng)
        if "sigma" not in posterior:
            ratio = self._freedom / rng.chisquare(self._freedom, (sampling.chains, draws, *self.mu.shape))
            groups["posterior"] = posterior.assign(sigma=((*SAMPLE, *DIMS), self.sigma * np.sqrt(ratio)))
        return {name: self._with_labels(group) for name, group in groups.items()}

    def top_level_log_priors(self) -> Arrays:
        found = log_priors(self._model, labelled(self._model, self._checked.draws))
        count = found.sizes["chain"] * found.sizes["draw"]
        return {name: found[name].values.reshape(count, -1).sum(axis=1) for name in top_level(self._model)}

    def _draws_of(self, fit: Chains, name: str) -> Floats:
        values = fit.draws[name].astype(float)
        _check_shape(self._model, name, values.shape[2:], self.problem)
        if not np.isfinite(values).all():
            raise ValueError(f"Some draws of {name!r} are not finite; check its formula, or narrow its prior.")
        return values if tuple(self._model.named_vars_to_dims[name]) == DIMS else values.swapaxes(2, 3)

    def _with_labels(self, group: xr.Dataset) -> xr.Dataset:
        return group.assign_coords({dim: labels for dim, labels in self.problem.coords.items() if dim in group.dims})


def _prior_predictive(model: Any, prior: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """Under a very vague prior the outcomes overflow, which PyMC reports either as an error or not at all."""
    import pymc as pm

    options = {"model": model, "progressbar": False}
    with quiet(), suppress(ValueError, ArithmeticError):
        predicted = pm.sample_posterior_predictive(inference_data({"posterior": prior}), random_seed=rng, **options)
        found = dataset(predicted["posterior_predictive"])
        if all((np.abs(each.values.astype(float)) < _largest(each.dtype)).all() for each in found.values()):
            return {"prior_predictive": found}
    warnings.warn(
        "The model's priors are so vague that the outcomes which they predict overflow, so the export has no "
        "prior_predictive. Narrow them to what is plausible.",
        stacklevel=2,
    )
    return {}


def _largest(dtype: Any) -> float:
    return float(np.iinfo(dtype).max if dtype.kind in "iu" else np.inf)


def _noise(data: Data, mu: Floats) -> tuple[Floats, Floats]:
    """Sums of squares and degrees of freedom by (alternative, attribute), topped up from others where too small."""
    size = data.problem.shape[0]
    columns = [group_moments(data.alternative[~np.isnan(v)], v[~np.isnan(v)], size) for v in data.value.T]
    n, _, squares = np.stack(columns, axis=-1)
    freedom = np.maximum(n - 1, 0)
    noise = pooled_noise(squares, freedom, data.value, data.problem.attributes.coin_outcomes)
    # With nothing replicated, an observation is taken to be worth as much as all that is known.
    pooled, least = np.where(np.isfinite(noise), noise, mu.var(axis=(0, 1)).mean(axis=0))
    return np.vectorize(with_borrowed_noise)(squares, freedom, pooled, least)
