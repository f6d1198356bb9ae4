"""Test problems whose truth is known, for `bayes_rs.compare`."""

import hashlib
import struct
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._problem import Attribute, Trial
from ._util import Floats, integer, one_of
from .beliefs import Categorical, LinearTrend, NormalGamma, NormalWishart
from .preferences import Fixed, Preferences, Sphere, Statements

__all__ = ["Known", "arcs", "classic", "discrete", "lines", "random_designs", "standard_normal"]

_IDENTITY = Attribute(worst=0, best=1)
_THESIS_WEIGHTS: dict[int, list[tuple[int, ...]]] = {
    2: [(5, 5), (9, 1), (1, 9)],
    5: [(4, 4, 4, 4, 4), (12, 2, 2, 2, 2), (2, 2, 2, 2, 12), (2, 2, 12, 2, 2), (2, 7, 2, 7, 2)],
}


@dataclass(frozen=True, eq=False)
class Known:
    """A problem with a simulator and its true means.

    Parameters
    ----------
    alternatives, attributes, preferences
        As for `Study`.
    simulate : callable
        As for `Study.run`.
    truth : array_like
        The true means by (alternative, attribute), in the order given; expected utilities for a curve, and
        geometric means with ``log=True``.
    selection : {"utility", "probability", "pairwise", "absolute", "pareto"}
        What counts as correct: ``result.best(weights, rule)`` is a true best, averaged over the weights; or
        ``result.nondominated(kind)`` is exactly the true set.
    options : mapping
        Further arguments of `Study`.

    Examples
    --------
    >>> coins = Known(
    ...     ["a", "b"], {"heads": "max"}, truth=[[0.4], [0.6]],
    ...     simulate=lambda trial: trial.rng.random() < {"a": 0.4, "b": 0.6}[trial.alternative],
    ... )
    """

    alternatives: Any
    attributes: Mapping[str, Attribute | str]
    preferences: Preferences | None = None
    _: KW_ONLY
    simulate: Callable[[Trial], Any]
    truth: ArrayLike
    selection: str = "utility"
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        one_of("selection", self.selection, ("utility", "probability", "pairwise", "absolute", "pareto"))
        shape, truth = (len(self.alternatives), len(self.attributes)), np.asarray(self.truth, dtype=float)
        if truth.shape != shape or not np.isfinite(truth).all():
            raise ValueError(f"truth must be finite numbers of shape {shape}, by alternative and attribute.")


def standard_normal() -> Callable[[np.random.Generator], Known]:
    """Figure 1 of Frazier and Kazachkov (2011).

    Twenty alternatives with two standard normal means each, drawn afresh; noise of known variance 1; five
    weight vectors on the quarter circle; a first stage of 5.
    """

    def draw(rng: np.random.Generator) -> Known:
        options = {"belief": NormalGamma(variance=1), "initial": 5}
        return _normal(rng.standard_normal((20, 2)), 1.0, _IDENTITY, Sphere(5), options=options)

    return draw


def classic() -> Known:
    """The usual test of OCBA: ten designs N(i, 6²), minimised, with a first stage of 10."""
    return _normal(np.arange(10.0)[:, None], 6.0, "min", None, options=_textbook(10))


def arcs() -> Known:
    """Fifteen designs on four arcs, after section 4.1 of Vesterinen (2012), which gives no coordinates.

    Noise has sd 0.5, the first weight lies in [0.5, 0.634], and the first stage is 20. The third and fourth
    designs are the pairwise non-dominated ones.
    """
    degrees = {2.0: range(0, 91, 15), 1.6: range(0, 91, 30), 1.2: (15, 45, 75), 0.8: (45,)}
    radius, angle = np.array([(radius, angle) for radius, angles in degrees.items() for angle in angles]).T
    truth = radius[:, None] * np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    weights = Statements("0.5 <= y1 <= 0.634")
    return _normal(truth, 0.5, _IDENTITY, weights, selection="pairwise", options=_textbook(20))


