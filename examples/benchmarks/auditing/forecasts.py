"""Sets what a forecast said beside what then happened."""

import numpy as np

import bayes_rs as brs

from .claims import Verdict

# "p_sure" is set beside whether the rule is met at the end, and "p_stop" is the same figure beside `would_stop`.
CHANCES = ["p_change", "p_sure", "p_stop"]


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
    row, loss = case.forecast.row, true_loss(before, before)
    unit = max(before.spread, before.result.expected_loss())
    return {
        "said p_change": row.p_change,
        "true p_change": set(before.result.top()) != set(result.top()),
        "said p_sure": row.p_sure,
        "true p_sure": brs.stop.Confidence(0.95, case.forecast.tolerance).met(result),
        "said p_stop": row.p_sure,
        "true p_stop": case.forecast.would_stop,
        "said gain": row.gain / unit,
        "true gain": (loss - true_loss(after, before)) / unit,
        "said loss": before.result.expected_loss() / unit,
        "true loss": loss / unit,
    }


def forecast_rows(table):
    """For each fifth of the range of a chance, for the gain, and for the loss at the time of the forecast."""
    table = table.dropna(subset="said gain")
    parts = {name: (5 * table[f"said {name}"]).clip(upper=4).astype(int) for name in CHANCES}
    for name, fifths in parts.items():
        for fifth, own in table.groupby(fifths):
            said, true = own[f"said {name}"], own[f"true {name}"].astype(float)
            label = f"{name} from {20 * fifth}% to {20 * fifth + 20}%"
            yield [label, len(own), f"{said.mean():.0%}", f"{true.mean():.0%}", f"{100 * true.sem():.0f}"]
    for name in ("gain", "loss"):
        for when, own in table.groupby("forecast"):
            said, true = own[f"said {name}"], own[f"true {name}"]
            yield [f"{name}, {when}", len(own), f"{said.mean():.3f}", f"{true.mean():.3f}", f"{true.sem():.3f}"]
