"""The choice beside what is done today."""

from typing import Literal, NamedTuple

import numpy as np

from .._decision import Decision, Differences, chances_ahead, differences
from .._problem import Scale
from .._util import Bools, Ints

# The chance from which an alternative counts as shown to be better. The choice is the highest of many estimates, and a
# study looks again and again, so this is well above 95%.
SHOWN = 0.995
# The likeliest best alternatives, among which one is sought that beats the baseline if the choice may not.
SOUGHT = 50


class Baseline(NamedTuple):
    """There is one if the study has a baseline, and another is chosen."""

    verdict: Literal["is better", "baseline infeasible", "turns on weights", "another is better", "nothing shown"]
    # Of the choice, which is the one row of `differences`.
    p_better: float
    differences: Differences
    # The alternative that is surest to be better, and its chance.
    surest: int
    p_surest: float


def against_baseline(decision: Decision, contenders: Ints) -> Baseline | None:
    baseline, choice = decision.goal.baseline, decision.choice
    if baseline is None or baseline == choice or decision.none_feasible:
        return None
    rows = np.append(choice, [i for i in contenders[:SOUGHT] if decision.is_candidate[i]]).astype(np.int64)
    chances = chances_ahead(decision, rows, np.array([baseline]))[:, 0]
    found = differences(decision, baseline, rows[:1])
    figures = float(chances[0]), found, int(rows[chances.argmax()]), float(chances.max())
    if chances[0] >= SHOWN:
        return Baseline("is better", *figures)
    if not decision.eligible[baseline]:
        return Baseline("baseline infeasible", *figures)
    if are_mixed(found, decision.estimate.scale)[0] and len(decision.estimate.weights.points) > 1:
        return Baseline("turns on weights", *figures)
    return Baseline("another is better" if chances.max() >= SHOWN else "nothing shown", *figures)


def are_mixed(found: Differences, scale: Scale) -> Bools:
    """Whether each alternative is clearly better in one attribute and clearly worse in another."""
    sides = (1 * (found.low > 0) - (found.high < 0)) * np.sign(scale.slope)
    return np.ptp(sides, axis=1) == 2
