"""True values from a finite set, measured with a known discrete error."""

import copy
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self, cast

import numpy as np

from ..._problem import Data, Problem
from ..._util import Floats, Ints, by_attribute, is_mapping, listing, number, unknown
from .._base import BuiltIn, Traits
from .._posterior import DIMS, Posterior
from .posterior import Discrete, ErrorModel, rounding_of

MAX_SUPPORT = 2000
MAX_PROBABILITIES = 20_000_000


class Categorical(BuiltIn):
    r"""Each attribute has one of a few true values, and a measurement adds an error of known distribution.

    .. math:: P(\theta = v \mid x_1, \dots, x_n) \propto P(\theta = v) \prod_t P(E = x_t - v)

    as in Mehta (2018), independently for each alternative and attribute. The state has this
    `probability` over (alternative, attribute, value), and `sigma` is the sd of the error. No first stage
    is needed. A measurement that no remaining value can explain is refused.

    Parameters
    ----------
    values : sequence of float, or a mapping of attribute to that
        The possible true values, at any spacing.
    error : mapping of offset to probability, or a mapping of attribute to that
        The distribution of a measurement minus the true value. Relative odds will do.
    prior : sequence, mapping or DataArray, optional
        The odds of the values: a sequence in the order of `values`, or a mapping by value. Give one for
        all, one by attribute, or one by alternative and then attribute. An alternative or attribute that
        a mapping leaves out has equal odds, which is also the default.

    Examples
    --------
    >>> import bayes_rs as brs
    >>> belief = Categorical([1, 2, 3], error={-1: 1, 0: 2, 1: 1})
    >>> study = brs.Study(["a"], {"grade": "max"}, belief=belief)
    >>> study.tell(study.ask(), 3)
    >>> study.state.probability.values.round(2)
    array([[[0.  , 0.33, 0.67]]])
    """

    _traits = Traits(has_levels=True, takes_contributions=False)
    _error_model: ErrorModel
    _log_prior: Floats
    _problem: Problem

    def __init__(self, values: Any, error: Any, prior: Any = None) -> None:
        self._values = _parse_each(values, _values)
        self._errors = _parse_each(error, _error)
        self._prior = _by_label(prior) if hasattr(prior, "dims") else prior
        if prior is not None and not 1 <= _depth(self._prior) <= 3:
            raise TypeError(f"prior must hold the odds of the values, such as [1, 2, 1], not {prior!r}.")

    def bind_to_problem(self, problem: Problem) -> Self:
        if problem.instances:
            raise ValueError(
                "Categorical models one true level, not an average over instances; use brs.beliefs.Pooled()."
            )
        if any(each.is_log or each.is_derived or not each.is_attribute for each in problem.stands_for):
            raise ValueError(
                "Categorical models the attributes' own levels, so it cannot take log=True, of=, or a constraint on a "
                "statistic or on a further output; use brs.beliefs.Pooled()."
            )
        if curved := [problem.names[j] for j in problem.attributes.curves]:
            raise ValueError(
                f"Categorical adds errors to values, which does not describe {listing(curved)} after a curve; "
                "use Attribute(worst=, best=), or brs.beliefs.NormalGamma()."
            )
        values = _for_attributes("values", self._values, problem.names)
        offsets, chances = zip(*_for_attributes("error", self._errors, problem.names), strict=True)
        if (size := problem.shape[0] * problem.shape[1] * len(np.unique(np.concatenate(values)))) > MAX_PROBABILITIES:
            raise ValueError(
                f"Categorical holds up to {MAX_PROBABILITIES:,} probabilities (alternatives x attributes x distinct "
                f"values), not {size:,}; give fewer values, or use brs.beliefs.NormalGamma()."
            )
        model = ErrorModel.of([np.sort(row) for row in values], offsets, chances)
        with np.errstate(divide="ignore"):
            log_prior = np.log(_prior_odds(self._prior, values, problem))
        bound = copy.copy(self)
        bound._problem, bound._error_model, bound._log_prior = problem, model, log_prior  # noqa: SLF001 - a copy of self
        if not problem.unpinned:  # Updates are exact, so a refit serves only to renew the ranges of "min" and "max".
            bound.refit_at_growth = 1e9
        return bound

    def first_stage_trials(self, problem: Problem, initial: int | None) -> Ints:
        return super().first_stage_trials(problem, initial or 0)

    def refuse_impossible(self, data: Data, posterior: Callable[[], Posterior]) -> None:
        cast(Discrete, posterior()).check(data)

    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        if data.problem is self._problem:
            return Discrete(data, self._error_model, self._log_prior)
        rows = [self._problem.position(label) for label in data.problem.labels]
        return Discrete(data, self._error_model, self._log_prior[rows])


def error_model_of(belief: Categorical) -> ErrorModel:
    """The values and errors of a belief that is bound to a problem."""
    return belief._error_model  # noqa: SLF001 - a property would be public, and only ExpectedPCS needs it