def random_designs() -> Callable[[np.random.Generator], Known]:
    """The random problems of Mattila and Virtanen (2015), for the pairwise non-dominated set.

    Fifty designs with two N(15, 3²) means each, minimised; noise of sd 3; the first weight in [0.6, 0.8];
    a first stage of 20.
    """

    def draw(rng: np.random.Generator) -> Known:
        truth, weights = rng.normal(15, 3, (50, 2)), Statements("0.6 <= y1 <= 0.8")
        return _normal(truth, 3.0, Attribute(worst=25, best=0), weights, selection="pairwise", options=_textbook(20))

    return draw


def lines() -> Known:
    """Ten lines (20 - j) + 0.075 j x with noise of sd 2, observed at x = 1 and 10 and minimised at x = 20.

    The last line is best at 10 and the first at 20.
    """

    def line(j: Any, x: Any) -> Any:
        return 20 - j + 0.075 * j * x

    return Known(
        range(10),
        {"y1": "min"},
        simulate=lambda trial: line(trial.alternative, trial.at) + 2 * _NORMAL.inv_cdf(_uniforms(trial, 1)[0]),
        truth=line(np.arange(10.0), 20)[:, None],
        options={"belief": LinearTrend(observe=(1, 10), predict_at=20)},
    )


def discrete(alternatives: int = 5, attributes: int = 2) -> Callable[[np.random.Generator], Known]:
    """The instances of Mehta (2018): true values 1 to 8, measured one at a time, under one of its weight sets.

    Errors run from -2 to 2 with odds 1:2:3:2:1.

    Parameters
    ----------
    alternatives : int
    attributes : {2, 5}
    """
    alternatives = integer("alternatives", alternatives, 1)
    if attributes not in _THESIS_WEIGHTS:
        raise ValueError(f"The thesis has weight sets for 2 and for 5 attributes, not {attributes!r}.")
    errors, names = (-2, -1, -1, 0, 0, 0, 1, 1, 2), _names(attributes)
    belief = Categorical(range(1, 9), {error: errors.count(error) / len(errors) for error in errors})

    def draw(rng: np.random.Generator) -> Known:
        truth = rng.integers(1, 9, (alternatives, attributes))

        def measure(trial: Trial) -> int:
            value = truth[int(trial.alternative), names.index(trial.attributes[0])]
            return int(value + errors[int(_uniforms(trial, 1)[0] * len(errors))])

        return Known(
            range(alternatives),
            dict.fromkeys(names, _IDENTITY),
            Fixed(rng.choice(_THESIS_WEIGHTS[attributes])),
            simulate=measure,
            truth=truth,
            selection="probability",
            options={"belief": belief, "separate": True},
        )

    return draw


_NORMAL = NormalDist()


def _textbook(initial: int) -> dict[str, Any]:
    """The papers judge alternatives by their plain averages."""
    return {"belief": NormalWishart(), "initial": initial}


def _names(count: int) -> list[str]:
    return [f"y{j + 1}" for j in range(count)]


def _uniforms(trial: Trial, count: int) -> list[float]:
    """From a hash of the seed, since making `trial.rng` would take longer than the rest of a step."""
    digest = hashlib.blake2b(trial.seed.to_bytes(4), digest_size=4 * count).digest()
    return [(word + 0.5) / 2**32 for word in struct.unpack(f"<{count}I", digest)]


def _normal(truth: Floats, sd: float, kind: Attribute | str, preferences: Preferences | None, **rest: Any) -> Known:
    names, rows = _names(truth.shape[1]), truth.tolist()

    def simulate(trial: Trial) -> dict[str, float]:
        columns = zip(names, rows[int(trial.alternative)], _uniforms(trial, len(names)), strict=True)
        return {name: mean + sd * _NORMAL.inv_cdf(uniform) for name, mean, uniform in columns}

    return Known(range(len(truth)), dict.fromkeys(names, kind), preferences, simulate=simulate, truth=truth, **rest)
