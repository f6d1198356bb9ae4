"""Rough estimates from one attribute's runs. They scale the priors of `Hierarchical`, and tell NUTS where to look."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._util import Bools, Floats, Ints
from .._moments import group_moments
from .._noise import coin_variance

# Of a normal distribution, the sd over the median absolute deviation.
_MAD_TO_SD = 1.4826
# Where the seeds explain all of the noise, this share of its sd is left.
_LEAST_RESIDUAL = 0.01
_SWEEPS = 50


class Runs(NamedTuple):
    """One attribute's values, among `size` alternatives. `seed` numbers the seeds from 0, if they have effects."""

    size: int
    alternative: Ints
    value: Floats
    seed: Ints | None = None
    # How many runs each stands for, if they have been condensed.
    weight: Floats | None = None

    def part(self, rows: Bools) -> Runs:
        return Runs(self.size, self.alternative[rows], self.value[rows], None if self.seed is None else self.seed[rows])


class Population(NamedTuple):
    """The prior of normal members, and what their own runs say of each."""

    # The prior mean and sd of the members' mean.
    centre: float
    reach: float
    # The prior mean of their sd, and any bound on it.
    spread: float
    cap: float | None
    estimate: Floats
    # Where the model has a scale for one run's error, it is that at a scale of 1.
    precision: Floats
    # With a guess: how far it puts each member from the mean, and the factor on the sd of what it leaves.
    guess: Floats | None = None
    doubt: Floats | None = None

    def padded(self, size: int) -> Population:
        """With further members of which nothing is known."""
        more = (0, size - len(self.estimate))
        estimate = np.pad(self.estimate, more, constant_values=self.centre)
        padded = self._replace(estimate=estimate, precision=np.pad(self.precision, more))
        if self.guess is None or self.doubt is None:
            return padded
        return padded._replace(guess=np.pad(self.guess, more), doubt=np.pad(self.doubt, more, constant_values=1))


class Scales(NamedTuple):
    logs: Population
    # The scale of an alternative whose runs have no spread, which would drive a fitted one to 0. For others it is 0.
    fixed: Floats
    cap: float | None = None


class SeedEffects(NamedTuple):
    """The effects are sampled in a mirror that turns their average into the first entry.

    The runs cannot tell that average from a shift of all alternatives, so NUTS needs it as a coordinate of its own.
    A reflection leaves independent normals as they are.
    """

    mirrored: Population
    # The unit vector across the mirror.
    normal: Floats
    # The average effect over the first mirrored entry.
    to_average: float

    def padded(self, size: int) -> SeedEffects:
        normal = np.pad(self.normal, (0, size - len(self.normal)))
        return SeedEffects(self.mirrored.padded(size), normal, self.to_average)


def reflected(vector: Any, normal: Any) -> Any:
    return vector - 2 * normal * (normal * vector).sum()


class Estimates(NamedTuple):
    locations: Population
    scales: Scales | None = None
    seeds: SeedEffects | None = None
    nonzero: Population | None = None

    def padded(self, alternatives: int, seeds: int) -> Estimates:
        """With further alternatives and seeds of which nothing is known, and which change nothing for the others."""
        if scales := self.scales:
            fixed = np.pad(scales.fixed, (0, alternatives - len(scales.fixed)))
            scales = Scales(scales.logs.padded(alternatives), fixed, scales.cap)
        return Estimates(
            self.locations.padded(alternatives),
            scales,
            self.seeds and self.seeds.padded(seeds),
            self.nonzero and self.nonzero.padded(alternatives),
        )

    def non_centred(self) -> Estimates:
        """The same priors, in coordinates in which they are independent standard normals."""

        def blind(population: Any) -> Any:
            return population and population._replace(precision=0 * population.precision)

        scales = self.scales and self.scales._replace(logs=blind(self.scales.logs))
        seeds = self.seeds and self.seeds._replace(mirrored=blind(self.seeds.mirrored))
        return Estimates(blind(self.locations), scales, seeds, blind(self.nonzero))

    def flat(self) -> Floats:
        numbers: list[Any] = []
        _mapped(self, numbers.append)
        return np.hstack(numbers).astype(float)

    def read_from(self, flat: Any) -> Any:
        """The same fields, as parts of a vector that is laid out as by `flat`."""
        end = 0

        def take(numbers: Any) -> Any:
            nonlocal end
            start, end = end, end + np.size(numbers)
            return flat[start:end] if np.ndim(numbers) else flat[start]

        return _mapped(self, take)


def _mapped(fields: Any, function: Callable[[Any], Any]) -> Any:
    if isinstance(fields, tuple):
        return type(fields)(*(_mapped(field, function) for field in fields))
    return None if fields is None else function(fields)


def of_nothing(size: int, seed_effect: bool) -> Estimates:
    """For a model before any run. All its priors must be stated, since these figures mean nothing."""
    members = Population(0.0, 1.0, 1.0, None, np.zeros(size), np.zeros(size))
    seeds = SeedEffects(members._replace(estimate=np.zeros(1), precision=np.zeros(1)), np.ones(1), 0.0)
    return Estimates(members, Scales(members, np.zeros(size)), seeds if seed_effect else None, members)


