"""Whether what is left of the runs depends on their order."""

from collections.abc import Iterator

import numpy as np

from .._decision import Decision
from .._util import Floats
from ..beliefs import group_moments, traits_of
from .fault import Fault
from .series import Series, title_of, totals

# By Bonferroni's bound over the shapes and outputs.
_FALSE_ALARM = 0.005
_MOST_RUNS = 10_000
# A policy runs an alternative again after good runs, so each one's later runs tend to be worse. Summed over many
# alternatives, that would pass for drift.
_MOST_ALTERNATIVES = 12
# Fewer runs than this may be in rising or falling order by chance.
_SORTED_RUNS = 20


def drift(decision: Decision) -> Fault | None:
    if decision.problem.blocks:  # Each has its own level, and its runs come in random order.
        return None
    paired, start = decision.problem.crn, _sorted_rows(decision)
    ordered = [each.part(each.rows >= start) if start else each for each in Series.all_of(decision)]
    ordered = [each.of_most_run(_MOST_ALTERNATIVES, _MOST_RUNS) for each in ordered]
    chances = [(_p_values(series, paired), series.title) for series in ordered if len(series.rows)]
    chances += [(_p_values_of_a_ratio(decision, series), series.title) for series in ordered if len(series.rows)]
    chances += _between_summaries(decision)
    tests = sum(len(p) for p, _ in chances)
    if not (titles := dict.fromkeys(title for p, title in chances if len(p) and p.min() * tests < _FALSE_ALARM)):
        return None
    return Fault(
        f"The values of {', '.join(titles)} depend on when a run was made, so an alternative may look better only "
        "because of when it was run.",
        _advice(decision),
    )


def _advice(decision: Decision) -> str:
    """It names only what the study does not do already."""
    problem = decision.problem
    if decision.snapshot.table:
        blocks = (
            "make the blocks shorter"
            if problem.crn
            else "measure in blocks, so that the alternatives take turns, and name the block with --paired-by"
        )
        return (
            f"Remove the cause if you can. Otherwise {blocks}. "
            "If the rows are not in order of time, find out what they are sorted by."
        )
    if problem.instances or problem.points:
        return "Remove the cause if you can, and start a new study. Otherwise make rival runs closer together in time."
    changes = " in place of crn=True" * problem.crn
    changes += " and the default belief and policy" * (not traits_of(decision.snapshot.belief).takes_blocks)
    return (
        f"Remove the cause if you can. Otherwise make a study with blocks=True{changes}, which compares the "
        "alternatives within each batch. To keep these runs, add them to it with their batch in the column 'block'."
    )


def _p_values_of_a_ratio(decision: Decision, series: Series) -> Floats:
    """Pairing does not save a ratio of totals if both its level and the alternatives' shares of the whole move."""
    data, statistic = decision.snapshot.data, decision.problem.quantities[series.quantity].statistic
    if data.sizes is None or not statistic.denominator or traits_of(decision.snapshot.belief).compares_within_blocks:
        return np.empty(0)
    if not len((series := series.part(data.sizes[series.rows, series.quantity] > 0)).rows):
        return np.empty(0)
    sizes = data.sizes[series.rows, series.quantity]
    of_shares = _p_values(series.of_values(np.log(sizes)), paired=True)
    of_level = _p_values(series.of_values(series.raw / sizes).of_most_run(1), paired=False)
    return np.array([max(of_shares.min(initial=1.0), of_level.min(initial=1.0))])


def _between_summaries(decision: Decision) -> Iterator[tuple[Floats, str]]:
    """By quantity, an F-test of whether the summaries of each alternative have the same mean."""
    from scipy.special import fdtrc

    problem, trials = decision.problem, decision.snapshot.trials
    if trials.min() >= -1:  # There is at most one.
        return
    data = decision.snapshot.data.modelled()
    for q, values in enumerate(data.value.T):
        rows = (trials < 0) & ~np.isnan(values)
        n, _, within = group_moments(-1 - trials[rows], values[rows], -trials.min())
        own_n, _, whole = group_moments(data.alternative[rows], values[rows], problem.shape[0])
        owner = np.zeros(len(n), dtype=np.int64)
        owner[-1 - trials[rows]] = data.alternative[rows]
        parts, inside = (np.bincount(owner, each, len(own_n)) for each in (n > 0, within))
        # Each alternative is tested against its own noise.
        if (kept := (parts > 1) & (inside > 0)).any():
            between, left = (parts - 1)[kept], (own_n - parts)[kept]
            ratios = np.maximum(whole - inside, 0.0)[kept] / between / (inside[kept] / left)
            yield fdtrc(between, left, ratios), title_of(problem, q)


