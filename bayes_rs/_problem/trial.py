"""One request to the simulator, its random stream and its answer."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._util import Label, is_mapping, listing, number
from .statistics import MAX_MAGNITUDE, Items, is_many

_SEED_MASK = 2**31 - 1


@dataclass(frozen=True, init=False)
class Trial:
    """One run to make. Studies create trials; simulators read them.

    Attributes
    ----------
    id : int
        Unique within the study.
    alternative : str or int
        The label of the alternative to run.
    params : mapping
        That alternative's parameters, read-only.
    attributes : tuple of str
        The outputs to measure: the attributes, and those that statistics and constraints name. Known attributes are
        left out.
    replication : int
        Counts this alternative's trials from 0, apart for each attribute or `at`.
    seed : int
        Fits 31 bits. It depends only on the study's seed, the alternative, the replication and the
        attribute or `at`; with ``crn=True`` not on the alternative.
    at : float or None
        Where to observe a trend.
    instance : str, int or None
        The test case to run, in a study with `instances`.
    block : str, int or None
        The block that it belongs to, in a study with ``blocks=True``. Those that the study begins count from 0.
    """

    id: int
    alternative: Label
    params: Mapping[str, Any] = field(compare=False)
    attributes: tuple[str, ...]
    replication: int
    seed: int
    at: float | None = None
    instance: Label | None = None
    block: Label | None = None

    def __init__(
        self,
        id: int,
        alternative: Label,
        params: Mapping[str, Any],
        attributes: tuple[str, ...],
        replication: int,
        seed: int,
        at: float | None = None,
        instance: Label | None = None,
        block: Label | None = None,
    ) -> None:
        # The generated one takes three times as long to get round being frozen, which shows with a quick simulator.
        fields = vars(self)
        fields["id"], fields["alternative"], fields["params"] = id, alternative, params
        fields["attributes"], fields["replication"], fields["seed"] = attributes, replication, seed
        fields["at"], fields["instance"], fields["block"] = at, instance, block

    @cached_property
    def rng(self) -> np.random.Generator:
        """``numpy.random.default_rng(seed)``, made on first use."""
        return np.random.default_rng(self.seed)


def stream(*identity: object) -> tuple[int, int]:
    """The start and odd stride of the seeds that belong to `identity`."""
    digest = hashlib.blake2b(json.dumps(identity).encode(), digest_size=8).digest()
    return int.from_bytes(digest[:4], "little"), int.from_bytes(digest[4:], "little") | 1


def seed_of(start: int, stride: int, replication: int) -> int:
    """A stream's seed. Every step is invertible, so no two of its replications share one."""
    seed = (start + stride * replication) & _SEED_MASK
    seed = ((seed ^ seed >> 15) * 0x2C1B3C6D) & _SEED_MASK
    return seed ^ seed >> 14


def measured(names: tuple[str, ...], values: Any) -> list[float]:
    """The named attributes' values out of what a simulator returned. Many values of one become `Items`."""
    if type(values) is float or not is_mapping(values) or (len(names) == 1 and _is_numbered(values)):
        if len(names) > 1:
            given = f"a {type(values).__name__}" if is_many(values) else repr(values)
            raise TypeError(f"Give a mapping with the attributes {listing(names)}, not {given}.")
        return [_value(names[0], values)]
    if missing := [name for name in names if name not in values]:
        raise ValueError(
            f"Missing attribute {listing(missing)}; the values have {listing(list(values.keys()))}. "
            "A trial must give every attribute that is not known, and what statistics and constraints name."
        )
    return [_value(name, values[name]) for name in names]


def observe(simulate: Callable[[Trial], Any], trial: Trial) -> list[float]:
    """Run one trial. The values are checked in the worker, so that ignored keys need not be sent back."""
    return measured(trial.attributes, simulate(trial))


def observe_timed(simulate: Callable[[Trial], Any], trial: Trial) -> list[float]:
    """`observe`, with the seconds that the simulator took after the values."""
    start = time.perf_counter()
    values = simulate(trial)
    seconds = time.perf_counter() - start
    return [*measured(trial.attributes, values), seconds]


async def observe_async(simulate: Callable[[Trial], Any], timed: bool, trial: Trial) -> list[float]:
    """Either of those, for an async simulator."""
    start = time.perf_counter()
    values = await simulate(trial)
    return [*measured(trial.attributes, values), *[time.perf_counter() - start] * timed]


def _is_numbered(values: Any) -> bool:
    """Whether it is a pandas Series of many values, and not one by attribute."""
    return getattr(values, "ndim", 0) == 1 and not any(isinstance(key, str) for key in values.keys()[:100])


def _value(name: str, value: Any) -> float:
    if isinstance(value, float) and -MAX_MAGNITUDE <= value <= MAX_MAGNITUDE:
        return value
    if is_many(value):
        return Items.of(name, value)
    value = number(f"The value of {name!r}", value)
    if abs(value) > MAX_MAGNITUDE:
        raise ValueError(f"The value of {name!r}, {value:g}, is beyond {MAX_MAGNITUDE:g}; use a larger unit.")
    return value
