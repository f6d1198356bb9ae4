"""Sets what a forecast said beside what then happened."""

import numpy as np

import bayes_rs as brs

from .claims import Verdict

CHANCES = ["p_change", "p_sure"]


def true_loss(verdict, ranges):
    """As a result counts it, under the `ranges` of a verdict: a misjudged limit loses the whole range of utility."""
    verdict.weights, verdict.utility = ranges.weights, ranges.utility
    span = np.ptp(verdict.utility, axis=1)
    return verdict.weights.probabilities @ np.where(np.isinf(verdict.shortfalls), span, verdict.shortfalls)


def forecast_scores(case, result):
    """Gains are in multiples of the median alternative's loss, or of the expected loss if that was more."""
    if case.forecast is None:
        return {}
    before, after = Verdict(case, case.forecast.result), Verdict(case, result)
    row, gain = case.forecast.row, true_loss(before, before) - true_loss(after, before)
    unit = max(before.spread, before.result.expected_loss())
    return {
        "said p_change": row.p_change,
        "true p_change": set(before.result.top()) != set(result.top()),
        "said p_sure": row.p_sure,
        "true p_sure": brs.stop.Confidence(0.95, case.forecast.tolerance).met(result),
        "said gain": row.gain / unit,
        "true gain": gain / unit,
    }


def forecast_rows(table):
    """For each fifth of the range of a chance, and for the gain as a whole and by halves."""
    table = table.dropna(subset="said gain")
    parts = {name: (5 * table[f"said {name}"]).clip(upper=4).astype(int) for name in CHANCES}
    for name, fifths in parts.items():
        for fifth, own in table.groupby(fifths):
            said, true = own[f"said {name}"], own[f"true {name}"].astype(float)
            label = f"{name} from {20 * fifth}% to {20 * fifth + 20}%"
            yield [label, len(own), f"{said.mean():.0%}", f"{true.mean():.0%}", f"{100 * true.sem():.0f}"]
    is_large = table["said gain"] > table["said gain"].median()
    for label, own in {"gain": table, "the smaller half": table[~is_large], "the larger half": table[is_large]}.items():
        said, true = own["said gain"], own["true gain"]
        yield [label, len(own), f"{said.mean():.3f}", f"{true.mean():.3f}", f"{true.sem():.3f}"]
