"""How far a search has got. Like all else that is derived, it is a function of the record."""

import math

from ..._record import Record
from ...policies import View
from ..inference import Inference, unassessed
from ..ledger import Ledger
from ..setup import Setup
from .first_stage import FirstStage
from .frontier import Frontier

# A search fits its model and renews its proposals each time that its runs have grown by this factor.
_GROWTH = 1.15


class Search:
    """Unlike an `Inference`, it lasts while the study gains points."""

    def __init__(self, setup: Setup, record: Record) -> None:
        self.first_stage, self._record = FirstStage(setup, record), record
        self._is_assessed = False
        # The frontier and the policy's view of it, and the anchor and the number of answers that they are for.
        self._latest: tuple[Frontier, View, tuple[int, int]] | None = None

    def started(self, inference: Inference) -> bool:
        """Runs that have no items may leave it too soon to assess the points, although the first stage is over."""
        if not self._is_assessed and self.first_stage.end() is not None:
            self._is_assessed = not (inference.has_contributions and len(unassessed(inference.complete())))
        return self._is_assessed

    def frontier(self, setup: Setup, ledger: Ledger | None) -> tuple[Frontier, View]:
        record = self._record
        anchor = self.first_stage.end() or 0
        while (following := max(anchor + 1, math.ceil(anchor * _GROWTH))) <= record.outcomes.size:
            anchor = following
        if setup.problem.blocks:  # Only a new fit can give a block its level.
            anchor = record.outcomes.size
        key = anchor, len(record.answers)
        if self._latest is None or self._latest[2] != key or not self._latest[0].follow(setup, ledger):
            frontier = Frontier(setup, record, ledger, anchor)
            self._latest = frontier, View(frontier, setup.belief, setup.initial, record.issued, record.pending), key
        frontier, view, _ = self._latest
        view.issued, view.pending = frontier.by_row(record.issued), frontier.by_row(record.pending)
        return frontier, view
