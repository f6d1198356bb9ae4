"""Every belief with every policy gives a sound result, or is refused at once with a reason."""

import numpy as np
import pytest

import bayes_rs as brs
from bayes_rs import beliefs, policies


def normal_model(data):
    import pymc as pm

    with pm.Model(coords={dim: data[dim].values for dim in ("alternative", "attribute")}) as model:
        mu = pm.Normal("mu", 0, 20, dims=("alternative", "attribute"))
        row, column = np.nonzero(~np.isnan(data.value.values))
        pm.Normal("y", mu[data.alternative_index.values[row], column], 1, observed=data.value.values[row, column])
    return model


BELIEFS = {
    "NormalGamma": beliefs.NormalGamma(),
    "NormalWishart": beliefs.NormalWishart(),
    "Paired": beliefs.Paired(),
    "Pooled": beliefs.Pooled(),
    "GaussianProcess": beliefs.GaussianProcess(),
    "LinearTrend": beliefs.LinearTrend((0, 1), 2),
    "Categorical": beliefs.Categorical(range(12), {-1: 0.25, 0: 0.5, 1: 0.25}),
    "Hierarchical": beliefs.Hierarchical(),
    "PyMC": beliefs.PyMC(normal_model),
}
ARGUMENTS = {"OCBAm": [1], "Hybrid": [6], "KN": [0.1]}
POLICIES = [name for name in policies.__all__ if name not in ("Policy", "View")]
MODES = {"whole": {}, "separate": {"separate": True}, "shared seeds": {"crn": True}}
WHOLE_TRIALS = ("KN", "MOCBA", "MOCBAp", "OCBA", "OCBAa", "OCBAm")
MCMC = ("Hierarchical", "PyMC")


def simulate(trial):
    errors = trial.rng.choice([-1, 0, 0, 1], (3, 2))[trial.alternative]
    return dict(zip("ab", np.array([(2, 3), (9, 10), (4, 1)][trial.alternative]) + errors, strict=True))


def is_ruled_out(belief, policy, mode):
    """All other pairings must run."""
    separate, shared = mode == "separate", mode == "shared seeds"
    ties_together = belief == "GaussianProcess" or (shared and belief not in ("Categorical", "LinearTrend"))
    return (
        (belief == "Paired" and not shared)
        or (belief in ("NormalWishart", "LinearTrend") and separate)
        or (policy in WHOLE_TRIALS and (separate or belief == "LinearTrend"))
        or (policy == "TrendOCBA" and belief != "LinearTrend")
        or (policy == "Proportional" and not separate)
        or (policy == "Hybrid" and not separate)
        or (policy in ("ExpectedPCS", "Hybrid") and ties_together)
    )


def make(belief, policy, mode):
    # KN refuses ranges that move, and its own first stage is larger than these budgets.
    attribute, initial = (brs.Attribute(worst=0, best=1), 5) if policy == "KN" else ("max", None)
    policy = getattr(policies, policy)(*ARGUMENTS.get(policy, []))
    alternatives, weights = {i: {"x": i} for i in range(3)}, brs.preferences.Fixed([0.6, 0.4])
    try:
        parts = {"belief": belief, "policy": policy, "initial": initial}
        return brs.Study(alternatives, dict.fromkeys("ab", attribute), weights, **parts, seed=1, **MODES[mode])
    except ValueError as error:
        reason = str(error)
    assert any(name in reason for name in [*BELIEFS, *POLICIES]), reason
    assert "use " in reason.lower(), reason
    return None


def test_every_belief_is_paired():
    assert set(BELIEFS) == set(beliefs.__all__) - {"Belief", "Posterior"}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("belief", [name for name in BELIEFS if name not in MCMC])
@pytest.mark.slow
def test_a_pairing_runs_or_is_refused(belief, policy, mode):
    study = make(BELIEFS[belief], policy, mode)
    assert (study is None) == is_ruled_out(belief, policy, mode)
    if study:
        result = study.run(simulate, 39, batch=3)
        summary = result.summary()
        assert summary.n.sum() == 39 or (policy, result.stop_reason) == ("KN", "policy")
        assert summary.utility.idxmax() == result.best() == 1
        assert np.isfinite(summary.to_numpy(float)).all()
        assert np.isfinite(study.scores()).all()


def test_every_policy_can_follow_a_sampled_posterior(monkeypatch):
    """Both PyMC beliefs have that kind of posterior, and this one compiles sooner."""
    belief = "PyMC"
    first = make(BELIEFS[belief], "Equal", "whole")
    assert first.run(simulate, 15).best() == 1
    # The fit is the same for every policy, and too slow to repeat.
    posterior = first._state.inference.complete()
    monkeypatch.setattr(type(BELIEFS[belief]), "fit_posterior", lambda *_: posterior)
    for policy in POLICIES:
        study = make(BELIEFS[belief], policy, "whole")
        assert (study is None) == is_ruled_out(belief, policy, "whole")
        if study:
            study.add(first.observations)
            assert np.isfinite(study.scores()).all()
            assert len(study.ask_batch(3)) == 3
