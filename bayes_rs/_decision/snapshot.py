"""The facts that a decision is made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._problem import Data, Goal
from .._util import Floats, Ints, Label
from ..beliefs import Belief, Posterior
from ..preferences import Preferences
from .estimate import Estimate
from .search import LeftOut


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
    # Whether it has columns that were not named; and if one of them matters, what was seen and each thing to try.
    has_others: bool = False
    suspect: tuple[str, ...] = ()
    # By alternative, its rows, if those of each block were averaged into one observation.
    runs: Ints | None = None


class Progress(NamedTuple):
    """What has been done, whatever it has shown."""

    # By alternative, of those that have not been given up.
    runs: Ints
    has_runs: bool
    answers: int
    # Those that have too few observations for there to be an estimate.
    unassessed: Sequence[Label]
    failures: Mapping[Label, int]
    given_up: Sequence[Label]
    # Those that were left out unrun, because their nearest neighbours always fail.
    avoided: Sequence[Label]
    stop_reason: str | None
    # What the trials have cost, if the study has a `run_cost`, and whether that is in measured seconds.
    spent: float | None
    timed: bool
    # Those that have runs, in a study with blocks.
    blocks: int


@dataclass(frozen=True)
class Snapshot:
    """A study at one moment, over the alternatives that have not been given up."""

    goal: Goal
    progress: Progress
    data: Data
    # The trial of each row of `data`, or a negative number for each summary whose runs the rows stand in for.
    trials: Ints
    # The arm of each failed trial.
    failed_arms: Ints
    # None while some alternatives are unassessed.
    estimate: Estimate | None
    belief: Belief
    preferences: Preferences
    # Gives the ranges and weights that would go with another posterior.
    weighing: Callable[[Posterior], Estimate]
    # By (answer, attribute), the side that the decision-maker chose less the other.
    answer_differences: Floats
    seed: list[int]
    # Whether a few draws will do.
    rough: bool
    conclusion: Conclusion | None = None
    table: Table | None = None
    can_be_forecast: bool = False
    # Only a search has it.
    left_out: LeftOut | None = None
