"""Whether the data contradict the belief."""

import numpy as np

from .._decision import Decision
from .._text import figure
from ..beliefs import group_moments, least_likely, modelled_part, poorly_fitted, traits_of
from .fault import Fault
from .series import Series, is_as_modelled

_LEAST_RUNS = 5


def fit(decision: Decision) -> Fault | None:
    belief = decision.snapshot.belief
    if sentences := tuple(belief.describe_misfits(decision.snapshot.data.modelled())):
        return Fault("The runs do not behave as the analysis assumes.", f"In detail: {' '.join(sentences)}", sentences)
    if poor := poorly_fitted(modelled_part(decision.estimate.posterior)):
        names = ", ".join(each.title for each in Series.all_of(decision) if each.quantity in poor)
        instead = "use brs.beliefs.Pooled(), which ignores the parameters"
        if decision.problem.space is not None:
            instead = "narrow the space to where the good points are"
        return Fault(
            f"The fit could not weigh all the ways in which {names} may vary between the alternatives, so the result "
            "may be too sure.",
            f"A few more runs often mend that. If they do not, {instead}.",
        )
    # A trend's mean is at another point than its runs, and a measurement of a level may be biased by design.
    # With blocks, a plain average has their levels in it.
    if decision.problem.points or decision.problem.blocks or traits_of(belief).has_levels:
        return None
    data = decision.snapshot.data
    of_means = [
        each for each in Series.all_of(decision) if is_as_modelled(data, data.problem.quantities[each.quantity])
    ]
    return next(filter(None, (_overruled(decision, series) for series in of_means)), None)


def _overruled(decision: Decision, series: Series) -> Fault | None:
    """For any belief: an estimate that is further from the average of its own runs than their noise allows."""
    from scipy.special import stdtr

    problem, posterior, q = decision.problem, modelled_part(decision.estimate.posterior), series.quantity
    runs, average, scatter = group_moments(series.alternative, series.value, len(posterior.mu))
    rows = np.flatnonzero((runs >= _LEAST_RUNS) & (runs == posterior.n[:, q]))
    runs, average, mu = runs[rows], average[rows], posterior.mu[rows, q]
    noise = np.fmax(scatter[rows] / (runs - 1), posterior.sigma[rows, q] ** 2)
    sd = np.sqrt(noise / runs + posterior.mu_sd[rows, q] ** 2) + 1e-9 * np.abs(mu) + 1e-300
    if (at := least_likely(2 * stdtr(runs - 1, -np.abs(average - mu) / sd))) is None:
        return None
    logarithm = "the logarithm of " * (problem.quantities[q].attribute in problem.attributes.logs)
    return Fault(
        f"The estimate of {logarithm}{series.title} for {problem.labels[rows[at]]} is "
        f"{figure(mu[at], sd[at])}, but its {runs[at]:,} runs average {figure(average[at], sd[at])}.",
        f"The belief {type(decision.snapshot.belief).__name__} overrules these runs. Check its prior and its model, "
        "or use another belief.",
    )
