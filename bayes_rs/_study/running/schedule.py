"""When a run asks its stopping rules. What they ask of the evidence is in `_decision/stopping.py`."""

import math
import time
from collections.abc import Sequence
from typing import Any

from ..._decision import decision_of
from ..._problem import Standard
from ...stop import Cost, Rule, Time, standard_of
from ..state import State
from .sampler import Sampler

_MANY = 250


class Schedule:
    """Asks the rules on a schedule that thins out as the observations grow."""

    def __init__(self, stop: Rule | Sequence[Rule] | None, state: State, sampler: Sampler) -> None:
        rules: list[Any] = [] if stop is None else list(stop) if isinstance(stop, list | tuple) else [stop]
        if strange := [rule for rule in rules if not isinstance(rule, Rule)]:
            raise TypeError(f"stop takes rules such as brs.stop.Confidence(0.95), or a list, not {strange[0]!r}.")
        limits: list[tuple[float, str]] = [(rule.run_time_limit, rule.reason_for_stopping) for rule in rules]
        seconds, self._when_late = min(limits, default=(math.inf, ""))
        self._deadline = time.monotonic() + seconds
        limits = [(rule.spending_limit, rule.reason_for_stopping) for rule in rules]
        self.spending_limit, self._when_spent = min(limits, default=(math.inf, ""))
        self.is_out_of_money = False
        if self.spending_limit < math.inf and state.setup.run_cost is None:
            raise ValueError(
                "stop.Cost needs to know what a trial costs; give Study(run_cost=...) a mapping by label, "
                "a function of the trial or 'time'."
            )
        # A rule that only sets a limit on time or cost needs no result, so none is computed for it.
        self._rules = [rule for rule in rules if type(rule).met not in (Time.met, Cost.met)]
        self._state, self._sampler, self._due = state, sampler, 0
        self._met: str | None = None

    def reason(self, budget: int) -> str | None:
        """Why no further trial should start, if so."""
        if self._state.may_conclude and self._state.conclusion() is not None:
            return "policy"
        if self._sampler.is_exhausted():
            return "exhausted"
        if (size := self._state.record.completed) >= budget:
            return "budget"
        if self._rules and size >= self._due:
            self._ask(size)
        if self.is_out_of_money:
            return self._met or self._when_spent
        return self._met or (self._when_late if time.monotonic() >= self._deadline else None)

    def standard(self, reason: str | None = None) -> Standard:
        return standard_of(self._rules, self._state.record.standard, reason)

    def note_unaffordable(self) -> None:
        self.is_out_of_money = True

    def rejoin(self) -> None:
        """Keep the schedule of a run that was cut short, rather than ask at once."""
        size = self._state.record.completed
        self._due = _next_multiple(_stride(size, slow=self._is_costly()), size)

    def _is_costly(self) -> bool:
        """Whether even a rough result takes long."""
        setup = self._state.setup
        return setup.belief.slow_to_fit and (setup.problem.shape[0] > _MANY or setup.problem.space is not None)

    def _ask(self, size: int) -> None:
        state = self._state
        if not state.started():
            return
        # A rough result rules out most stops cheaply. The result that the user would get has the last word.
        rough = state.rough_result()
        passed = [rule for rule in self._rules if not rule.judges_confidence or rule.met(rough)]
        result = state.result(shown=False) if passed else rough
        met = [rule for rule in passed if rule.met(result)]
        self._met = met[0].reason_for_stopping if met else None
        if met and all(rule.judges_confidence for rule in met):
            decision = decision_of(result)
            needed = decision.evidence.runs_needed(decision.top(), decision.choice, state.setup.before_stopping)
            if owed := self._sampler.owe(needed):
                self._met, self._due = None, size + owed
                return
        stride = _stride(size, slow=(bool(passed) and state.setup.belief.slow_to_fit) or self._is_costly())
        # A rule that is met is asked again at once, since trials still out may undo it. Otherwise the next check is
        # at a multiple of the stride, so that a resumed run checks at the same points as an undisturbed one.
        self._due = size + 1 if self._met else _next_multiple(stride, size)


def _stride(size: int, *, slow: bool = False) -> int:
    return 1 << (max(2, size.bit_length() - 4) if slow else max(0, size.bit_length() - 7))


def _next_multiple(stride: int, size: int) -> int:
    return (size // stride + 1) * stride
