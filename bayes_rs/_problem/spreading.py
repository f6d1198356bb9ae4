"""Alternatives that are spread evenly over lists and distributions."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._util import Floats, integer
from .alternatives import MAX_ALTERNATIVES, SampledPoint, label_of, levels_of

# The points to try for each alternative that is asked for, where many coincide.
_TRIES = 64
# A drawn number is rounded by at most about this share of its distribution, so that its label is short.
_RESOLUTION = 0.001


def sample(
    parameters: Mapping[str, Any] | Sequence[Mapping[str, Any]], count: int, *, seed: int = 0
) -> dict[str, dict[str, Any]]:
    """Alternatives that cover the parameters evenly, where a grid would be too large or too coarse.

    Parameters
    ----------
    parameters : mapping, or list of mappings
        Each parameter's levels as a list, or its frozen SciPy distribution. Several mappings get equal shares, which
        lets a parameter exist only beside certain others.
    count : int
        There are fewer alternatives only if the parameters have fewer combinations.
    seed : int
        The same seed gives the same alternatives.

    Returns
    -------
    dict
        Label to parameters, as `grid` gives. Drawn numbers are rounded, so the label shows them exactly.

    Examples
    --------
    >>> from scipy import stats
    >>> list(sample([{"kernel": ["linear"]}, {"kernel": ["rbf"], "gamma": stats.loguniform(0.001, 1)}], 3))
    ['kernel=linear', 'kernel=rbf, gamma=0.00133', 'kernel=rbf, gamma=0.042']
    """
    spaces = mappings_of(parameters)
    if (count := integer("count", count, 1)) > MAX_ALTERNATIVES:
        raise ValueError(f"count must be at most {MAX_ALTERNATIVES:,}, not {count:,}.")
    rng = np.random.default_rng(integer("seed", seed))
    found: dict[str, dict[str, Any]] = {}
    for turn in itertools.zip_longest(*[_spread(each, count, rng).items() for each in spaces]):
        found.update(filter(None, turn))
    is_whole = len(found) <= count and not any(quantiles_of(given) for each in spaces for given in each.values())
    return found if is_whole else {label: SampledPoint(found[label]) for label in itertools.islice(found, count)}


def mappings_of(parameters: Any) -> Sequence[Mapping[str, Any]]:
    """The argument `parameters`, checked."""
    spaces = [parameters] if isinstance(parameters, Mapping) else parameters
    if not isinstance(spaces, Sequence) or not spaces or not all(isinstance(each, Mapping) and each for each in spaces):
        raise TypeError("parameters must map names to lists or distributions, or be a list of such mappings.")
    if strange := [name for each in spaces for name in each if not isinstance(name, str)]:
        raise TypeError(f"A parameter's name must be text, not {strange[0]!r}.")
    return spaces


def _spread(space: Mapping[str, Any], count: int, rng: np.random.Generator) -> dict[str, dict[str, Any]]:
    """At least `count` alternatives if there are so many, of which any first few are spread evenly too."""
    from scipy.stats import qmc

    sources = {name: _source(name, given) for name, given in space.items()}
    combinations = math.prod(math.inf if callable(each) else len(each) for each in sources.values())
    # Stored studies need the same labels under every SciPy, so its plain sequence is shifted and not scrambled.
    sobol, shift, found = qmc.Sobol(len(space), scramble=False), rng.random(len(space)), dict[str, dict[str, Any]]()
    while len(found) < min(count, combinations) and sobol.num_generated < _TRIES * count:
        points = ((sobol.random(sobol.num_generated or 1 << count.bit_length()) + shift) % 1).clip(1e-9, 1 - 1e-9)
        columns = [
            _drawn(name, source, at, count) if callable(source) else [source[i] for i in (at * len(source)).astype(int)]
            for (name, source), at in zip(sources.items(), points.T, strict=True)
        ]
        found |= {
            label_of(each): each for each in (dict(zip(space, row, strict=True)) for row in zip(*columns, strict=True))
        }
    if len(found) < min(count, combinations) and combinations < math.inf:
        rest = (dict(zip(space, row, strict=True)) for row in itertools.product(*sources.values()))
        found |= {label_of(each): each for each in rest}
    return found


def _source(name: str, given: Any) -> Any:
    """A function for its quantiles, or its levels. A range is not spelled out, since it may be very long."""
    return quantiles_of(given) or (given if isinstance(given, range) and given else levels_of(name, given))


def quantiles_of(given: Any) -> Any:
    """The quantile function of a distribution, and None for anything else."""
    return getattr(given, "ppf", None) or getattr(given, "icdf", None)


def quantiles_at(name: str, quantiles: Any, at: Floats) -> Floats:
    try:
        values = np.array(quantiles(at), dtype=float)
    except (TypeError, ValueError):
        values = np.full(len(at), np.nan)
    if values.shape != at.shape or not np.isfinite(values).all():
        raise ValueError(f"The distribution of {name!r} gives no numbers; give it its arguments, as in uniform(2, 10).")
    return values


def _drawn(name: str, quantiles: Any, at: Floats, count: int) -> list[Any]:
    step = np.minimum(min(_RESOLUTION, 0.1 / count), np.minimum(at, 1 - at) / 2)
    below, values, above = (quantiles_at(name, quantiles, each) for each in (at - step, at, at + step))
    if (values % 1 == 0).all():
        return [int(value) for value in values]
    places = np.ceil(-np.log10(np.maximum(np.minimum(values - below, above - values), 1e-300)) - 0.3).clip(max=300)
    return [round(value, int(digits)) for value, digits in zip(values.tolist(), places, strict=True)]
