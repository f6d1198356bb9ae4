"""What a failed check says."""

from typing import NamedTuple


class Fault(NamedTuple):
    # What was seen, in words that a decision-maker can follow, and what the analyst can do about it.
    fact: str
    advice: str
    # Any sentences of the belief's own, which are part of the advice.
    details: tuple[str, ...] = ()

    @property
    def message(self) -> str:
        return f"{self.fact} {self.advice}".strip()