def of_measurements(runs: Runs, seeds: int, *, robust: bool = False, logarithms: bool = False) -> Estimates:
    """For values that scatter about their alternative's location. `robust` discounts outliers."""
    n, centre, squares = group_moments(runs.alternative, runs.value, runs.size)
    freedom, seen = np.maximum(n - 1.0, 0), n > 0
    total = _pooled_sd(squares, freedom)
    least = (not logarithms and coin_variance(runs.value[:, None])[0]) or total**2
    sd = np.sqrt(np.where(squares > 0, squares, least) / np.maximum(freedom, 1))
    tied = (squares == 0) & (n > 1)
    if runs.seed is not None:
        centre, effect = _two_way(runs, seeds)
        # A seed's effect takes up one run's worth of freedom, so a seed that was run once leaves no residual.
        kept = 1 - 1 / np.bincount(runs.seed)[runs.seed]
        freedom = freedom * np.bincount(runs.alternative, kept, runs.size) / np.maximum(n, 1)
        errors = runs.value - centre[runs.alternative] - effect[runs.seed]
        squares = np.bincount(runs.alternative, errors**2, runs.size).astype(float)
        residual = np.sqrt(squares / np.maximum(freedom, 1e-9))
        exact = (residual < _LEAST_RESIDUAL**2 * total) & (freedom >= 0.5)
        sd = np.where(exact, _LEAST_RESIDUAL * total, np.where(freedom >= 0.5, residual, sd))
        tied, freedom = exact, np.where(freedom >= 0.5, freedom, 0.0)
    elif robust:
        centre = _medians(runs.alternative, runs.value, runs.size)
        deviation = _medians(runs.alternative, np.abs(runs.value - centre[runs.alternative]), runs.size)
        sd, tied = np.where(deviation > 0, _MAD_TO_SD * deviation, sd), (deviation == 0) & (n > 1)
    logs = _log_scales(np.log(sd), freedom, tied)
    likely = np.where(tied, sd, np.exp(_shrunk(np.log(sd), freedom)))
    origin, unit = centre[seen].mean(), np.sqrt(centre[seen].var() + np.mean(sd[seen] ** 2 / n[seen]))
    locations = Population(origin, 10 * unit, unit, None, np.where(seen, centre, origin), 1.0 * n)
    # Only logarithms need a cap. Other values get one out of reach, so that both share a compiled model.
    headroom = 1.0 if logarithms else 1e4 * max(sd.max(), total)
    scales = Scales(logs, np.where(tied, sd, 0.0), likely.max() + headroom)
    effects = None if runs.seed is None else _effects(runs, effect, np.ones(runs.size), total, total + headroom)
    return Estimates(locations, scales, effects)


def of_zeros_and_logarithms(runs: Runs, seeds: int) -> Estimates:
    """For the chance of a positive value, and the logarithms of those."""
    positive = runs.part(runs.value > 0)
    found = of_measurements(positive._replace(value=np.log(positive.value)), seeds, logarithms=True)
    nonzero = of_events(Runs(runs.size, runs.alternative, 1.0 * (runs.value > 0)), 0).locations
    return found._replace(locations=_narrow(found.locations), nonzero=nonzero)


def of_amounts(runs: Runs, seeds: int) -> Estimates:
    """For the logarithm of the mean and the coefficient of variation of positive values."""
    from scipy.special import digamma

    found = of_measurements(runs._replace(value=np.log(runs.value)), seeds, logarithms=True)
    assert found.scales is not None
    logs, locations = found.scales.logs, found.locations
    # The variance of a gamma's logarithm is about c + c², where c is its squared coefficient of variation.
    log_cv = np.log(2 / (1 + np.sqrt(1 + 4 * np.exp(2 * logs.estimate)))) / 2 + logs.estimate
    shape = np.exp(-2 * _shrunk(log_cv, logs.precision / 2))
    shift, narrowing = np.log(shape) - digamma(shape), log_cv - logs.estimate
    locations = locations._replace(centre=locations.centre + shift.mean(), estimate=locations.estimate + shift)
    logs = logs._replace(centre=logs.centre + narrowing.mean(), estimate=log_cv)
    return Estimates(_narrow(locations), Scales(logs, found.scales.fixed, shape.min() ** -0.5 + 1), found.seeds)


def _narrow(logs: Population) -> Population:
    """For means that a few runs hardly bound from above, so that the population has to."""
    return logs._replace(reach=max(1.0, logs.spread), cap=logs.spread + 0.5)


def of_events(runs: Runs, seeds: int) -> Estimates:
    """For the logit of the chance of a 1."""
    n, total = _totals(runs)
    ones, zeros = total + 0.5, n - total + 0.5
    overall = _overall(n, total)
    locations = _rates(n, np.log(ones / zeros), ones * zeros / (n + 1), np.log(overall / (n.sum() + 1 - overall)))
    return Estimates(locations, seeds=_rough_effects(runs, 4 * runs.value, seeds, locations))


