"""When a run asks its stopping rules."""

import math
import time
from collections.abc import Sequence

from ..stop import Rule, Time
from .sampler import Sampler


class Watch:
    def __init__(self, stop: Rule | Sequence[Rule] | None, sampler: Sampler) -> None:
        rules = [] if stop is None else list(stop) if isinstance(stop, list | tuple) else [stop]
        if strange := [rule for rule in rules if not isinstance(rule, Rule)]:
            raise TypeError(f"stop takes rules such as brs.stop.Confidence(0.95), or a list, not {strange[0]!r}.")
        seconds = min((rule._seconds for rule in rules if isinstance(rule, Time)), default=math.inf)
        self._deadline = time.monotonic() + seconds
        self._rules = [rule for rule in rules if isinstance(rule, Rule) and not isinstance(rule, Time)]
        self._sampler, self._due = sampler, 0
        self._met: str | None = None

    def reason(self) -> str | None:
        """Why no further trial should start, if so."""
        if self._rules and (size := self._sampler.ledger.log.size) >= self._due:
            self._ask(size)
        return self._met or (Time._reason if time.monotonic() >= self._deadline else None)

    def rejoin(self) -> None:
        """Keep the schedule of a run that was cut short, rather than ask at once."""
        size = self._sampler.ledger.log.size
        self._due = _next_multiple(_stride(size), size)

    def _ask(self, size: int) -> None:
        inference = self._sampler.inference
        if not inference.started():
            return
        # A rough result screens, and the result that the user will get decides.
        rough = inference.rough_result()
        passed = [rule for rule in self._rules if not rule._screened or rule.met(rough)]
        result = inference.result(shown=False) if passed else rough
        self._met = next((rule._reason for rule in passed if rule.met(result)), None)
        if self._met and all(rule._screened for rule in passed if rule.met(result)) and not self._sampler.confirm():
            self._met, self._due = None, size + len(self._sampler.confirming)
            return
        stride = _stride(size, slow=bool(passed) and self._sampler.setup.belief._costly)
        # Trials still out may yet undo a rule that is met. Round positions let a resumed run ask at the same.
        self._due = size + 1 if self._met else _next_multiple(stride, size)


def _stride(size: int, *, slow: bool = False) -> int:
    return 1 << (max(2, size.bit_length() - 4) if slow else max(0, size.bit_length() - 7))


def _next_multiple(stride: int, size: int) -> int:
    return (size // stride + 1) * stride
