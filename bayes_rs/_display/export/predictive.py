"""What a belief without a PyMC model predicts of each run, from its draws of `mu` and `sigma`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._backend import SAMPLE, Predictions, has_room_for_predictions, predictive_groups, variable_names
from ..._decision import Decision
from ..._problem import Data
from ..._util import Floats, Ints, levels_of_rows
from ...beliefs import Discrete, ErrorModel, modelled_part

if TYPE_CHECKING:
    import xarray as xr

# Beyond this many values in a group, a call that wants only the posterior would be noticeably slower.
MAX_PREDICTIONS = 10_000_000


def predictions_of(decision: Decision, draws: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """The predictive groups for the posterior group `draws`. There are none if they would be too large."""
    posterior, data = modelled_part(decision.estimate.posterior), decision.snapshot.data.modelled()
    prefix = "quantity_" if "quantity_mu" in draws else ""
    if prefix + "sigma" not in draws:  # A user's `chains` may say nothing of the noise.
        return {}
    mu, sigma = (
        draws[prefix + name].broadcast_like(draws[prefix + "mu"]).transpose(*SAMPLE, "alternative", ...).values
        for name in ("mu", "sigma")
    )
    is_noisy = (posterior.sigma > 0) & np.isfinite(posterior.sigma)
    # The rows of a summary are no evidence of how runs scatter.
    checked = ~np.isnan(data.value) & is_noisy[data.alternative] & ((data.replication >= 0) & (data.runs == 1))[:, None]
    if not has_room_for_predictions(draws, int(checked.sum()), MAX_PREDICTIONS):
        return {}
    attributes: dict[str, Predictions] = {}
    for j, (name, rows) in enumerate(zip(variable_names(data.problem.names), checked.T, strict=True)):
        if not rows.any():
            continue
        runs = data.part(rows)
        arrays: tuple[np.ndarray, Floats]
        value, mean = runs.value[:, j], mu[..., j].take(runs.alternative, axis=-1)
        if runs.block is not None:
            mean = mean + levels_of_rows(runs.alternative, runs.block, value, np.ones(len(value)))
        if isinstance(posterior, Discrete):
            arrays = _with_known_errors(value, mean, posterior.error_model, j, rng)
        elif np.isin(value, (0, 1)).all() and not data.problem.points:
            value, arrays = value.astype(int), _bernoulli(value, mean, posterior.n[runs.alternative, j], rng)
        else:
            mean = _on_lines(runs, value, sigma[..., j], rng) if data.problem.points else mean
            arrays = _normal(value, mean, sigma[..., j].take(runs.alternative, axis=-1), rng)
        attributes[name] = Predictions(rows, value, *arrays)
    return predictive_groups(attributes)


def _normal(value: Floats, mean: Floats, sd: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    predicted = mean + sd * rng.standard_normal(mean.shape)
    return predicted, -0.5 * ((value - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


def _bernoulli(value: Floats, mean: Floats, n: Ints, rng: np.random.Generator) -> tuple[Ints, Floats]:
    # A belief about any mean can draw one beyond 0 or 1. It is kept half an event away from them.
    chance = np.clip(mean, 0.5 / (n + 1), 1 - 0.5 / (n + 1))
    return (rng.random(mean.shape) < chance).astype(int), np.log(np.where(value == 1, chance, 1 - chance))


def _with_known_errors(
    value: Floats, truth: Floats, errors: ErrorModel, j: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    _, offsets, chances = errors.attribute(j)
    nearest = np.searchsorted((offsets[1:] + offsets[:-1]) / 2, value - truth)
    return truth + rng.choice(offsets, truth.shape, p=chances / chances.sum()), np.log(chances[nearest])


def _on_lines(runs: Data, value: Floats, sigma: Floats, rng: np.random.Generator) -> Floats:
    """Draws of each alternative's straight line at its runs' points, since `mu` is its value at only one."""
    which, size = runs.alternative, runs.problem.shape[0]

    def total(values: Floats) -> Floats:
        return np.bincount(which, values, size).astype(float)[which]

    n = total(np.ones(len(which)))
    x, average = runs.at - total(runs.at) / n, total(value) / n
    level, slope = (sigma * rng.standard_normal((2, *sigma.shape))).take(which, axis=-1)
    return (
        average + level / np.sqrt(n) + x * (total(x * (value - average)) / total(x**2) + slope / np.sqrt(total(x**2)))
    )