def _p_values(series: Series, paired: bool) -> Floats:
    """For each shape that drift may have, that of a t-test of its slope within the alternatives."""
    from scipy.special import stdtr

    left, group = series.residuals(series.value, paired=paired), series.group
    freedom = len(left) - (group.max() + 1) - paired * series.seed.max() - 1
    if freedom < 1 or np.abs(left).max() <= 1e-12 * np.abs(series.value).max():
        return np.empty(0)
    left = left / np.abs(left).max()
    shapes = series.residuals(_shapes(len(left)), paired=paired)
    units = (lambda terms: totals(terms, series.seed)) if paired else (lambda terms: terms)
    sizes = (shapes**2).sum(axis=1)
    leverage = units(shapes**2) / np.maximum(sizes, 1e-9)[:, None]
    # A shape that rests on one run, or on one shared seed, would test for an outlier.
    kept = (sizes > 1e-9) & (leverage.max(axis=1) < 0.5)
    shapes, sizes, leverage = shapes[kept], sizes[kept], leverage[kept]
    scores = shapes @ left
    errors = left - (scores / sizes)[:, None] * shapes
    # The usual variance fails with uneven noise and shared seeds, and the jackknife's on a period without events.
    usual = sizes * (errors**2).sum(axis=1) / freedom
    jackknife = ((units(shapes * errors) / (1 - leverage)) ** 2).sum(axis=1) * len(left) / freedom
    t = np.abs(scores) / np.sqrt(np.maximum(usual, jackknife) + 1e-300)
    # Wandering and quick cycles show in successive runs.
    # Alternatives that are alike respond alike to a seed that they share, which is no sign of it.
    products = left[1:] * left[:-1] * (np.diff(series.seed) != 0 if paired else 1)
    serial = max(products.sum(), 0.0) / np.sqrt(max(float(products @ products), float(left @ left) ** 2 / len(left)))
    if paired:  # The evidence is that of the seeds on which alternatives were compared.
        freedom = min(freedom, max(np.count_nonzero(np.bincount(series.seed) > 1) - 1, 1))
    return 2 * stdtr(freedom, -np.append(t, serial))


def _shapes(count: int) -> Floats:
    """By (shape, run): a line, a warm-up, slow waves, and a step at each of several times."""
    time = (np.arange(count) + 0.5) / count
    waves = np.cos(np.pi * np.arange(2, 9)[:, None] * time)
    steps = time < np.r_[1 / 64, 1 / 32, np.arange(1, 16) / 16][:, None]
    return np.vstack([time, np.log(time), waves, steps])


def _sorted_rows(decision: Decision) -> int:
    """How many rows at the start came from a table that was sorted by an output, so that their order means nothing."""
    data, most = decision.snapshot.data, 0
    size = len(data.alternative)
    for head in (min(size, 1000), size):  # The first rows mostly settle it.
        alternative = data.alternative[:head]
        same = np.diff(alternative) == 0
        # Sorted within each alternative, it ends at the first that comes back after another.
        starts = np.flatnonzero(np.r_[True, ~same])
        returns = np.delete(starts, np.unique(alternative[starts], return_index=True)[1])
        for change in np.diff(data.raw[:head, data.problem.columns.measured_at], axis=0).T:
            for wrong in (change < 0, change > 0) if (np.abs(change) > 0).any() else ():
                within = min(_length(wrong & same), returns.min(initial=head))
                most = max(most, _length(wrong), within if same[: within - 1].sum() > within / 2 else 0)
        if most < head:
            break
    return most if most >= min(_SORTED_RUNS, size) else 0


def _length(breaks: np.ndarray) -> int:
    """Of the rows before the first break between successive ones."""
    return int(breaks.argmax() if breaks.any() else len(breaks)) + 1
