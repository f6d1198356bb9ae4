"""The facts that a decision is made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._problem import Data
from .._util import Floats, Ints, Label
from ..beliefs import Belief, Posterior
from ..preferences import Preferences
from .estimate import Estimate


class Conclusion(NamedTuple):
    """An alternative that a procedure has selected by its own rule, and what it guarantees of that."""

    position: int
    guarantee: str


class Table(NamedTuple):
    """What a table knows of its runs, and a study does not."""

    # By trial, its row in the file. None if that would not find it.
    rows: Ints | None
    # By (alternative, column of the log), the cells that are empty, and all of them.
    empty: Ints
    cells: Ints


@dataclass(frozen=True)
class Snapshot:
    """A study at one moment. `data` and `runs` cover the alternatives that have not been given up."""

    data: Data
    # The trial of each row of `data`, or -1 for one that stands in for a summary.
    trials: Ints
    runs: Ints
    # None while some alternatives, the `unassessed`, have too few observations.
    estimate: Estimate | None
    unassessed: Sequence[Label]
    belief: Belief
    preferences: Preferences
    # Gives the ranges and weights that would go with another posterior.
    weighing: Callable[[Posterior], Estimate]
    # By (answer, attribute), the side that the decision-maker chose less the other.
    answer_differences: Floats
    failures: Mapping[Label, int]
    # The arm of each failed trial, among the alternatives of `data`.
    failed_arms: Ints
    given_up: Sequence[Label]
    # Those that were left out unrun, because their nearest neighbours always fail.
    avoided: Sequence[Label]
    seed: list[int]
    stop_reason: str | None
    # Whether a few draws will do.
    rough: bool
    conclusion: Conclusion | None = None
    # What the trials have cost, if the study has a `run_cost`, and whether that is in measured seconds.
    spent: float | None = None
    timed: bool = False
    table: Table | None = None
    # The shortfall in utility that the user would not mind.
    tolerance: float | None = None

    @property
    def answers(self) -> int:
        return len(self.answer_differences)
