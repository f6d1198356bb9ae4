"""Argument checks that word their errors alike."""

import difflib
import itertools
import math
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np


def integer(name: str, value: object, minimum: int = 0) -> int:
    """`value` as an int of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def number(name: str, value: Any, minimum: float = -math.inf, *, above: bool = False) -> float:
    """`value` as a finite float of at least `minimum`, or greater with `above`."""
    if isinstance(value, str | bytes) or not hasattr(value, "__float__") or np.ndim(value) or np.iscomplexobj(value):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    result = float(value)
    if not math.isfinite(result):
        raise ValueError(f"{name} must be a finite number, not {result}.")
    if result < minimum or (above and result == minimum):
        raise ValueError(f"{name} must be {'above' if above else 'at least'} {minimum:g}, not {result:g}.")
    return result


def flag(name: str, value: object) -> bool:
    """`value` as a bool; text such as "no" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def one_of(name: str, value: object, choices: Sequence[str]) -> str:
    """`value`, if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {listing(choices)}, not {value!r}.")
    return value


def listing(items: Collection[object], most: int = 8) -> str:
    """The first few items, quoted."""
    shown = ", ".join(repr(item) for item in itertools.islice(items, most))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def unknown(kind: str, name: object, known: Collection[Any]) -> ValueError:
    """The error for a name that does not exist, with the nearest one that does."""
    by_text = {str(item).casefold(): item for item in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_text, n=1, cutoff=0.5)
    hint = f" Did you mean {by_text[nearest[0]]!r}?" if nearest else ""
    return ValueError(f"Unknown {kind} {name!r}.{hint} The {kind}s are {listing(known)}.")


def is_mapping(value: object) -> bool:
    """Whether `value` is looked up by key, as mappings and pandas Series are."""
    return hasattr(value, "keys")


def by_label(name: str, given: Mapping[Any, Any], labels: Sequence[Any]) -> list[Any]:
    """One item for each label. Files hold keys as text, so "7" stands for 7. Other keys are passed over."""
    by_text = {str(key): item for key, item in given.items()}
    if missing := [label for label in labels if str(label) not in by_text]:
        raise ValueError(f"{name} must cover every alternative: add {listing(missing)}.")
    return [by_text[str(label)] for label in labels]


def by_attribute(name: str, given: Mapping[str, Any] | Iterable[Any], names: Sequence[str]) -> list[Any]:
    """One item for each attribute, from a mapping by name or a sequence in attribute order."""
    if is_mapping(given):
        mapping: dict[Any, Any] = dict(given)
        for key in mapping:
            if key not in names:
                raise unknown("attribute", key, names)
        if missing := [key for key in names if key not in mapping]:
            raise ValueError(f"{name} must cover every attribute: add {listing(missing)}.")
        return [mapping[key] for key in names]
    if isinstance(given, str) or not np.iterable(given):
        raise TypeError(f"{name} must be a mapping by attribute name or a sequence, not {given!r}.")
    items = list(given)
    if len(items) != len(names):
        raise ValueError(f"{name} has {len(items)} entries; give one for each of {listing(names)}.")
    return items
