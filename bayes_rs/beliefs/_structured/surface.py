"""The posterior of a search at points that it has not run: in full for some, or quickly for thousands."""

import numpy as np

from ..._problem import Data
from ..._util import Floats, Ints
from .._extended import Extended, modelled_part
from .._posterior import Posterior
from .attribute import AttributeModel
from .dense import Dense
from .evidence import usual_terms
from .posterior import Structured
from .prior import CONSTANT_VARIANCE, Prior
from .solver import JITTER
from .space import Space


def widened(posterior: Posterior, data: Data) -> Posterior:
    """`posterior` over the problem of `data`, which has the same runs, and further alternatives after the same ones."""
    inner, modelled = modelled_part(posterior), data.modelled()
    assert isinstance(inner, Structured)
    wider = Structured(modelled, Space.of(modelled.problem), like=inner)
    return wider if data.problem.is_plain else Extended(data.problem, wider)


class Surface:
    """A rough posterior, under one typical value of the hyperparameters. It compares points with some `leaders`."""

    def __init__(self, posterior: Posterior, leaders: Ints) -> None:
        inner = modelled_part(posterior)
        assert isinstance(inner, Structured)
        self._problem = inner.problem
        self._parts = [_OfQuantity(model, leaders) for model in inner.models]

    def at(self, codes: Floats) -> tuple[Floats, Floats, Floats]:
        """The means and their variances by (point, quantity), and by leader also those of their gaps from it."""
        guessed = self._problem.guessed_at(codes)
        found = (part.at(codes, None if guessed is None else guessed[:, :, q]) for q, part in enumerate(self._parts))
        mean, variance, of_gaps = zip(*found, strict=True)
        return np.stack(mean, axis=-1), np.stack(variance, axis=-1), np.stack(of_gaps, axis=-1)


class _OfQuantity:
    def __init__(self, model: AttributeModel, leaders: Ints) -> None:
        learnt = model.learnt
        assert learnt is not None
        self._model, self._leaders, self._sites = model, leaders, learnt.averages.sites
        self._prior = prior = learnt.prior.typical(learnt.weights)
        own = usual_terms(prior, self._sites, learnt.noise_ratio)
        self._whitening = Dense(prior, learnt.averages).whitening(np.zeros(1, np.int64), own)[0]
        self._white_averages = self._whitening @ (learnt.averages.value - prior.mean(self._sites))
        self._of_leaders = self._whitening @ prior.shared(self._sites, leaders)[0]

    def at(self, codes: Floats, guess: Floats | None) -> tuple[Floats, Floats, Floats]:
        prior, model, rows = self._prior, self._model, self._prior.space.size + np.arange(len(codes))
        prior = prior._replace(space=prior.space.followed_by(codes, None if guess is None else guess / model.unit))
        across = prior.shared(np.append(self._sites, self._leaders), rows)[0]
        white = self._whitening @ across[: len(self._sites)]
        height = prior.mean(rows) + self._white_averages @ white
        variance = np.maximum(_shared_variance(prior, rows) - (white**2).sum(axis=0), JITTER)
        with_leaders = across[len(self._sites) :] - self._of_leaders.T @ white
        of_leaders = _shared_variance(prior, self._leaders) - (self._of_leaders**2).sum(axis=0)
        of_gaps = np.maximum(variance + of_leaders[:, None] - 2 * with_leaders, JITTER)
        mean, slope = height, model.unit
        if model.warp is not None:
            mean = model.warp.mean(height)
            slope = slope * model.warp.slope(mean)
        return model.centre + model.unit * mean, slope**2 * variance, slope**2 * of_gaps


def _shared_variance(prior: Prior, rows: Ints) -> Floats:
    of_guess = prior.scale_error**2 * (prior.features(rows) ** 2).sum(axis=1)
    return np.asarray(prior.surface_variance * prior.scales(rows)[0] ** 2 + CONSTANT_VARIANCE + of_guess)
