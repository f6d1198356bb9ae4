"""Scores what a result says against the truth. Each claim gives the share of its cases that are false, or None."""

from functools import cached_property

import numpy as np

from bayes_rs._decision import decision_of
from bayes_rs._findings import findings_of

# What a printout shows as 95%.
SURE = 0.945
# The weight vectors under which a statement is judged, and the rows of a printed table.
WEIGHT_VECTORS, SHOWN = 40, 8


class Verdict:
    """A result beside its case. Alternatives go by their rows in the case, of which a search holds only some."""

    def __init__(self, case, result):
        self.case, self.result, self.decision = case, result, decision_of(result)
        self.rows = {label: case.row_of(label, params) for label, params in self.decision.problem.alternatives.items()}
        self.summary, self.best = result.summary().rename(self.rows).sort_index(), self.rows.get(result.best())
        self.labels, self.findings = np.array(list(self.rows.values())), findings_of(self.decision)
        self.tolerance = self.findings.statement.tolerance.utility
        self.weights = self.decision.estimate.weights.thinned(WEIGHT_VECTORS)
        # Under automatic ranges, a result speaks of the ranges that it prints.
        truth = self.decision.estimate.scale.utility(np.column_stack(list(case.truth.values())))
        self.utility = self.weights.points @ truth.T
        self.rounding = 1e-9 * np.abs(self.utility).max()

    def feasible(self, leniency):
        """Each limit is moved by `leniency` times its tolerance."""
        met = [each.truth <= each.bound + leniency * each.tolerance for each in self.case.limits]
        return np.all([np.ones(len(self.case.points), dtype=bool), *met], axis=0)

    @cached_property
    def shortfalls(self):
        """Under each weight vector, how far the picks trail the true best. It is infinite if a limit is misjudged."""
        count, clearly, found = self.decision.goal.count, self.feasible(-1), []
        for weights, utility in zip(self.weights.points, self.utility, strict=True):
            picks = self.picks(weights)
            is_short = len(picks) < count and np.delete(clearly, picks).any()
            if is_short or not self.feasible(1)[picks].all():
                found.append(np.inf)
            else:
                edge = np.sort(np.where(clearly, utility, -np.inf))[-count]
                found.append(max(edge - utility[picks].min(initial=np.inf), 0.0))
        return np.array(found)

    def picks(self, weights):
        labels = self.result.top(weights=weights.tolist() if len(self.utility) > 1 else None)
        return np.array([self.rows[label] for label in labels], dtype=int)

    def intervals(self, rows):
        """Whether each interval of these alternatives misses, and its width in multiples of the truth's range."""
        truths = self.case.truth | {each.column: each.truth for each in self.case.limits}
        truths.pop("w" if "w" not in self.case.outputs else None, None)
        return interval_scores(self.summary.loc[rows], {name: truth[rows] for name, truth in truths.items()}, truths)

    @cached_property
    def gain(self):
        """The choice's row of the differences from the baseline, if there is such a comparison."""
        if self.best is None or self.case.arguments.get("baseline", self.best) == self.best:
            return None
        return self.result.differences().rename(self.rows).loc[[self.best]]

    @cached_property
    def spread(self):
        """How far the median alternative is from the best, in utility."""
        leads = self.utility.max(axis=1) - np.median(self.utility, axis=1)
        return float(self.weights.probabilities @ leads) or float(np.ptp(self.utility)) or 1.0


def interval_scores(table, truths, whole):
    misses, widths = [], []
    for name, truth in truths.items():
        low, high = table[f"{name}_low"].to_numpy(), table[f"{name}_high"].to_numpy()
        span = np.ptp(whole[name]) or 1.0
        misses.append((truth < low - 1e-6 * span) | (truth > high + 1e-6 * span))
        widths.append((high - low) / span)
    return np.ravel(misses), np.ravel(widths)


def false_verdicts(chances, is_true, is_false):
    """Of the chances that read as a yes or a no."""
    yes, no = chances >= SURE, chances <= 1 - SURE
    return ((yes & is_false) | (no & is_true)).sum() / (yes | no).sum() if (yes | no).any() else None


