"""A user's own PyMC model as the prior on the weights."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._backend import (
    CHAINS,
    Arrays,
    ByValue,
    Sampling,
    draw_forward,
    labelled,
    log_priors,
    quiet,
    sample,
    warn_of_doubts,
    with_deterministics,
)
from .._util import Floats, Ints, by_attribute, listing, overrides, systematic
from ._answers import log_likelihood, relative
from ._base import POINTS, Attributes, Preferences
from ._latent import Latent
from ._weights import Weights, affine_coordinates, hull

if TYPE_CHECKING:
    import xarray as xr

MAX_EXTREMES = 100

_DRAWS = 2 * POINTS
_DIRECTIONS = 1000


class PyMC(Preferences):
    """Weights from any PyMC model: a prior alone, or with observed data of its own.

    The model is sampled once, when first needed, and is left as it was. The decision-maker's answers are
    taken in by moves under the model's own density, so the draws do not collapse. Dominance is judged at
    up to 100 of the outermost draws.

    Parameters
    ----------
    model : pymc.Model
    var : str
        The variable that holds a weight for each attribute. The weights must not be negative, and are used
        as given. They are matched by name if its dimension has text labels, and else by position.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model(coords={"attribute": ["wait", "cost"]}) as model:
    ...     weights = pm.Dirichlet("weights", [1, 1], dims="attribute")
    ...     votes = pm.Multinomial("votes", 12, weights, observed=[9, 3])
    >>> preferences = PyMC(model)
    """

    def __init__(self, model: Any, var: str = "weights") -> None:
        with quiet():
            import pymc as pm

        if not isinstance(model, pm.Model):
            raise TypeError(f"model must be a pm.Model, not {model!r}.")
        names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
        if var not in names:
            raise ValueError(
                f"The model has no unobserved variable {var!r}, only {listing(names) or 'observed ones'}. "
                "Name the vector of weights with var=."
            )
        if model[var].ndim != 1:
            raise ValueError(f"{var!r} must be a vector with a weight for each attribute, not {model[var].ndim}-D.")
        self._model, self._var = model, var
        (dim,) = model.named_vars_to_dims.get(var) or (None,)
        labels = model.coords.get(dim) or ()
        self._labels = [str(label) for label in labels] if all(isinstance(label, str) for label in labels) else []

    def draw(self, attributes: Attributes, count: int, rng: np.random.Generator) -> Floats:
        columns = self._columns(attributes)
        return self._points[np.resize(rng.permutation(_DRAWS), count)][:, columns]

    def refuse_unsuitable(self, attributes: Attributes) -> None:
        self._checked_draw(attributes, _DRAWS, np.random.default_rng(0))

    def represent_prior(self, attributes: Attributes, rng: np.random.Generator) -> Weights:
        if overrides(self, PyMC.draw):
            return super().represent_prior(attributes, rng)
        columns, points = self._columns(attributes), self._checked_draw(attributes, POINTS, rng)
        return Weights.from_draws(points, self._extremes[:, columns], self._points.mean(axis=0)[columns])

    def represent_posterior(self, attributes: Attributes, margins: Floats, rng: np.random.Generator) -> Weights:
        if overrides(self, PyMC.draw):
            return super().represent_posterior(attributes, margins, rng)
        columns, latent = self._columns(attributes), self._sampled[1]
        if latent is None:
            warnings.warn(
                "PyMC cannot work out this model's density, so answers can only reweight its draws, and many "
                "answers will leave few of them. Give each variable a logp.",
                stacklevel=2,
            )
            return super().represent_posterior(attributes, margins, rng)
        points, _ = latent.temper(lambda points: log_likelihood(points[:, columns], margins), POINTS, rng)
        return Weights.from_draws(points[:, columns], self._extremes[:, columns])

    def _joint_draws(
        self, attributes: Attributes, margins: Floats, shape: tuple[int, ...], rng: np.random.Generator
    ) -> tuple[Floats, xr.Dataset, xr.Dataset]:
        (draws, latent), columns, model = self._sampled, self._columns(attributes), self._model

        def score(points: Floats) -> Floats:
            return log_likelihood(points[:, columns], margins)

        count, points = shape[0] * shape[1], self._points
        if len(margins) and latent is not None:
            points, particles = latent.temper(score, POINTS, rng)
            draws, kept = latent.constrained(particles), np.resize(rng.permutation(POINTS), count)
        else:
            kept = rng.permutation(systematic(relative(score(points)), count, rng))
        kept = kept.reshape(shape)
        own = with_deterministics(model, labelled(model, {rv.name: draws[rv.name][kept] for rv in model.free_RVs}))
        log_prior = own[[]] if latent is None else log_priors(model, own)
        return points[kept][..., columns], own.drop_vars([self._var] if self._var == "weights" else []), log_prior

    def __getstate__(self) -> ByValue:
        return ByValue(vars(self))

    def _columns(self, attributes: Attributes) -> Ints:
        """Where each attribute stands in the model's vector."""
        positions = {label: j for j, label in enumerate(self._labels)} or range(self._points.shape[1])
        return np.array(by_attribute(f"The model's {self._var!r}", positions, list(attributes)))

    @property
    def _points(self) -> Floats:
        return np.asarray(self._sampled[0][self._var], float)

    @cached_property
    def _sampled(self) -> tuple[Arrays, Latent | None]:
        # The seed is fixed so that a reopened study finds the same prior.
        draws = _forward(self._model, self._var) or _by_mcmc(self._model, self._var)
        points = draws[self._var]
        if self._labels and points.shape[1] != len(self._labels):
            raise ValueError(f"{self._var!r} has {points.shape[1]} entries, but the labels {listing(self._labels)}.")
        try:
            return draws, Latent(self._model, self._var, draws)
        except NotImplementedError:
            return draws, None

    @cached_property
    def _extremes(self) -> Floats:
        """The hull's vertices or, if they are many, each weight's extremes and those outermost in most directions."""
        points = hull(self._points)
        if len(points) <= MAX_EXTREMES:
            return points
        flat = affine_coordinates(points)
        directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, flat.shape[1]))
        wins = np.bincount((directions @ flat.T).argmax(axis=1), minlength=len(points))
        wins[points.argmin(axis=0)] = wins[points.argmax(axis=0)] = _DIRECTIONS
        return points[np.sort(np.argsort(-wins, kind="stable")[:MAX_EXTREMES])]


