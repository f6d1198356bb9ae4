"""Every form of alternatives, reduced to labels and parameters."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sized
from typing import Any, NoReturn

import numpy as np

from .._util import Label, is_mapping, listing

MAX_ALTERNATIVES = 1_000_000


class Params(dict[str, Any]):
    """A read-only dict, so that one simulator call cannot change what the next one is given."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A trial's params are read-only; change a copy, dict(trial.params).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


class SampledPoint(dict[str, Any]):
    """Parameters that `sample` has drawn. The class tells a study that its alternatives are a few of many."""


class SampledParams(Params):
    """A `SampledPoint` as a study holds it."""


def grid(**factors: Iterable[Any]) -> dict[str, dict[str, Any]]:
    """Every combination of the factors' levels, as alternatives.

    Parameters
    ----------
    **factors : iterable
        The levels of each parameter.

    Returns
    -------
    dict
        Label to parameters. The last factor varies fastest.

    Examples
    --------
    >>> grid(nurses=[2, 3], doctors=[1])
    {'nurses=2, doctors=1': {'nurses': 2, 'doctors': 1}, 'nurses=3, doctors=1': {'nurses': 3, 'doctors': 1}}
    """
    if not factors:
        raise ValueError("grid needs at least one factor, as in grid(nurses=[2, 3, 4]).")
    levels = [levels_of(name, given) for name, given in factors.items()]
    _check_count(math.prod(map(len, levels)))
    combinations = (dict(zip(factors, values, strict=True)) for values in itertools.product(*levels))
    return {label_of(params): params for params in combinations}


def label_of(params: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in params.items())


def parse_alternatives(alternatives: Any) -> tuple[tuple[Label, ...], tuple[Params, ...]]:
    """Labels and parameters from a list, a mapping or a DataFrame."""
    if isinstance(alternatives, str | bytes | set | frozenset) or not np.iterable(alternatives):
        raise TypeError(
            "alternatives must be a list of labels, a mapping of label to parameters, a DataFrame "
            f"or brs.grid(...), not a {type(alternatives).__name__}."
        )
    if not isinstance(alternatives, Sized):
        alternatives = list(itertools.islice(alternatives, MAX_ALTERNATIVES + 1))
    _check_count(len(alternatives))
    if hasattr(alternatives, "columns"):
        _check_distinct("parameter", alternatives.columns)
        labels, rows = alternatives.index, alternatives.to_dict("records") or [{}] * len(alternatives)
    elif isinstance(alternatives, Mapping):
        labels, rows = alternatives.keys(), alternatives.values()
    else:
        labels, rows = alternatives, [{}] * len(alternatives)
    labels = tuple(map(_label, labels))
    _check_distinct("alternative", labels)
    empty = Params()
    return labels, tuple(_params(label, row) or empty for label, row in zip(labels, rows, strict=True))


def _native(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def levels_of(name: str, given: Iterable[Any]) -> list[Any]:
    if isinstance(given, str | set | frozenset) or not np.iterable(given):
        raise TypeError(f"The levels of {name!r} must be a list, as in {name}=[{given!r}].")
    levels = [_native(level) for level in itertools.islice(given, MAX_ALTERNATIVES + 1)]
    if len(levels) > MAX_ALTERNATIVES:
        raise ValueError(f"The factor {name!r} has over {MAX_ALTERNATIVES:,} levels; give brs.sample a range instead.")
    if not levels:
        raise ValueError(f"The factor {name!r} has no levels; give at least one.")
    _check_distinct(f"level of {name}", levels)
    return levels


def _label(label: Any) -> Label:
    label = _native(label)
    if isinstance(label, bool) or not isinstance(label, str | int):
        raise TypeError(
            f"A label must be a str or an int, not {label!r}. Give other values as parameters: "
            "{label: {name: value}} or brs.grid(name=[...])."
        )
    return label


def _params(label: Label, row: Any) -> Params:
    if isinstance(row, Params):  # Checked already, and read-only.
        return row
    if not is_mapping(row) or not all(isinstance(key, str) for key in row.keys()):  # noqa: SIM118
        raise TypeError(f"The parameters of {label!r} must be a mapping of name to value, not {row!r}.")
    kind = SampledParams if isinstance(row, SampledPoint) else Params
    return kind({key: _native(value) for key, value in row.items()})


def _check_count(count: int) -> None:
    if count == 0:
        raise ValueError("There are no alternatives; give at least one.")
    if count > MAX_ALTERNATIVES:
        raise ValueError(f"There are more alternatives than the limit of {MAX_ALTERNATIVES:,}; give fewer.")


def _check_distinct(kind: str, items: Iterable[Any]) -> None:
    # Compared as text, because tables and plots could not tell 1 from "1".
    repeated = [text for text, count in Counter(map(str, items)).items() if count > 1]
    if repeated:
        raise ValueError(f"Duplicate {kind}: {listing(repeated)}. Each must appear once.")
