"""Optimal computing budget allocation for a non-dominated set."""

import numpy as np

from ..._decision import Estimate, undominated
from ..._util import Floats
from .._objectives import likeliest_dominators
from .allocation import Allocating


class MOCBAp(Allocating):
    """MOCBA for the pairwise non-dominated set (Vesterinen, 2012; Mattila and Virtanen, 2015).

    The objectives are the utilities at the extreme weights, and the shares are those of Vesterinen's
    lemma 3. That rule can leave an alternative unsampled for good, which `Shortlist` does not.

    Parameters
    ----------
    increment, cap : int
        As in `OCBA`.

    Examples
    --------
    >>> MOCBAp(increment=100, cap=40)
    MOCBAp(increment=100, cap=40)
    """

    def _shares(self, mean: Floats, variance: Floats, least_gap: float) -> Floats:
        rivals, objectives, scores = likeliest_dominators(mean, variance, least_gap)
        rows = np.arange(len(mean))
        closest_dependant = np.full(len(mean), np.inf)
        np.minimum.at(closest_dependant, rivals, np.abs(scores))
        # The set S_A. Of two that are each other's rival, as with one objective, the dominated one joins it.
        in_a = (np.abs(scores) < closest_dependant) | (scores == closest_dependant)
        if not in_a.any():
            in_a[:] = True
        own, rival = variance[rows, objectives], variance[rivals, objectives]
        ratios = in_a * own / np.maximum((mean[rivals, objectives] - mean[rows, objectives]) ** 2, least_gap)
        ratios = np.where(in_a, ratios, np.sqrt(np.bincount(rivals, ratios**2 * (rival / own), len(mean))))
        return ratios[:, None] / ratios.sum()

    def _bound(self, mean: Floats, variance: Floats, least_gap: float) -> float:
        """Equations 9 to 11 of Mattila and Virtanen (2015)."""
        from scipy.special import ndtr

        z, dominated = self._rival_leads(mean, variance, least_gap), ~undominated(mean)
        return float(1 - mean.shape[1] * ndtr(-z[dominated]).sum() - (len(mean) - 1) * ndtr(z[~dominated]).sum())

    def _rival_leads(self, mean: Floats, variance: Floats, least_gap: float) -> Floats:
        """In standard errors, how far each alternative's likeliest dominator leads where it leads least."""
        scores = likeliest_dominators(mean, variance, least_gap)[2]
        return np.sign(scores) * np.sqrt(np.abs(scores))


class MOCBA(MOCBAp):
    """Multi-objective OCBA for the Pareto set of the attributes. It does not look at the preferences.

    The shares are those of lemma 3 in Vesterinen (2012).

    Parameters
    ----------
    increment, cap : int
        As in `OCBA`.

    Examples
    --------
    >>> MOCBA(increment=50)
    MOCBA(increment=50)
    """

    def _objectives(self, estimate: Estimate) -> Floats:
        return np.eye(len(estimate.scale.slope))

    def _rival_leads(self, mean: Floats, variance: Floats, least_gap: float) -> Floats:
        """Here the attributes count as independent, so the chances of leading in each multiply."""
        from scipy.special import log_ndtr

        leads = np.full(len(mean), -np.inf)
        for i in range(len(mean)):
            lead, total = mean - mean[i], variance + variance[i]
            tied = lead**2 + total <= least_gap
            z = np.delete(np.where(tied, np.inf, lead / np.sqrt(total)), [i, *np.flatnonzero(tied.all(axis=1))], axis=0)
            if len(z):
                leads[i] = z[log_ndtr(z).sum(axis=1).argmax()].min()
        return leads