def statement(v):
    if v.findings.statement.chance >= SURE:
        return v.weights.probabilities @ (v.shortfalls > v.tolerance + v.rounding)


def advice_to_decide(v):
    if "Next: decide" in str(v.result):
        return v.weights.probabilities @ (v.shortfalls > v.tolerance + v.rounding)


def shortlist(v):
    """That of a search is about the points that it has tried."""
    feasible = v.feasible(0) & np.isin(np.arange(len(v.case.points)), v.labels)
    if v.decision.goal.count == 1 and feasible.any():
        utility = np.where(feasible, v.utility, -np.inf)
        kept = utility[:, v.labels[v.decision.shortlist]].max(axis=1)
        return v.weights.probabilities @ (kept < utility.max(axis=1) - v.rounding)


def choices_interval(v):
    if v.best is not None:
        return v.intervals([v.best])[0].mean()


def other_intervals(v):
    if rows := [label for label in v.labels[v.decision.shortlist[:SHOWN]] if label != v.best]:
        return v.intervals(rows)[0].mean()


def verdicts_on_limits(v, rows=None):
    if v.case.limits:
        rows = v.labels if rows is None else rows
        return false_verdicts(v.summary.p_feasible.loc[rows].to_numpy(), v.feasible(-1)[rows], ~v.feasible(1)[rows])


def choices_verdict(v):
    if v.best is not None:
        return verdicts_on_limits(v, [v.best])


def verdict_on_baseline(v):
    if v.gain is not None:
        lead = v.utility[:, v.best] - v.utility[:, v.case.arguments["baseline"]]
        is_better, chance = lead > v.rounding, v.gain.p_better.item()
        if not 1 - SURE < chance < SURE:
            return v.weights.probabilities @ (is_better != (chance >= SURE))


def gains_interval(v):
    if v.gain is not None:
        truths = {name: truth for name, truth in v.case.truth.items() if name in v.case.outputs}
        gains = {name: truth[[v.best]] - truth[v.case.arguments["baseline"]] for name, truth in truths.items()}
        return interval_scores(v.gain, gains, truths)[0].mean()


def leeway(v):
    """Of the furthest values to which a search says that one parameter of its choice could move."""
    choice = v.decision.problem.params[v.decision.choice]
    moved = [choice | {each.name: value} for each in v.findings.leeways for value in each.within if value != each.value]
    if rows := [v.case.row_of(None, params) for params in moved]:
        loses = v.utility[:, [v.best]] - v.utility[:, rows] > v.tolerance + v.rounding
        return (v.weights.probabilities @ (loses | ~v.feasible(1)[rows])).mean()


def checks(v):
    """Every study here is sound."""
    return 1 - v.result.checks().passed.all()


CLAIMS = {
    "statement": statement,
    "advice to decide": advice_to_decide,
    "shortlist": shortlist,
    "choice's interval": choices_interval,
    "other intervals": other_intervals,
    "verdicts on limits": verdicts_on_limits,
    "choice's verdict": choices_verdict,
    "verdict on baseline": verdict_on_baseline,
    "gain's interval": gains_interval,
    "leeway": leeway,
    "checks": checks,
}
# What true claims may have cost. Losses and tolerances are in multiples of the median alternative's loss.
COSTS = {
    "tolerance": lambda v: v.tolerance / v.spread if v.decision.goal.standard.tolerance is None else None,
    "width": lambda v: None if v.best is None else v.intervals([v.best])[1].mean(),
    "loss": lambda v: v.weights.probabilities @ np.minimum(v.shortfalls / v.spread, 1),
    "runs to stop": lambda v: None if v.case.stop is None else v.summary.n.sum(),
}


def scores(case, result):
    if decision_of(result).snapshot.estimate is None:  # It claims nothing, as when no run has had items.
        return dict.fromkeys(CLAIMS | COSTS)
    verdict = Verdict(case, result)
    return {name: score(verdict) for name, score in (CLAIMS | COSTS).items()}
