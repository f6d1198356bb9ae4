"""What was thought of the alternatives before any run."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle
import numpy as np

from .._util import Floats, Label, is_mapping, listing, unknown
from .attribute_set import AttributeSet
from .quantities import Quantity
from .statistics import MAX_MAGNITUDE, parse_statistic

# A likely range spans this many sds.
RANGE_IN_SDS = 4.0
# The most by which a range makes one guess surer, or less sure, than the usual one.
_MOST_RATIO = 5.0

# By name, the ends of a likely range. They are equal for a number.
Entry = dict[str, tuple[float, float]]
Source = Callable[[Sequence[Label], Sequence[Mapping[str, Any]]], list[Entry]]


@dataclass(frozen=True, eq=False)
class Guess:
    """`table` is by the text of a label. The `source` gives the entries of alternatives that it lacks."""

    given: Any
    table: dict[str, Entry] = field(default_factory=dict)
    source: Source | None = None

    @classmethod
    def of(cls, given: Any, labels: Sequence[Label], names: Names) -> Guess:
        """From a function of the parameters, or a mapping by label."""
        if callable(given):
            return cls(given, source=_Function(given, names))
        rows = given
        if hasattr(given, "columns"):  # An empty cell of a table is no guess.
            rows = given.astype(object).where(given.notna(), None).to_dict("index")
        if not is_mapping(rows):
            raise TypeError(
                "guess must be a function of the parameters, a mapping by label or the Result of another study, "
                f"not {given!r}."
            )
        texts, rows = set(map(str, labels)), dict(rows)
        if strange := [label for label in rows if str(label) not in texts]:
            raise ValueError(f"In the guess: {unknown('alternative', strange[0], labels)}")
        return cls(None, {str(label): _entry(row, names, repr(label)) for label, row in rows.items()})

    def covering(self, labels: Sequence[Label], params: Sequence[Mapping[str, Any]]) -> Guess:
        """With the source's entries for these alternatives in the table, where a file can keep them."""
        new = [i for i, label in enumerate(labels) if str(label) not in self.table]
        if self.source is None or not new:
            return self
        entries = self.source([labels[i] for i in new], [params[i] for i in new])
        return replace(self, table=self.table | {str(labels[i]): each for i, each in zip(new, entries, strict=True)})

    def values(self, labels: Sequence[Label], params: Sequence[Mapping[str, Any]], names: Names) -> Floats:
        """By (mean or sd, alternative, quantity), as beliefs see them. NaN where there is no guess."""
        table, ends = self.covering(labels, params).table, np.full((2, len(labels), len(names.quantities)), np.nan)
        for i, label in enumerate(labels):
            for name, pair in table.get(str(label), {}).items():
                for q in names.positions(name):
                    ends[:, i, q] = names.as_modelled(name, q, pair)
        return np.array([ends.mean(axis=0), np.abs(ends[1] - ends[0]) / RANGE_IN_SDS])

    @property
    def shown(self) -> Any:
        """As it was given, or as a mapping that could be given again."""
        if self.given is not None:
            return self.given
        return {label: {name: _plain(*ends) for name, ends in entry.items()} for label, entry in self.table.items()}

    def without_strangers(self, names: Names) -> Guess:
        """Without the entries of names that the study no longer has."""
        table = {label: {n: e for n, e in entry.items() if names.positions(n)} for label, entry in self.table.items()}
        return self if table == self.table else replace(self, table=table)

    @property
    def stored(self) -> dict[str, Any]:
        return replace(self, given=None).shown  # type: ignore[no-any-return]

    def __deepcopy__(self, memo: dict[int, Any]) -> Guess:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (cloudpickle.dumps((self.given, self.table, self.source)),)  # It is often a lambda.