def of_counts(runs: Runs, seeds: int, *, dispersed: bool = False) -> Estimates:
    """For the logarithm of the mean and, if `dispersed`, the coefficient of variation of the rate."""
    n, total = _totals(runs)
    mean, scales, excess = (total + 0.5) / np.maximum(n, 1), None, np.zeros(runs.size)
    if dispersed:
        _, _, squares = group_moments(runs.alternative, runs.value, runs.size)
        freedom = np.maximum(n - 1.0, 0)
        # Less than a tenth of the Poisson variance is hard to tell from none.
        excess = np.maximum(squares / np.maximum(freedom, 1) / mean - 1, 0.1)
        log_cv, worth = np.log(np.minimum(excess / mean, 10.0)) / 2, freedom * (excess / (1 + excess)) ** 2
        logs = _log_scales(log_cv, np.minimum(worth, total), np.zeros(runs.size, dtype=bool))
        scales = Scales(logs._replace(reach=1.0, spread=0.5), np.zeros(runs.size))
    locations = _rates(n, np.log(mean), (total + 0.5) / (1 + excess), np.log(_overall(n, total) / n.sum()))
    return Estimates(locations, scales, _rough_effects(runs, np.log(runs.value + 0.5), seeds, locations))


def _totals(runs: Runs) -> tuple[Ints, Floats]:
    total = np.bincount(runs.alternative, runs.value, runs.size).astype(float)
    return np.bincount(runs.alternative, minlength=runs.size), total


def _overall(n: Ints, total: Floats) -> float:
    """The total and a half, had each alternative been run equally often. A policy runs the good ones more."""
    return float(np.mean(total[n > 0] / n[n > 0]) * n.sum() + 0.5)


def _rates(n: Ints, estimate: Floats, precision: Floats, centre: float) -> Population:
    seen = n > 0
    unit = float(np.sqrt(estimate[seen].var() + np.mean(1 / precision[seen])))
    return Population(centre, max(1.5, unit), unit, None, np.where(seen, estimate, centre), precision * seen)


def _pooled_sd(squares: Floats, freedom: Floats) -> float:
    # Without any spread, the values are 0s and 1s or logarithms, for which 1 is a cautious sd.
    return float(np.sqrt(squares.sum() / freedom.sum())) if squares.any() else 1.0


def _log_scales(log_sd: Floats, freedom: Floats, tied: Bools) -> Population:
    shown = log_sd[freedom > 0] if freedom.any() else log_sd
    return Population(
        shown.mean(), 2.0 if freedom.any() else 0.5, max(0.5, shown.std()), None, log_sd, 2 * freedom * ~tied
    )


def _shrunk(log_sd: Floats, freedom: Floats) -> Floats:
    """A quick estimate of each log sd that borrows from the others, by the moments of a log chi-square."""
    from scipy.special import digamma, polygamma

    half, seen = np.maximum(freedom, 1) / 2, freedom > 0
    if not seen.any():
        return log_sd
    unbiased, error = log_sd - (digamma(half) - np.log(half)) / 2, polygamma(1, half) / 4
    level, variance = unbiased[seen].mean(), max(unbiased[seen].var() - error[seen].mean(), 0.1)
    return level + seen * variance / (variance + error) * (unbiased - level)


def _medians(groups: Ints, values: Floats, size: int) -> Floats:
    import pandas as pd

    return pd.Series(values).groupby(groups).median().reindex(range(size), fill_value=0.0).to_numpy()


def _two_way(runs: Runs, seeds: int) -> tuple[Floats, Floats]:
    """The least-squares levels of the alternatives and effects of the seeds, by averaging each in turn."""
    assert runs.seed is not None
    effect: Floats = np.zeros(seeds)
    for _ in range(_SWEEPS):
        level = group_moments(runs.alternative, runs.value - effect[runs.seed], runs.size)[1]
        n, effect, _ = group_moments(runs.seed, runs.value - level[runs.alternative], seeds)
    common = effect[n > 0].mean()
    return level + common, np.where(n > 0, effect - common, 0.0)


def _effects(runs: Runs, effect: Floats, worth: Floats, sd: float, cap: float) -> SeedEffects:
    """`worth` is the precision of one run of each alternative, and `sd` that of all the noise."""
    assert runs.seed is not None
    precision = np.bincount(runs.seed, worth[runs.alternative], len(effect)).astype(float)
    root = np.sqrt(np.count_nonzero(precision))
    normal = (precision > 0) / root
    normal[0], precision[0] = normal[0] + 1, 0.0
    normal /= np.linalg.norm(normal)
    return SeedEffects(Population(0.0, 0.0, sd, cap, reflected(effect, normal), precision), normal, -1 / root)


def _rough_effects(runs: Runs, linked: Floats, seeds: int, locations: Population) -> SeedEffects | None:
    if runs.seed is None:
        return None
    n, _, squares = group_moments(runs.alternative, linked, runs.size)
    effect, sd = _two_way(runs._replace(value=linked), seeds)[1], _pooled_sd(squares, np.maximum(n - 1.0, 0))
    return _effects(runs, effect, locations.precision / np.maximum(n, 1), sd, sd + 1)
