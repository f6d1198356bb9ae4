"""Which alternatives the page holds, when it has no room for all."""

import numpy as np

from ..._decision import Decision, undominated
from ..._findings import Findings
from ..._util import Bools, Floats, Ints
from .limits import Stops
from .reader import ROWS, leading_rows

# The weight vectors that are tried within the study's preferences and anywhere, and those tried at each stop.
_TRIED, _TRIED_AT_STOPS = 500, 8


def possible_picks(decision: Decision, found: Findings, stops: list[Stops]) -> Ints:
    """The study's picks and its baseline, and then those most often picked under other weights or one other limit."""
    goal, scores, weights = found.goal, decision.estimate.utility(), decision.estimate.weights
    rng = np.random.default_rng(0)
    within = weights.points[weights.spread(_TRIED, rng)]
    anywhere = np.vstack([np.eye(len(weights.mean)), rng.dirichlet(np.ones(len(weights.mean)), _TRIED)])
    picks = [decision.picks(np.vstack([within, anywhere])).ravel()]
    utility = np.vstack([weights.mean, within[:_TRIED_AT_STOPS], anywhere[-_TRIED_AT_STOPS:]]) @ scores.T
    needs = _needs_of_means(found, stops)
    for c, own in enumerate(stops):
        meets_others = np.delete(needs <= [each.start for each in stops], c, axis=1).all(axis=1)
        for stop in range(len(own.limits)):
            picks.append(goal.pick(utility, np.flatnonzero(meets_others & (needs[:, c] <= stop))).ravel())
    winners, wins = np.unique(np.concatenate(picks), return_counts=True)
    first = [found.choice, *found.top, *([] if goal.baseline is None else [goal.baseline])]
    return _distinct(first, winners[np.argsort(-wins, kind="stable")])


def by_importance(decision: Decision, found: Findings, stops: list[Stops], picks: Ints, count: int) -> Ints:
    """`count` alternatives: those that are shown or picked, and then those that are nearest to being picked."""
    order = _distinct(picks[: found.goal.count + 1], leading_rows(found), picks, found.shortlist[: count // 4])
    merits = np.hstack([decision.estimate.utility(), -1.0 * _needs_of_means(found, stops)])
    left = found.contenders
    for _ in range(found.goal.count + ROWS):
        if len(order) < count and len(left):
            is_ahead = undominated(merits[left])
            order, left = _distinct(order, left[is_ahead]), left[~is_ahead]
    return _distinct(order, left)[:count]


def fronts(merits: Floats, depth: int) -> Bools:
    """By (draw, alternative), at least all that could be among the best `depth` under some weights and limits."""
    kept = undominated(merits)
    for _ in range(depth - 1):
        kept |= undominated(np.where(kept[..., None], merits.min() - 1, merits))
    return kept


def _needs_of_means(found: Findings, stops: list[Stops]) -> Ints:
    """By (alternative, limit), the strictest stop that the estimate meets."""
    needs = [own.first_met(found.outcomes.bounded[1, :, c]) for c, own in enumerate(stops)]
    return np.array(needs, dtype=np.int64).reshape(len(stops), len(found.utility)).T


def _distinct(*groups: Ints | list[int]) -> Ints:
    return np.array(list(dict.fromkeys(int(i) for group in groups for i in group)), dtype=np.int64)
