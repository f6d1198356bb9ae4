"""The base class of policies, and what they are shown."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import kernel
from .._decision import Estimate
from .._util import Part
from .._problem import Problem
from .._util import Floats, Ints
from ..beliefs import Belief
from ..preferences import Weights

if TYPE_CHECKING:
    import xarray as xr


class View:
    """What a policy may look at. Studies create it; it shows live buffers, which must not be changed."""

    def __init__(self, problem: Problem, estimate: Callable[[], Estimate], issued: Ints, pending: Ints) -> None:
        self._problem, self._estimate = problem, estimate
        # By (alternative, slot): trials observed or still out, and those still out.
        self._issued, self._pending = issued, pending
        # For what a policy keeps between steps to save time. It must not change the choice.
        self._memo: dict[Any, Any] = {}

    @property
    def state(self) -> xr.Dataset:
        """The posterior, as `Study.state`, with two more variables.

        `utility` (alternative, attribute) is each attribute's expected utility, and `pending` counts
        the trials that are still out.
        """
        estimate = self._estimate()
        utility = (("alternative", "attribute"), estimate.utility())
        return estimate.posterior.state().assign(utility=utility, pending=self._labelled(self._pending))

    @property
    def weights(self) -> xr.DataArray:
        """Weight vectors over (point, attribute), with the coordinate `probability` along `point`."""
        import xarray as xr

        weights = self._estimate().weights
        coords = {"attribute": self._problem.coords["attribute"], "probability": ("point", weights.probabilities)}
        return xr.DataArray(weights.points, coords, ("point", "attribute"))

    def _labelled(self, cells: ArrayLike) -> xr.DataArray:
        import xarray as xr

        coords = self._problem.slot_coords
        return xr.DataArray(np.reshape(cells, [len(labels) for labels in coords.values()]), coords, list(coords))


class Policy(Part, ABC):
    """A rule that chooses the next trial. Subclass it and implement `scores`.

    Examples
    --------
    >>> class MostUncertain(Policy):
    ...     def scores(self, view):
    ...         state = view.state
    ...         return (state.mu_sd / (1 + state.pending)).sum("attribute")
    """

    # Which belief it gets by default: the plain averages of the papers, or one that ties alternatives together.
    _needs_sample_moments = False
    _follows_joint_beliefs = True

    @abstractmethod
    def scores(self, view: View) -> ArrayLike:
        """How much each possible trial is wanted.

        The highest score is sampled next; among equal ones, the least sampled.

        Parameters
        ----------
        view : View

        Returns
        -------
        array_like
            Over `alternative`, and also `attribute` with ``separate=True`` or `at` for a trend.
        """

    def _check(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        """Refuse a pairing that cannot work, naming one that would."""

    def _plan(self, view: View) -> Sequence[int]:
        """The cells to sample next, in order. The policy is asked again when all have been issued."""
        return [highest(self._cell_scores(view), view._issued)]

    def _cell_scores(self, view: View) -> Floats:
        """`scores`, checked, by (alternative, slot)."""
        coords = view._problem.slot_coords
        given: Any = self.scores(view)
        if set(getattr(given, "coords", ())) >= set(getattr(given, "dims", ())) == set(coords):
            given = given.sel(coords).transpose(*coords)
        scores = np.asarray(given, dtype=float)
        if scores.shape not in (view._issued.shape, tuple(map(len, coords.values()))) or np.isnan(scores).any():
            raise ValueError(
                f"{type(self).__name__}.scores must return numbers over {tuple(coords)} and no NaN; "
                f"it returned shape {scores.shape} with {np.isnan(scores).sum()} NaN."
            )
        return scores.reshape(view._issued.shape)


@kernel
def highest(scores: Floats, issued: Ints) -> int:
    """The cell of highest score; of several, the least sampled."""
    best, top, fewest = 0, -np.inf, np.inf
    for i in range(scores.shape[0]):
        for slot in range(scores.shape[1]):
            if scores[i, slot] > top or (scores[i, slot] == top and issued[i, slot] < fewest):
                best, top, fewest = i * scores.shape[1] + slot, scores[i, slot], issued[i, slot]
    return best