def _depth(given: Any) -> int:
    """How deeply sequences and mappings nest, going by their first entries."""
    if isinstance(given, str | bytes) or not hasattr(given, "__len__") or not np.iterable(given):
        return 0
    return 1 + _depth(next(iter(dict(given).values() if is_mapping(given) else given), None))


def _parse_each(given: Any, parse: Callable[[Any], Any]) -> Any:
    """One parsed item for all attributes, or a dict or list of them."""
    if _depth(given) < 2:
        return parse(given)
    return {key: parse(item) for key, item in given.items()} if is_mapping(given) else [parse(item) for item in given]


def _for_attributes(name: str, parsed: Any, names: Sequence[str]) -> list[Any]:
    return by_attribute(name, parsed, names) if isinstance(parsed, dict | list) else [parsed] * len(names)


def _support(name: str, given: Iterable[Any]) -> Floats:
    numbers = np.array([number(f"Each of the {name}", item) for item in itertools.islice(given, MAX_SUPPORT + 1)])
    if not 1 <= len(numbers) <= MAX_SUPPORT:
        raise ValueError(f"Categorical takes between 1 and {MAX_SUPPORT:,} {name} for an attribute.")
    ordered = np.sort(numbers)
    if len(repeated := ordered[1:][np.diff(ordered) <= 4 * rounding_of(ordered)]):
        raise ValueError(f"The {name} must differ, but {repeated[0]:.15g} is there twice.")
    return numbers


def _odds(name: str, given: Iterable[Any]) -> Floats:
    """Scaled so that the largest is 1."""
    odds = np.array([number(f"Each probability in {name}", item, 0) for item in given])
    if not odds.any():
        raise ValueError(f"The probabilities in {name} are all zero; make at least one positive.")
    return odds / odds.max()


def _values(given: Any) -> Floats:
    if _depth(given) != 1 or (is_mapping(given) and not hasattr(given, "dtype")):
        raise TypeError(f"values must be a sequence of numbers, or a mapping of attribute to one, not {given!r}.")
    return _support("values", given)


def _error(given: Any) -> tuple[Floats, Floats]:
    """The possible offsets in rising order, and their probabilities."""
    if not is_mapping(given):
        raise TypeError(f"error must map each offset to its probability, as in {{-1: 1, 0: 2, 1: 1}}, not {given!r}.")
    offsets, odds = _support("offsets", given.keys()), _odds("error", dict(given).values())
    order = [at for at in offsets.argsort() if odds[at] > 0]
    return offsets[order], odds[order] / odds.sum()


def _by_label(array: Any) -> Any:
    """A DataArray as nested mappings; as sequences along dimensions that have no labels."""
    if not array.dims:
        return array.item()
    dim = next((dim for dim in DIMS if dim in array.dims), array.dims[0])
    parts = [_by_label(array.isel({dim: at})) for at in range(array.sizes[dim])]
    return dict(zip(array[dim].values.tolist(), parts, strict=True)) if dim in array.coords else parts


def _prior_odds(prior: Any, values: list[Floats], problem: Problem) -> Floats:
    """By (alternative, attribute, sorted value)."""
    count, names, depth = problem.shape[0], problem.names, _depth(prior)

    def of_alternative(given: Any) -> Floats:
        if is_mapping(given):
            given = dict.fromkeys(names) | dict(given)
        odds = np.zeros((len(names), max(map(len, values))))
        for j, item in enumerate(by_attribute("prior", given, names)):
            odds[j, : len(values[j])] = 1 if item is None else _odds_of_values(item, values[j], names[j])
        return odds

    if depth < 3:
        return np.tile(of_alternative(prior if depth == 2 else [prior] * len(names)), (count, 1, 1))
    if not is_mapping(prior):
        if len(prior) != count:
            raise ValueError(f"prior has {len(prior)} rows; give one for each of {count} alternatives.")
        return np.array([of_alternative(row) for row in prior])
    odds = np.tile(of_alternative({}), (count, 1, 1))
    for label, row in prior.items():
        odds[problem.position(label)] = of_alternative(row)
    return odds


def _odds_of_values(given: Any, values: Floats, attribute: str) -> Floats:
    name, ordered = f"the prior of {attribute!r}", np.sort(values)
    if not is_mapping(given):
        if _depth(given) != 1 or len(given) != len(values):
            raise ValueError(f"Give {name} one probability for each of its {len(values)} values, not {given!r}.")
        return _odds(name, given)[values.argsort()]
    odds, tolerance = np.zeros(len(values)), rounding_of(ordered)
    for value, chance in zip(given.keys(), _odds(name, dict(given).values()), strict=True):
        distance = np.abs(ordered - number(f"Each value in {name}", value))
        if distance.min() <= tolerance:
            odds[distance.argmin()] = chance
        elif chance > 0:
            raise unknown(f"{attribute!r} value", value, ordered.tolist())
    return odds