class Names:
    """Finds the quantities that a guess's name is about."""

    def __init__(self, attributes: AttributeSet, quantities: Sequence[Quantity]) -> None:
        self._attributes, self.quantities, self._found = attributes, quantities, dict[str, list[int]]()
        self.offered = list(dict.fromkeys(map(self.of, range(len(quantities)))))

    def of(self, q: int) -> str:
        quantity = self.quantities[q]
        return str(quantity.statistic) if quantity.attribute is None else quantity.name

    def positions(self, name: str) -> list[int]:
        """An attribute's name is also about the same statistic where a limit bounds it."""
        if name not in self._found:
            texts = {str(each.statistic) for each in self.quantities if each.is_attribute and each.name == name}
            with suppress(ValueError):
                texts = texts or {str(parse_statistic(name, [each.statistic.name for each in self.quantities]))}
            is_about = (str(each.statistic) in texts or name == score_name(each) for each in self.quantities)
            self._found[name] = [q for q, holds in enumerate(is_about) if holds]
        return self._found[name]

    def is_known(self, name: str) -> bool:
        return name in self._attributes and self._attributes.names.index(name) in self._attributes.known

    def as_modelled(self, name: str, q: int, ends: tuple[float, float]) -> Sequence[float]:
        quantity = self.quantities[q]
        curve = self._attributes.curves.get(-1 if quantity.attribute is None else quantity.attribute)
        if quantity.is_log:
            return list(map(math.log, ends))
        if not curve or name == score_name(quantity):
            return ends
        # A curve may rise and fall within the range.
        scores = np.interp(np.linspace(*ends, 33), list(curve), list(curve.values()))
        half = math.sqrt(3) * scores.std() * (ends[0] < ends[1])
        return [scores.mean() - half, scores.mean() + half]


def relative_doubt(sds: Floats, usual: Floats) -> Floats:
    """Each of a guess's `sds` over the median of the `usual` ones. It is 1 where no range was given."""
    ratio = sds / np.median(usual[usual > 0]) if (usual > 0).any() else 0 * sds
    return np.where(ratio > 0, ratio.clip(1 / _MOST_RATIO, _MOST_RATIO), 1.0)


def score_name(quantity: Quantity) -> str | None:
    """That of a guess about an attribute's utility, which is all that a result knows of one with a curve."""
    return f"utility({quantity.name})" if getattr(quantity.described, "curve", None) else None


class _Function:
    """The user's function as a source."""

    def __init__(self, function: Callable[[Mapping[str, Any]], Any], names: Names) -> None:
        self._function, self._names = function, names

    def __call__(self, labels: Sequence[Label], params: Sequence[Mapping[str, Any]]) -> list[Entry]:
        return [self._at(label, each) for label, each in zip(labels, params, strict=True)]

    def _at(self, label: Label, params: Mapping[str, Any]) -> Entry:
        whose = f"the parameters {dict(params)}" if params else f"{label!r}, which has no parameters"
        try:
            answer = self._function(params)
        except Exception as error:
            raise ValueError(
                f"The guess raised {error!r} for {whose}. Mend the function, or let it return None where it has no "
                "guess."
            ) from error
        return _entry(answer, self._names, whose)


def _entry(given: Any, names: Names, whose: str) -> Entry:
    if given is None:
        return {}
    if not is_mapping(given) and len(names.offered) > 1:
        raise TypeError(
            f"The guess for {whose} must be a mapping by the names {listing(names.offered)}, not {given!r}."
        )
    entry = {}
    for name, value in dict(given).items() if is_mapping(given) else [(names.offered[0], given)]:
        if value is None or (isinstance(name, str) and names.is_known(name)):
            continue
        if not isinstance(name, str) or not names.positions(name):
            raise ValueError(f"In the guess for {whose}: {unknown('name', name, names.offered)}")
        entry[name] = _ends(value, what := f"The guess of {name!r} for {whose}")
        if entry[name][0] <= 0 and any(names.quantities[q].is_log for q in names.positions(name)):
            raise ValueError(f"{what} is {value!r}. That attribute has log=True, so its guess must be above 0.")
    return entry


def _ends(value: Any, what: str) -> tuple[float, float]:
    ends = list(value) if isinstance(value, tuple | list) or np.ndim(value) == 1 else [value, value]
    ends = [each.item() if isinstance(each, np.ndarray | np.generic) and not each.ndim else each for each in ends]
    if len(ends) != 2 or not all(isinstance(each, numbers.Real) for each in ends):
        raise TypeError(f"{what} must be a number or a range (low, high), not {value!r}.")
    if not all(abs(each) <= MAX_MAGNITUDE for each in ends):
        raise ValueError(
            f"{what} is {value!r}, and must be finite. Give None where there is no guess, and a large number for what "
            "is hopeless."
        )
    if ends[0] > ends[1]:
        raise ValueError(f"{what} is {value!r}; give the low end first.")
    return float(ends[0]), float(ends[1])


def _plain(low: float, high: float) -> float | tuple[float, float]:
    return low if low == high else (low, high)


def _unpacked(packed: bytes) -> Guess:
    return Guess(*cloudpickle.loads(packed))