def joint_draws(
    prior: PyMC, attributes: Attributes, margins: Floats, shape: tuple[int, ...], rng: np.random.Generator
) -> tuple[Floats, xr.Dataset, xr.Dataset]:
    """Given the answers, and by (chain, draw, ...): the weights, the model's other variables, and its log priors."""
    return prior._joint_draws(attributes, margins, shape, rng)  # noqa: SLF001 - a method would be public


def _forward(model: Any, var: str) -> Arrays | None:
    """Exact draws, if nothing conditions the model: no data, no potential, and no transform such as `ordered`."""
    if model.observed_RVs or model.potentials:
        return None
    for rv in model.free_RVs:
        transform = model.rvs_to_transforms[rv]
        if transform is not None and type(transform) is not type(_usual_transform(rv)):
            return None
    with quiet():
        try:
            return draw_forward(list(dict.fromkeys([*model.free_RVs, model[var]])), _DRAWS, seed=0)
        except NotImplementedError:
            return None


def _usual_transform(rv: Any) -> Any:
    """The one that PyMC gives this distribution unless it is told otherwise."""
    import pymc as pm

    scratch, twin = pm.Model(model=None), rv.owner.clone().outputs[rv.index]
    return scratch.rvs_to_transforms[scratch.register_rv(twin, "twin")]


def _by_mcmc(model: Any, var: str) -> Arrays:
    chains = sample(model, [var], Sampling(draws=_DRAWS // CHAINS), seed=0)
    warn_of_doubts(chains, "The sample of the preference model", "Examine the model with pm.sample.")
    return {name: values.reshape(_DRAWS, *values.shape[2:]) for name, values in chains.draws.items()}
