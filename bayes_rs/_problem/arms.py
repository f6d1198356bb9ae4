"""The things that can be sampled: what a trial of each measures, its seed, and what it counts as if it fails."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._util import Floats, Label
from .instances import shuffled
from .quantities import Columns
from .trial import Trial, seed_of, stream


@dataclass(eq=False)
class Arms:
    """As for a bandit, an *arm* is one kind of trial of one alternative. Its number is ``alternative * kinds + kind``.

    There is a kind for each output with `separate`, one for each of a trend's `points`, and otherwise just one. So
    ordinarily arms and alternatives are the same.
    """

    labels: Sequence[Label]
    params: Sequence[Mapping[str, Any]]
    columns: Columns
    separate: bool
    crn: bool
    points: tuple[float, ...]
    instances: tuple[Label, ...]
    # By column, what a failed trial counts as, or NaN.
    if_failed: Floats
    _orders: dict[int, list[Label]] = field(default_factory=dict)
    _streams: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.kinds = len(self.columns.measured) if self.separate else len(self.points) or 1

    def columns_of(self, arm: int) -> list[int]:
        """Those that a trial of `arm` measures."""
        positions = self.columns.measured_at
        return [positions[arm % self.kinds]] if self.separate else positions

    def values_if_failed(self, arm: int) -> list[float]:
        """The row of the log that a failed trial of `arm` counts as."""
        columns = self.columns_of(arm)
        return [value if j in columns else np.nan for j, value in enumerate(self.if_failed.tolist())]

    def counts_if_failed(self, arm: int) -> bool:
        """Whether a failed trial of `arm` has a value for some output."""
        return not np.isnan(self.if_failed[self.columns_of(arm)]).all()

    def completes_if_failed(self, arm: int) -> bool:
        """Whether it has one for all, and so is as good as a run."""
        return not np.isnan(self.if_failed[self.columns_of(arm)]).any()

    def instance_order(self, study_seed: int) -> list[Label]:
        """The instance of each replication."""
        if study_seed not in self._orders:
            self._orders[study_seed] = shuffled(self.instances, study_seed)
        return self._orders[study_seed]

    def trial(self, study_seed: int, id: int, arm: int, replication: int, block: Label | None = None) -> Trial:
        row, kind = divmod(arm, self.kinds)
        label = self.labels[row]
        names = (self.columns.measured[kind],) if self.separate else self.columns.measured
        at = self.points[kind] if self.points else None
        if (seeds := self._streams.get((study_seed, arm))) is None:
            identity = (None if self.crn else label, names[0] if self.separate else None, at)
            seeds = self._streams[study_seed, arm] = stream(study_seed, *identity)
        seed = seed_of(seeds[0], seeds[1], replication)
        if at is not None and at.is_integer():  # So that it can count periods.
            at = int(at)
        instance = self.instance_order(study_seed)[replication] if self.instances else None
        return Trial(id, label, self.params[row], names, replication, seed, at, instance, block)
