"""What a policy is shown."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._decision import Estimate
from .._problem import Data, Problem
from .._util import Floats, Ints
from ..beliefs import Belief

if TYPE_CHECKING:
    import xarray as xr


class Source(Protocol):
    """What a study provides for the members of `View` that have the same names."""

    problem: Problem

    def estimate(self) -> Estimate: ...
    def data(self) -> Data: ...
    def costs(self) -> Floats | None: ...
    def settled_replications(self) -> Ints: ...
    def latest_block(self) -> tuple[Ints, Ints]: ...


class View:
    """What a policy may look at. Studies create it. Its arrays are the study's own, and must not be changed.

    It covers only the alternatives that have not been dropped, or given up after repeated failures.

    Attributes
    ----------
    problem
        Has the `labels` of the alternatives, the `names` of the attributes, `separate` and `crn`.
    belief : Belief
    initial : int or None
        The size of the first stage, unless that was left to the belief.
    issued, pending : ndarray over (alternative, kind of trial)
        The trials that are observed or still out, and those still out. Failed trials are in neither.
    memo : dict
        For what a policy keeps between steps to save time. It may be emptied at any time, and is when the
        preferences or the alternatives change. What it holds must not change a choice.
    """

    def __init__(self, source: Source, belief: Belief, initial: int | None, issued: Ints, pending: Ints) -> None:
        self._source, self.problem, self.belief, self.initial = source, source.problem, belief, initial
        self.issued, self.pending = issued, pending
        self.memo: dict[Any, Any] = {}

    @property
    def state(self) -> xr.Dataset:
        """The posterior, as `Study.state`, with two more variables.

        `utility` (alternative, attribute) is each attribute's expected utility, and `pending` counts
        the trials that are still out.
        """
        estimate = self.estimate
        utility = (("alternative", "attribute"), estimate.utility())
        return estimate.posterior.state().assign(utility=utility, pending=over_arms(self.problem, self.pending))

    @property
    def weights(self) -> xr.DataArray:
        """Weight vectors over (point, attribute), with the coordinate `probability` along `point`."""
        import xarray as xr

        weights = self.estimate.weights
        coords = {"attribute": self.problem.coords["attribute"], "probability": ("point", weights.probabilities)}
        return xr.DataArray(weights.points, coords, ("point", "attribute"))

    @property
    def estimate(self) -> Estimate:
        """`state` and `weights` as plain arrays, which is much quicker: a tuple of `posterior`, `scale` and `weights`.

        The first is a `Posterior` and the last a `Weights`. An attribute's utility is
        ``(value - scale.origin) * scale.slope``.
        """
        return self._source.estimate()

    @property
    def data(self) -> Data:
        """The observations in the order recorded, as `Belief.fit_posterior` gets them. They grow while `memo` lasts."""
        return self._source.data()

    @property
    def costs(self) -> Floats | None:
        """By (alternative, kind of trial), what a trial is expected to cost. None if the study has no `run_cost`."""
        return self._source.costs()

    @property
    def settled_replications(self) -> Ints:
        """By (alternative, kind of trial), the first replication that is out or yet to be issued.

        Each earlier one has been observed, or has failed or been skipped and will not be issued again.
        """
        return self._source.settled_replications()


def latest_block(view: View) -> tuple[Ints, Ints]:
    """By (alternative, kind of trial), the runs that it has observed and the trials that it has out."""
    return view._source.latest_block()  # noqa: SLF001 - a member of `View` would be supported for good


def over_arms(problem: Problem, values: ArrayLike) -> xr.DataArray:
    """Label an array over (alternative, kind of trial)."""
    import xarray as xr

    coords = problem.arm_coords
    return xr.DataArray(np.reshape(values, [len(labels) for labels in coords.values()]), coords, list(coords))
