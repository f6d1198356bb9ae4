"""Everything that a user can combine. To add an option, write a function of the case and name it in `OPTIONS`."""

from copy import deepcopy
from functools import partial

import numpy as np
from scipy import stats

import bayes_rs as brs

from .case import VALUES, Case, Forecast, Limit

# What a user would not mind, as a share of the median alternative's distance from the best.
TOLERANCE = 0.3
# The levels that a block may have.
LEVELS = 15


def leave(case):
    """The default of an option."""


def set_argument(case, **arguments):
    case.arguments |= arguments


def grid(case):
    case.arguments["alternatives"] = {i: case.params(i) for i in range(len(case.points))}


def labels(case):
    case.arguments["alternatives"] = case.rng.permutation(len(case.points)).tolist()


def space(case):
    case.levels = {name: np.unique(values).tolist() for name, values in zip("abc", case.points.T, strict=False)}


def lists(case):
    """The values of one run are alike, as the callers of one day are. Some runs have none."""
    ranks = case.outputs["y"].mean(axis=0).argsort().argsort()
    order = np.argsort(ranks + case.rng.normal(0, VALUES / 3, VALUES))
    runs = np.split(order, np.sort(case.rng.integers(VALUES, size=VALUES // 5)))
    case.runs = [runs[i] for i in case.rng.permutation(len(runs))]


def instances(case):
    count = int(case.rng.choice([20, 200]))
    kept = np.arange(count) if case.runs is None else np.concatenate(case.runs[:count])
    case.outputs = {name: table[:, kept] for name, table in case.outputs.items()}
    if case.runs is not None:
        case.runs = np.split(np.arange(len(kept)), np.cumsum([len(run) for run in case.runs[: count - 1]]))
    case.arguments["instances"] = range(count)


def blocks(case, favour=0.0):
    """Their levels differ by none, half or twice the median alternative's noise."""
    size, scores = case.rng.choice([0.0, 0.5, 2.0]), stats.norm.ppf((np.arange(LEVELS) + 0.5) / LEVELS)
    case.shifts = {name: size * np.median(table.std(axis=1)) * scores for name, table in case.outputs.items()}
    case.arguments["blocks"], case.batch, case.favour = True, int(case.rng.choice([10, 20])), favour


def mean_of(table):
    return table.mean(axis=1)


def percentile_of(table, level):
    return np.percentile(table, level, axis=1, method="hazen")


def tail_mean_of(table):
    start = np.quantile(table, 0.8, axis=1, method="inverted_cdf")
    return start + mean_of(np.maximum(table - start[:, None], 0)) / 0.2


def statistic(case, of, truth):
    case.truth["y"] = truth(case.outputs["y"])
    case.arguments["attributes"] = {"y": brs.Attribute("min", of=of)}


def share(case):
    line = float(np.quantile(case.outputs["y"], 0.5))
    statistic(case, f"P(y > {line!r})", lambda _: case.over_blocks("y", lambda table: mean_of(table > line)))


def ratio(case):
    """Some alternatives have no items in most runs."""
    y = case.outputs["y"]
    items = case.rng.poisson(case.rng.choice([0.3, 1, 5], (len(y), 1)), y.shape) + (np.arange(y.shape[1]) == 0)
    case.outputs |= {"total": y * items, "items": 1.0 * items}
    statistic(case, "total / items", lambda _: mean_of(y * items) / mean_of(items))


def curve(case):
    low, high = np.quantile(case.outputs["y"], [0.2, 0.8])
    high += 1e-3  # The two may be equal.
    case.truth["y"] = case.over_blocks("y", lambda table: mean_of(np.interp(table, [low, high], [1, 0])))
    case.arguments["attributes"] = {"y": brs.Attribute(curve={low: 1, high: 0})}


def second_attribute(case, preferences, pinned):
    """It is another output, or a price that is known."""
    case.truth["w"], known = mean_of(case.outputs["z"]), None
    if case.rng.random() < 0.5:
        case.outputs["w"] = case.outputs["z"]
        case.shifts |= {"w": case.shifts["z"]} if case.shifts else {}
    else:
        case.truth["w"] = case.points[:, 0] + case.rng.uniform(0, 0.1, len(case.points))
        known = dict(enumerate(case.truth["w"].tolist()))
        known = (lambda params: case.truth["w"][case.row_of(None, params)]) if case.is_search else known
    attributes = case.arguments["attributes"] | {"w": brs.Attribute("min", known=known)}
    for name, given in attributes.items():
        if pinned and not given.curve:
            best = case.truth[name].min()
            ends = {"worst": best + (np.ptp(case.truth[name]) or 1), "best": best}
            attributes[name] = brs.Attribute(**ends, of=given.of, known=given.known)
    case.arguments |= {"attributes": attributes, "preferences": preferences}


def baseline(case):
    """It is one of the better half."""
    order = np.argsort(case.truth["y"] * (-1 if case.arguments["attributes"]["y"].curve else 1))
    case.arguments["baseline"] = int(case.rng.choice(order[: (len(order) + 1) // 2]))


def limit(case, column, truth, relative=False):
    """Between a third and two thirds of the alternatives meet it."""
    values = truth(case.outputs["z"])
    tolerance = case.rng.choice([0, 0.02]) * np.ptp(values)
    bound = float(np.quantile(values, case.rng.uniform(1 / 3, 2 / 3)) + 1e-3 * np.ptp(values) + 1e-6)
    text = f"{column} <= {bound!r}"
    if relative:
        slack = bound - values[case.arguments["baseline"]]
        text = f"{column} <= baseline {'+-'[int(slack < 0)]} {abs(slack):.17g}"
    case.limits = [Limit(values, bound, tolerance, column)]
    case.arguments["constraints"] = [brs.Constraint(text, tolerance)]


def limit_on_a_share(case):
    z = case.outputs["z"]
    line = float(np.quantile(z, 0.7))
    line = line if line < z.max() else float(z.min())
    shares = case.over_blocks("z", lambda table: mean_of(table > line))
    limit(case, f"P(z > {line!r})".replace(".0)", ")"), lambda _: shares.clip(max=0.99))


def guess(case, spoil):
    """A cheap model of "y" that has its order roughly right, but not its level or its scale."""
    truth = case.truth["y"]
    cheap = truth.mean() * 1.2 + 0.7 * (truth - truth.mean()) + 0.2 * truth.std() * case.rng.normal(size=len(truth))
    if curve := case.arguments["attributes"]["y"].curve:
        cheap = np.interp(cheap, [0, 1], list(curve)[::-1])
    cheap = spoil(cheap, case.rng)
    of_a_point = {"guess": lambda params: {"y": cheap[case.row_of(None, params)]}}
    case.arguments |= of_a_point if case.is_search else {"guess": {i: {"y": each} for i, each in enumerate(cheap)}}


def confidently_wrong(cheap, rng):
    return rng.permutation(cheap)[:, None] + [-1e-6, 1e-6]


def budget(case, runs):
    case.budget = runs


def tolerance_of(case):
    """It is in utility, in which each of several attributes spans about 1."""
    y = case.truth["y"] * (-1 if case.arguments["attributes"]["y"].curve else 1)
    lead = (np.median(y) - y.min()) or np.ptp(y) or 1.0
    return TOLERANCE * (0.3 if len(case.truth) > 1 else lead)


def stop_on(case, rule):
    case.budget, case.stop = 600, rule(tolerance_of(case))


def ask_for_a_forecast(case, share):
    case.forecast_at = int(share * case.budget)


def run(case):
    go_on = partial(case.study().run, case.simulate, batch=case.batch, progress=False)
    if case.forecast_at is not None:
        case.forecast = forecast_after(case, go_on)
    return go_on(case.budget, stop=case.stop)


def forecast_after(case, go_on):
    """Of the rest of the budget. It is made as soon after `forecast_at` runs as the first stage allows."""
    tolerance = tolerance_of(case) * case.rng.choice([0.3, 1, 3])
    for runs in range(max(case.forecast_at // 20, 1) * 20, case.budget, 20):
        result = go_on(runs)
        try:
            table = case.made.forecast(case.budget - runs, tolerance=tolerance)
        except ValueError as error:
            if "first stage" not in str(error) and "too few" not in str(error):
                raise
        else:
            copy, rule = deepcopy(case.made), brs.stop.Confidence(0.95, tolerance)
            ended = copy.run(case.simulate, case.budget, stop=rule, batch=case.batch, progress=False)
            return Forecast(result, table.iloc[0], tolerance, ended.stop_reason == "confidence")
    return None


def add_rows(case):
    study = case.study()
    study.add(case.equal_runs())
    return study.result()


def add_summaries(case):
    study, keys = case.study(), [*(case.levels or ["alternative"]), *["block"] * bool(case.shifts)]
    groups = case.equal_runs().groupby(keys)[list(case.outputs)]
    study.add_summary(groups.mean().join(groups.std().add_suffix("_sd")).assign(n=groups.size()).reset_index())
    return study.result()


KNOWN, UNKNOWN = brs.preferences.Fixed([0.6, 0.4]), brs.preferences.Dirichlet([3, 3])
# In the order in which they are applied. A choice is drawn in proportion to its number. The last gives the result.
OPTIONS = {
    "alternatives": {
        "3": (1, lambda case: case.lay_out(3)),
        "8": (2, lambda case: case.lay_out(8)),
        "25": (2, lambda case: case.lay_out(5, 5)),
        "64": (2, lambda case: case.lay_out(4, 4, 4)),
        "324": (1, lambda case: case.lay_out(9, 6, 6)),
        "1,600": (2, lambda case: case.lay_out(40, 40)),
        "2,744": (2, lambda case: case.lay_out(14, 14, 14)),
    },
    "given as": {"grid": (2, grid), "labels": (1, labels), "space": (1, space)},
    "values": {"one": (5, leave), "lists": (1, lists)},
    "seeds": {
        "separate": (3, leave),
        "shared": (3, partial(set_argument, crn=True)),
        "instances": (1, instances),
        "blocks": (1, blocks),
        "blocks with favour": (1, partial(blocks, favour=0.5)),
    },
    "statistic": {
        "mean": (10, partial(statistic, of=None, truth=mean_of)),
        "p90": (1, partial(statistic, of="p90(y)", truth=partial(percentile_of, level=90))),
        "median": (1, partial(statistic, of="median(y)", truth=partial(percentile_of, level=50))),
        "cvar80": (1, partial(statistic, of="cvar80(y)", truth=tail_mean_of)),
        "sd": (1, partial(statistic, of="sd(y)", truth=lambda table: table.std(axis=1, ddof=1))),
        "share": (1, share),
        "ratio": (1, ratio),
        "curve": (1, curve),
    },
    "weights": {
        "one attribute": (6, leave),
        "known": (1, partial(second_attribute, preferences=KNOWN, pinned=True)),
        "unknown": (1, partial(second_attribute, preferences=UNKNOWN, pinned=True)),
        "known, automatic ranges": (1, partial(second_attribute, preferences=KNOWN, pinned=False)),
        "unknown, automatic ranges": (1, partial(second_attribute, preferences=UNKNOWN, pinned=False)),
    },
    "baseline": {"none": (2, leave), "given": (1, baseline)},
    "limit": {
        "none": (8, leave),
        "mean": (1, partial(limit, column="z", truth=mean_of)),
        "share": (1, limit_on_a_share),
        "percentile": (1, partial(limit, column="p90(z)", truth=partial(percentile_of, level=90))),
        "relative": (3, partial(limit, column="z", truth=mean_of, relative=True)),
    },
    "guess": {
        "none": (8, leave),
        "good": (2, partial(guess, spoil=lambda cheap, rng: cheap)),
        "shuffled": (1, partial(guess, spoil=lambda cheap, rng: rng.permutation(cheap))),
        "reversed": (1, partial(guess, spoil=lambda cheap, rng: 2 * cheap.mean() - cheap)),
        "confidently wrong": (1, partial(guess, spoil=confidently_wrong)),
    },
    "select": {"1": (5, leave), "2": (1, partial(set_argument, select=2))},
    "end": {
        "60 runs": (4, partial(budget, runs=60)),
        "300 runs": (4, partial(budget, runs=300)),
        "confidence": (2, partial(stop_on, rule=partial(brs.stop.Confidence, 0.95))),
        "expected loss": (1, partial(stop_on, rule=lambda tolerance: brs.stop.ExpectedLoss(tolerance / 20))),
    },
    "forecast": {
        "none": (6, leave),
        "from a pilot": (1, partial(ask_for_a_forecast, share=0)),
        "halfway": (1, partial(ask_for_a_forecast, share=0.5)),
    },
    "runs": {"chosen": (5, run), "rows": (1, add_rows), "summaries": (3, add_summaries)},
}
# For a choice, what it needs of other options, because the product refuses the rest or they would mean nothing.
BUDGETS = {"end": ["60 runs", "300 runs"]}
BLOCKS = ["blocks", "blocks with favour"]
NEEDS = {
    # Favour would change the truth of all but a mean.
    ("seeds", "blocks with favour"): {"statistic": ["mean", "ratio"], "limit": ["none", "mean", "relative"]},
    ("alternatives", "1,600"): {"given as": ["space"]},
    ("alternatives", "2,744"): {"given as": ["space"]},
    ("limit", "relative"): {"baseline": ["given"]},
    ("statistic", "ratio"): {"values": ["one"]},
    ("forecast", "from a pilot"): BUDGETS | {"runs": ["chosen"]},
    ("forecast", "halfway"): BUDGETS | {"runs": ["chosen"]},
    ("runs", "rows"): BUDGETS | {"seeds": ["separate", "shared", *BLOCKS]},
    ("runs", "summaries"): BUDGETS
    | {
        "seeds": ["separate", *BLOCKS],
        "values": ["one"],
        "statistic": ["mean"],
        "limit": ["none", "mean", "relative"],
    },
}


def draw_choices(rng, fixed):
    """A choice for each option. `fixed` has those that are not left to chance."""
    for _ in range(10_000):
        choices = {}
        for option, offered in OPTIONS.items():
            odds = np.array([number for number, _ in offered.values()])
            choices[option] = fixed.get(option, str(rng.choice(list(offered), p=odds / odds.sum())))
        needs = [NEEDS.get(chosen, {}) for chosen in choices.items()]
        if all(choices[option] in allowed for each in needs for option, allowed in each.items()):
            return choices
    raise ValueError(f"No study has all of {fixed}; leave one of them out.")


def study_with(choices, simulator, rng):
    """The case, and its result."""
    case = Case(rng, simulator)
    for option, offered in OPTIONS.items():
        result = offered[choices[option]][1](case)
    return case, result
