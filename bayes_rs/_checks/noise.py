"""Whether runs are copies of one another, although the output is not declared known."""

import numpy as np

from .._decision import Decision
from .._util import Bools, Floats
from ..beliefs import group_moments, modelled_part, traits_of
from .fault import Fault
from .series import Series

# A value that needs more digits than this was not typed, and does not come twice by chance.
_DIGITS = 9
_SIGNIFICANCE = 1e-3
# The first runs show copies as well as all would.
_INSPECTED = 20_000


def noise(decision: Decision) -> Fault | None:
    posterior, quantities = modelled_part(decision.estimate.posterior), decision.problem.quantities
    is_declared = (posterior.sigma == 0) & np.isinf(posterior.degrees_of_freedom())
    if traits_of(decision.snapshot.belief).has_levels:  # Its few values repeat by design.
        return None
    every = [each.measured() for each in Series.all_of(decision) if not is_declared[:, each.quantity].all()]
    every = [each for each in every if len(each.rows)]
    frozen = [each for each in every if _never_varies(each)]
    # Beside a noisy output, one that never varies is more likely a price, unless its values look like random ones.
    if len(frozen) == len(every) and any(map(_is_beyond_chance, frozen)):
        copied = frozen
    else:
        copied = [each for each in every if (_is_fine(each.value[:100]).all() if each in frozen else _recycles(each))]
    if not copied:
        return None
    titles = (
        ", ".join(dict.fromkeys(each.title for each in copied if not quantities[each.quantity].event))
        or copied[0].title
    )
    cause = (
        "Check that each run had a seed of its own."
        if decision.snapshot.table
        else (
            "Check that the simulator takes all its randomness from trial.seed or trial.rng. If it does and the output "
            "has no noise, declare it known, or use brs.beliefs.NormalGamma(variance=0) if that is so of all outputs."
        )
    )
    return Fault(
        f"The runs of an alternative repeat each other's values of {titles}. If they are copies of the same runs, as "
        "when a model fixes its own seed, the result is far less sure than it says.",
        cause,
    )


def _never_varies(series: Series) -> bool:
    """Whether some alternative has several runs, and none has two values."""
    if series.group.max() + 1 == len(series.rows):
        return False
    for head in (slice(1000), slice(None)):  # The first runs mostly settle it.
        if group_moments(series.group[head], series.value[head], series.group.max() + 1)[2].any():
            return False
    return True


def _is_beyond_chance(series: Series) -> bool:
    """Of one that never varies. Runs that all have the same value may be waiting for a rare event."""
    runs, value, _ = group_moments(series.group, series.value, series.group.max() + 1)
    if not series.is_pass_or_fail:
        return bool(np.ptp(value) > 0 or _is_fine(value).all())
    share = np.mean(value == value[0])
    return bool((runs - 1) @ np.log(np.where(value == value[0], share, 1 - share)) < np.log(_SIGNIFICANCE))


def _recycles(series: Series) -> bool:
    """Whether the most run alternative has a few random-looking values again and again, as from a few seeds."""
    group, value = series.group[:_INSPECTED], series.value[:_INSPECTED]
    is_own = group == np.bincount(group).argmax()
    values, counts = np.unique(value[is_own], return_counts=True)
    if len(values) < 3 or np.mean(counts > 1) < 0.8 or not _is_fine(values).all():
        return False
    # A discrete output also repeats, but its values are evenly spaced or are those of other alternatives too.
    steps = np.diff(values) / np.diff(values).min()
    return not np.allclose(steps, steps.round()) and not np.isin(value[~is_own], values).any()


def _is_fine(values: Floats) -> Bools:
    magnitude = 10.0 ** np.floor(np.log10(np.abs(values).clip(1e-200)))
    digits = values / magnitude * 10 ** (_DIGITS - 1)
    return np.abs(digits - digits.round()) > 1e-5
