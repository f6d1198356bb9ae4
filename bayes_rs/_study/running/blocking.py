"""What every block must have, whichever policy fills it: rivals, the baseline, a link, and a random order."""

import numpy as np

from ..._record import Record
from ..._util import Ints

_STREAM = 5


class Block:
    """The latest block of a study, while trials are being added to it."""

    def __init__(self, record: Record) -> None:
        self._record, self._first = record, record.next_id
        self._issued = np.add(*record.in_latest_block())

    def baseline_arm(self) -> int | None:
        """One that has no trial here although another alternative has, or under half as many."""
        record, baseline = self._record, self._record.problem.goal.baseline
        if baseline is None or baseline in record.left_out():
            return None
        most = self._counts().max(axis=0)
        due = np.flatnonzero(self._issued[baseline] < np.maximum(most // 2, most > 0))
        return baseline * len(most) + int(due[0]) if len(due) else None

    def linking_arm(self) -> int | None:
        """The most run arm of the earlier blocks, if this one has had only newcomers, which nothing would compare."""
        counts, record = self._counts(), self._record
        earlier = (record.issued - counts) * record.problem.goal.allowed[:, None]
        earlier[record.left_out()] = 0
        due = np.flatnonzero((counts.sum(axis=0) > 1) & earlier.any(axis=0) & ~(counts * earlier).any(axis=0))
        return int(earlier[:, due[0]].argmax()) * counts.shape[1] + int(due[0]) if len(due) else None

    def in_place_of(self, arm: int) -> int:
        """`arm`, unless it already has over two thirds of the trials. Then it is its most run rival's turn."""
        record, counts = self._record, self._counts()
        row, kind = divmod(arm, counts.shape[1])
        if 3 * counts[row, kind] <= 2 * counts[:, kind].sum():
            return arm
        rivals = np.setdiff1d(np.flatnonzero(record.problem.goal.allowed), [row, *record.left_out()])
        return int(rivals[record.issued[rivals, kind].argmax()]) * counts.shape[1] + kind if len(rivals) else arm

    def count(self, arm: int) -> None:
        self._counts().flat[arm] += 1

    def shuffle(self, seed: int) -> None:
        """Deal the trials that it has gained to their ids at random, so that drift within it favours none."""
        record = self._record
        trials = [record.open_trials[id] for id in range(self._first, record.next_id)]
        for id, place in enumerate(np.random.default_rng([seed, _STREAM, self._first]).permutation(len(trials))):
            record.put(self._first + id, trials[place])

    def _counts(self) -> Ints:
        if gained := len(self._record.issued) - len(self._issued):  # A search has taken in a point.
            self._issued = np.pad(self._issued, [(0, gained), (0, 0)])
        return self._issued
