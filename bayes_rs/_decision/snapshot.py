"""The facts that a decision is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._problem import Data
from .._util import Ints, Label
from ..beliefs import Belief
from ..preferences import Preferences
from .estimate import Estimate


class Conclusion(NamedTuple):
    """An alternative that a procedure has selected by its own rule, and what it guarantees of that."""

    position: int
    guarantee: str


@dataclass(frozen=True)
class Snapshot:
    """A study at one moment. `data` and `runs` cover the alternatives that have not been given up."""

    data: Data
    runs: Ints
    # None while some alternatives, the `unassessed`, have too few observations.
    estimate: Estimate | None
    unassessed: Sequence[Label]
    belief: Belief
    preferences: Preferences
    answers: int
    failures: Mapping[Label, int]
    given_up: Sequence[Label]
    seed: list[int]
    stop_reason: str | None
    # Whether a few draws will do.
    rough: bool
    conclusion: Conclusion | None = None
    # What the trials have cost, if the study has a `run_cost`, and whether that is in measured seconds.
    spent: float | None = None
    timed: bool = False
