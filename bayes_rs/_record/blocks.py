"""Which block each trial is in, and the rows that sum up runs of a block."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from .._util import Floats, Ints, Label


class Summed(NamedTuple):
    """What an observation that is a summary has beside its means. Both are over the log's columns."""

    counts: Floats
    sds: Floats

    @property
    def runs(self) -> int:
        return int(self.counts.max())


class Blocks:
    """Trials are numbered as they come, so it is enough to note where the block changes."""

    def __init__(self) -> None:
        # In the order in which the blocks began. A block goes by its position here.
        self.labels: list[Label] = []
        self._positions: dict[Label, int] = {}
        # Each stretch of trials in one block: the id of the first, and the block.
        self.starts: list[int] = []
        self._blocks: list[int] = []
        self._next_number = 0

    def enter(self, first_trial: int, label: Label) -> None:
        """The trials from this one on are in the block `label`."""
        if label not in self._positions:
            self._positions[label] = len(self.labels)
            self.labels.append(label)
            self._next_number = max(self._next_number, label + 1 if isinstance(label, int) else 0)
        self.starts.append(first_trial)
        self._blocks.append(self._positions[label])

    @property
    def current(self) -> Label | None:
        """The block that a further trial would be in."""
        return self.labels[self._blocks[-1]] if self._blocks else None

    @property
    def latest(self) -> Label:
        """The block that began last, or the first one if none has."""
        return self.labels[-1] if self.labels else 0

    def fresh(self, next_trial: int) -> Label:
        """The label for a new block. One that was begun and has had no trial will do."""
        is_unused = self.starts[-1:] == [next_trial] and self._blocks.count(self._blocks[-1]) == 1
        return self.latest if is_unused else self._next_number

    def of(self, trials: Ints) -> Ints:
        """Their blocks' positions."""
        return np.array(self._blocks, dtype=np.int64)[np.searchsorted(self.starts, trials, "right") - 1]

    def labels_of(self, trials: Ints) -> list[Label]:
        return [self.labels[position] for position in self.of(trials).tolist()]

    def label_of(self, trial: int) -> Label | None:
        """None in a study without blocks."""
        return self.labels[self._blocks[bisect_right(self.starts, trial) - 1]] if self.starts else None
