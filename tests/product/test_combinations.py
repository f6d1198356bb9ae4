"""Studies of random combinations of all options, which are changed, stored and reloaded.

Each step gives a sound result, or a refusal from the list below that leaves the study as it was.
"""

import random
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from long_studies_support import quick_folder
from scipy import stats

import bayes_rs as brs
from bayes_rs import beliefs, policies, preferences

tmp_path = quick_folder

REFUSALS = [
    "needs? the runs themselves, not their summaries",
    "cannot heed constraints",
    "takes noise to be normal",
    "(OCBA|ExpectedPCS|NormalWishart) (needs|cannot take)",
    "Proportional allocation divides measurements among the attributes",
    "Paired compares runs of the same replication",
    "the study's trials so far have not recorded",
    "needs two outputs of the same run",
    "relative to the baseline, but there is none",
    "cannot both be the baseline and be dropped",
    "would change what the study is about",
    "use Statements",
    "A question needs two alternatives",
    "is known or is itself a statistic",
    "run_cost must cover every alternative",
    "blocks=True cannot go with crn=True",
    "cannot (serve blocks=True|plan blocks)",
]
BELIEFS = [*[None] * 6, beliefs.Pooled(), beliefs.NormalGamma(), beliefs.NormalWishart(), beliefs.Paired()]
POLICIES = [*[None] * 6, policies.Equal(), policies.OCBA(), policies.Shortlist(), policies.Hybrid(20)]
LIMITS = [
    "y <= 6",
    "P(y > 5) <= 0.5",
    "x <= 2",
    "p90(y) <= 9",
    "lost / calls <= 0.3",
    "y <= 1.2 * baseline",
    "y <= 0.001",
]


def simulate(trial):
    x, rng = trial.params["x"], trial.rng
    if trial.seed % 23 == 0:
        raise OSError("no licence")
    y, z = rng.gamma(6, (2 + x) / 6), rng.normal(x, 1)
    return {"y": y, "z": z, "lost": float(rng.poisson(1 + x / 2)), "calls": 10.0 + rng.poisson(3)}


def with_many_values(trial):
    return simulate(trial) | {"y": trial.rng.gamma(6, (2 + trial.params["x"]) / 6, trial.rng.integers(1, 9))}


def some_attributes(pick):
    y = pick(
        [
            "min",
            "min",
            brs.Attribute(worst=9, best=0, unit="min", label="Wait"),
            brs.Attribute("min", log=True),
            brs.Attribute("min", if_failed=12),
            brs.Attribute(curve={0: 1, 4: 0.8, 9: 0}),
            brs.Attribute("min", of=pick(["p90(y)", "cvar80(y)", "sd(y)", "median(y)", "P(y > 4)", "lost / calls"])),
        ]
    )
    return {"y": y} | pick([{}, {"z": "max"}, {"z": "max", "x": brs.Attribute("min", known=True)}])


def some_preferences(pick, names):
    several = [preferences.Statements("y >= z"), preferences.TradeOff(y=1, z=(0.5, 2))] * (len(names) > 1)
    return pick([None, None, preferences.Fixed([1] * len(names)), *several])


def some_arguments(pick):
    alternatives = pick(
        [brs.grid(x=range(4)), brs.grid(x=range(3), w=["a", "b"]), brs.sample({"x": stats.uniform(0, 3)}, 9)]
    )
    attributes, labels = some_attributes(pick), list(alternatives)
    optional = {
        "initial": 3,
        "separate": True,
        "crn": True,
        "instances": range(pick([6, 40])),
        "constraints": [pick(LIMITS)],
        "run_cost": pick([lambda trial: 1 + trial.replication % 2, {label: 1 + i for i, label in enumerate(labels)}]),
        "baseline": pick(labels),
        "select": 2,
        "blocks": True,
    }
    given = {name: value for name, value in optional.items() if pick([True, False, False, False])}
    parts = {"preferences": some_preferences(pick, attributes), "belief": pick(BELIEFS), "policy": pick(POLICIES)}
    return {"alternatives": alternatives, "attributes": attributes, **parts, **given}


def some_change(pick, study, labels):
    summary = {"alternative": labels[:2], "n": 4, "y": 3.0, "y_sd": 1.0, "z": 1.0, "z_sd": 1.0, "block": 1}
    return pick(
        [
            lambda: setattr(study, "constraints", [pick(LIMITS)]),
            lambda: setattr(study, "constraints", None),
            lambda: setattr(study, "baseline", pick([None, *labels])),
            lambda: setattr(study, "preferences", some_preferences(pick, study.attributes)),
            lambda: setattr(study, "attributes", study.attributes | {"y": some_attributes(pick)["y"]}),
            lambda: study.extend({"new": {"x": 1.5, "w": "a"} if "w=" in labels[0] else {"x": 1.5}}),
            lambda: study.drop(pick(labels)),
            lambda: study.retract(study.observations.trial[:2].tolist(), "a slip"),
            lambda: study.prefer(*study.question()),
            lambda: study.add_summary(pd.DataFrame(summary)),
            lambda: [study.fail(trial, "lost") for trial in study.ask_batch(2)],
        ]
    )


def unless_refused(step):
    """Whether `step` was taken."""
    try:
        step()
    except ValueError as error:
        if not any(re.search(refusal, str(error)) for refusal in REFUSALS):
            raise
        return False
    return True


def assert_sound(result):
    summary, text = result.summary(), str(result)
    figures = summary.drop(columns=summary.filter(like="_observed").columns)
    assert np.isfinite(figures.to_numpy(float)).all()
    assert not re.search(r"\b(nan|inf)\b", text), text
    assert 0 <= result.pcs() <= result.pcs(0.1) <= 1
    assert summary.p_best.sum() <= 1 + 1e-9
    assert result.top()[:1] == [label for label in [result.best()] if label is not None]
    assert len(result.checks()) == 5


def condition(study):
    """An alternative that was just added may leave the study without a result, but never without a state."""
    return repr((study, study.attributes, study.constraints, study.baseline, study.preferences, study.state.mu.values))


def exercise(seed, path):
    pick = random.Random(seed).choice
    arguments, model, made = some_arguments(pick), pick([simulate, simulate, simulate, with_many_values]), []
    if not unless_refused(lambda: made.append(brs.Study(**arguments, seed=seed, path=path))):
        return False
    study, labels = made[0], list(arguments["alternatives"])

    def run(more):
        stop = pick([None, brs.stop.Confidence(0.9, 0.3)])
        batch = pick([12 if "blocks" in arguments else None, 4])
        assert_sound(study.run(model, more, stop=stop, batch=batch, on_error="skip"))

    budget = 7 * len(labels) * (3 if "separate" in arguments else 1)
    if not unless_refused(lambda: run(budget)):
        return False
    for _ in range(2):
        before = condition(study)
        if not unless_refused(some_change(pick, study, labels)):
            assert condition(study) == before
    if not unless_refused(lambda: run(budget + 30)):
        return False
    reloaded = brs.load(path, run_cost=cost if callable(cost := arguments.get("run_cost")) else None)
    pd.testing.assert_frame_equal(reloaded.result().summary(), study.result().summary())
    return True


@pytest.mark.parametrize("group", range(3))
@pytest.mark.slow
def test_random_studies_are_sound_or_refused(group, tmp_path):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        finished = [exercise(seed, tmp_path / f"{seed}.db") for seed in range(10 * group, 10 * group + 10)]
    assert sum(finished) >= 3
