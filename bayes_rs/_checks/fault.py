"""What a failed check says."""

from typing import NamedTuple


class Fault(NamedTuple):
    # What was seen, in words that a decision-maker can follow, and what the analyst can do about it.
    fact: str
    advice: str
    # Any sentences of the belief's own, which are part of the advice.
    details: tuple[str, ...] = ()
    # Sentences on what else could be done, of which only the analyst knows the right one.
    options: tuple[str, ...] = ()

    @property
    def message(self) -> str:
        return " ".join(filter(None, [self.fact, self.advice, *self.options]))
