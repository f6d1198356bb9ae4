"""Whether the evidence may end a run. It is judged from the runs, whichever belief has been fitted to them."""

import math

import numpy as np

from ..beliefs import looks_normal, modelled_part
from .decision import Decision
from .seeds import distinct_seeds

# Away from normal noise a posterior is an approximation, and a rule that looks again and again finds its lapses.
_MARGIN = 2.0
# Fewer distinct seeds than this say little about the tails. The fewer, the wider the margin.
_TELLING_SEEDS = 40
# A risk is measured by draws of which at least this many would be wrong, and from at most this many random numbers.
_WRONG_DRAWS, _MOST_NUMBERS = 25, 2e9


def may_stop(decision: Decision) -> bool:
    """False while an attribute has had one value in every run, and it is too soon to trust that it always will."""
    return not decision.sameness.awaits_an_event


def is_confident(decision: Decision, level: float, tolerance: float) -> bool:
    """Whether the risk of missing the best by more than `tolerance` is as low as `level` asks, with a margin."""
    is_exact, size = decision.exact_pcs(tolerance) is not None, modelled_part(decision.estimate.posterior).mu.size
    if not is_exact and _WRONG_DRAWS / (1 - level) * size > max(_MOST_NUMBERS, 1e4 * size):
        highest = 1 - 10.0 ** min(math.ceil(math.log10(_WRONG_DRAWS * size / _MOST_NUMBERS)), -2)
        raise ValueError(
            f"A level of {level} would take too many draws to check among these alternatives. All runs are kept; "
            f"run again with a level of at most {highest:.10g}."
        )
    if not may_stop(decision) or (risk := 1 - decision.pcs(tolerance)) > 1 - level:
        return False
    allowed = (1 - level) / _margin(decision)
    if risk > allowed or is_exact or decision.snapshot.rough:
        return risk <= allowed
    draws = math.ceil(min(_WRONG_DRAWS / allowed, _MOST_NUMBERS / size))
    return decision.sampling.holds_in(draws, allowed, decision.credited(tolerance))


def runs_before_choosing(decision: Decision, choice: int) -> int:
    """The runs of its own that a choice needs: two if they are to show its noise, and none if it is known.

    A statistic that turns on a tail needs enough to have seen that, and shared seeds must not be too few.
    """
    posterior = modelled_part(decision.estimate.posterior)
    in_doubt = posterior.mu_sd[choice] > 0
    for_noise = int(in_doubt.any()) + int(np.isfinite(posterior.degrees_of_freedom()[choice, in_doubt]).any())
    # Runs without items have shown neither.
    idle = np.count_nonzero(decision.snapshot.data.alternative == choice) - posterior.n[choice]
    idle *= not decision.problem.separate
    for_tails = [int(runs[choice] + idle[q]) for q, runs in decision.runs_to_see_tails.items()]
    return max([for_noise + int(idle.max()) * bool(for_noise), decision.seeds_needed, *for_tails])


def _margin(decision: Decision) -> float:
    """By how much the risk that a level allows is divided."""
    posterior, data = modelled_part(decision.estimate.posterior), decision.snapshot.data.modelled()
    # A belief that was told the noise does not rest on what the runs show of it.
    if not np.isfinite(posterior.degrees_of_freedom()).any():
        return posterior.stopping_margin()
    few_seeds = (_TELLING_SEEDS / max(distinct_seeds(data), 1)) ** 2
    return max(posterior.stopping_margin(), 1.0 if looks_normal(data) else _MARGIN, few_seeds)
