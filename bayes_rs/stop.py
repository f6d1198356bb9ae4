"""Rules that end a run before its budget is spent. Give `Study.run` one, or a list to stop at the first."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from ._decision import decision_of
from ._problem import Standard
from ._result import Result
from ._util import Part, number

__all__ = ["Confidence", "Cost", "ExpectedLoss", "Rule", "Time"]


class Rule(Part, ABC):
    """A reason to stop. Subclass it and implement `met`; the result's `stop_reason` is then the class name.

    Examples
    --------
    >>> class SingleCandidate(Rule):
    ...     def met(self, result):
    ...         return (result.summary().p_best > 0.01).sum() == 1
    """

    #: Whether the rule asks how sure the result is. It is then tried first on a rough result, which is cheaper, and
    #: ends a run only once each alternative has had the belief's `trials_before_stopping`.
    judges_confidence = False
    #: The seconds after which one call of `run` starts no more trials, whatever `met` says.
    run_time_limit = math.inf
    #: The most that the study may spend in all, in the units of its `run_cost`, whatever `met` says.
    spending_limit = math.inf

    @abstractmethod
    def met(self, result: Result) -> bool:
        """Whether to stop.

        Asked from the end of the first stage: after each observation up to the 128th, then each time
        their number has grown by about 1%, or about 10% for a belief that is slow to fit.

        Parameters
        ----------
        result : Result
        """

    @property
    def reason_for_stopping(self) -> str:
        """The `stop_reason` of a run that this rule ends."""
        return type(self).__name__


class Confidence(Rule):
    """Stops when ``result.pcs(tolerance)`` reaches `level`.

    Where the runs do not look normal, it goes on until the risk is half of what `level` allows, so to 97.5% for a
    level of 95%. It also keeps a margin while the runs have used under 40 seeds. A belief that was told the noise
    needs neither. A very high level is checked on more draws, and refused if it would need too many.

    Parameters
    ----------
    level : float
        Between 0 and 1.
    tolerance : float
        In utility. With none, a near-tie can take any number of runs.

    Examples
    --------
    >>> Confidence(0.95, tolerance=0.01)
    Confidence(0.95, tolerance=0.01)
    """

    reason_for_stopping = "confidence"
    judges_confidence = True

    def __init__(self, level: float = 0.95, tolerance: float = 0.0) -> None:
        self._level, self._tolerance = number("level", level), number("tolerance", tolerance, 0)
        if not 0 < self._level < 1:
            raise ValueError(f"level must be between 0 and 1, as in 0.95, not {level}.")

    def met(self, result: Result) -> bool:
        decision = decision_of(result)
        return decision.evidence.is_confident(decision.chances, self._level, self._tolerance)


class ExpectedLoss(Rule):
    """Stops when ``result.expected_loss()`` falls to `limit`.

    Parameters
    ----------
    limit : float
        In utility.

    Examples
    --------
    >>> ExpectedLoss(0.001)
    ExpectedLoss(0.001)
    """

    reason_for_stopping = "expected loss"
    judges_confidence = True

    def __init__(self, limit: float) -> None:
        self._limit = number("limit", limit, 0, above=True)

    def met(self, result: Result) -> bool:
        decision = decision_of(result)
        return decision.evidence.is_loss_below(decision.chances, self._limit)


def standard_of(rules: Sequence[Rule], present: Standard, reason: str | None = None) -> Standard:
    """What `rules` take for good enough, or else the `present` one. A tolerance of 0 counts only if it was met."""
    sure = [(rule._tolerance, rule._level) for rule in rules if isinstance(rule, Confidence)]  # noqa: SLF001 - not public
    loss = max((rule._limit for rule in rules if isinstance(rule, ExpectedLoss)), default=None)  # noqa: SLF001 - likewise
    tolerances, levels = zip(*sure, strict=True) if sure else ((), ())
    if any(tolerances) or (sure and reason == Confidence.reason_for_stopping):
        return Standard(max(tolerances), min(levels), loss)
    return present if loss is None else Standard(present.tolerance, None, loss)


class Time(Rule):
    """Starts no trial once this call of `run` has lasted `seconds`. Trials under way are awaited.

    Parameters
    ----------
    seconds : float

    Examples
    --------
    >>> Time(8 * 3600)
    Time(28800)
    """

    reason_for_stopping = "time"

    def __init__(self, seconds: float) -> None:
        self.run_time_limit = number("seconds", seconds, 0, above=True)

    def met(self, result: Result) -> bool:
        """Whether `result` is of a run that the clock ended; the run itself watches the clock."""
        return result.stop_reason == self.reason_for_stopping


class Cost(Rule):
    """Starts no trial that would take the study's spending past `limit`. It needs ``Study(run_cost=...)``.

    All of the study's trials count: earlier ones, failed ones and those that are out. A stated cost is never
    overspent. With ``run_cost="time"``, the last trials may take longer than expected.

    Parameters
    ----------
    limit : float
        In the units of `run_cost`, or in seconds of the simulator's time.

    Examples
    --------
    >>> Cost(500)
    Cost(500)
    """

    reason_for_stopping = "cost"

    def __init__(self, limit: float) -> None:
        self.spending_limit = number("limit", limit, 0, above=True)

    def met(self, result: Result) -> bool:
        """Whether `result` is of a run that this limit ended; the run itself keeps the accounts."""
        return result.stop_reason == self.reason_for_stopping
