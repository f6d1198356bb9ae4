"""Paired differences, for runs that share blocks, tasks or the folds of a cross-validation."""

from typing import Self

import numpy as np

from ..._problem import Data, Problem
from ..._util import Bools, Ints, integer, linked_groups, listing
from .._base import Belief, BuiltIn, Traits, require_first_stage, traits_of
from .._posterior import Posterior, count_observations, unassessed
from .._structured import check_size, fit_flat
from .blocks import fit_blocks
from .posterior import BlockPosterior


class Paired(BuiltIn):
    r"""The classical analysis of paired runs. It needs ``blocks=True``, or ``crn=True`` to make each seed a block.

    For two alternatives, the true difference has the distribution of the paired t-test,

    .. math:: t_{n-1}\left(\bar d,\; s^2 \left(\frac{1}{n} + \frac{1}{k - 1}\right)\right)

    where :math:`\bar d` and :math:`s^2` are the mean and variance of their :math:`n` differences. The term in
    :math:`k` is Nadeau and Bengio's correction, and is there only if `folds` is given.

    With more alternatives it is least squares with an effect for each block, in any design whose blocks link them
    all. Where the runs show it, each alternative gets a noise variance of its own, and alternatives that move together
    keep their small differences. Unlike `Pooled`, it does not shrink the means together, and it takes a
    study's `instances` as a sample of many more, so doubt remains when they run out.

    With ``blocks=True`` an alternative may have any number of runs in a block, and more of them weigh more. The same
    holds for a ratio whose denominators differ within a block. Both use the default belief's model of blocks, with a
    flat prior on the means.

    Parameters
    ----------
    folds : int, optional
        The :math:`k` of a k-fold cross-validation whose folds are the blocks, however often it was repeated.

    Examples
    --------
    >>> Paired(folds=10)
    Paired(folds=10)
    """

    _traits = Traits(compares_within_blocks=True, takes_blocks=True)
    refit_at_growth = 1.0

    def __init__(self, folds: int | None = None) -> None:
        self._overlap = 0.0 if folds is None else 1 / (integer("folds", folds, 2) - 1)
        self._traits = self._traits._replace(has_folds=folds is not None)

    def bind_to_problem(self, problem: Problem) -> Self:
        if problem.blocks and self._overlap:
            raise ValueError("A fold has one score of each alternative; use crn=True in place of blocks=True.")
        if not problem.is_paired:
            raise ValueError("Paired compares runs of the same replication; use crn=True, or the belief Pooled.")
        check_size(problem, "Pairing", "leave the runs unpaired")
        return self

    def couples_alternatives(self, problem: Problem) -> bool:
        return True

    def first_stage_trials(self, problem: Problem, initial: int | None) -> Ints:
        require_first_stage(self, initial, 1, "to link the alternatives")
        trials = super().first_stage_trials(problem, initial)
        # Two alternatives with two runs each are the least that shows the noise.
        trials[:2] = np.maximum(trials[:2], 2)
        return trials

    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        if data.block is not None or (not self._overlap and _has_uneven_sizes(data)):
            data = data if data.block is not None else data._replace(block=data.replication)
            return unassessed(data) if _unlinked(data) is not None else fit_flat(data, correlated=True)
        fits = []
        for values, seen in zip(data.value.T, ~np.isnan(data.value.T), strict=True):
            runs = data.alternative[seen], data.replication[seen], values[seen]
            if (fit := fit_blocks(*runs, data.problem.shape[0], self._overlap)) is None:
                return unassessed(data)
            fits.append(fit)
        return BlockPosterior(data, fits)


def why_unlinked(belief: Belief, data: Data, fix: str = "Run the study further, and it will link them.") -> str | None:
    """What to tell the user if the belief is `Paired` and every alternative has runs, but these are not enough."""
    if not traits_of(belief).compares_within_blocks or not count_observations(data := data.modelled()).all():
        return None
    if (apart := _unlinked(data)) is None:
        return f"The alternatives share too few blocks to show the noise. {fix}"
    few, rest = (listing([data.problem.labels[i] for i in np.flatnonzero(side)], 4) for side in (apart, ~apart))
    return f"No shared block links {few} to {rest}, directly or through other alternatives. {fix}"


def _unlinked(data: Data) -> Bools | None:
    """The alternatives that no blocks link to the largest group, if there are any."""
    block = data.replication if data.block is None else data.block
    for seen in ~np.isnan(data.value.T):
        if (group := linked_groups(data.alternative[seen], block[seen], data.problem.shape[0])).any():
            return np.asarray(group != np.bincount(group).argmax())
    return None


def _has_uneven_sizes(data: Data) -> bool:
    """Whether the denominators of a ratio differ within a block, so that its level would move them unequally."""
    for sizes in () if data.sizes is None else data.sizes.T:
        seen = ~np.isnan(sizes)
        _, first, block = np.unique(data.replication[seen], return_index=True, return_inverse=True)
        if not np.array_equal(sizes[seen], sizes[seen][first][block]):
            return True
    return False
