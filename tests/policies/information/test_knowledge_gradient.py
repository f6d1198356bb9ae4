import numpy as np
import pandas as pd
import pytest
from helpers import identity, normal_simulator, random_samples, study_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayes_rs as brs
from bayes_rs.beliefs import NormalGamma, NormalWishart
from bayes_rs.policies import Equal, KnowledgeGradient, Policy
from bayes_rs.policies._information.normal_loss import log_loss
from bayes_rs.preferences import Discrete

WEIGHTS, PROBABILITIES = np.array([[2.0, 0.0], [0.6, 0.8], [0.1, 0.9]]), np.array([0.2, 0.5, 0.3])
PREFERENCES = Discrete(WEIGHTS, PROBABILITIES)


def equation_5(samples, covariance):
    utility = np.array([sample.mean(axis=0) for sample in samples]) @ WEIGHTS.T
    factors = []
    for i, sample in enumerate(samples):
        n = len(sample)
        sd = np.sqrt(np.einsum("lj,jk,lk->l", WEIGHTS, covariance(sample), WEIGHTS) / (n * (n + 1)))
        z = -np.abs(utility[i] - np.delete(utility, i, axis=0).max(axis=0)) / np.where(sd > 0, sd, 1)
        factors.append(PROBABILITIES @ (sd * (z * stats.norm.cdf(z) + stats.norm.pdf(z))))
    return factors


def estimated(sample):
    return np.cov(sample.T) * (len(sample) - 1) / (len(sample) - 3)


@given(st.integers(0, 10**6))
def test_factors_equal_equation_5(seed):
    samples = random_samples(seed)
    for belief, covariance in [
        (NormalGamma(variance=[1, 4]), lambda sample: np.diag([1, 4])),
        (NormalGamma(), lambda sample: np.diag(estimated(sample).diagonal())),
        (NormalWishart(), estimated),
    ]:
        scores = study_of(samples, PREFERENCES, belief=belief).scores()
        np.testing.assert_allclose(scores, equation_5(samples, covariance), rtol=1e-7, atol=1e-200)


def test_factors_of_single_attributes_equal_equation_5():
    samples = random_samples(5)
    scores = study_of(samples, PREFERENCES, belief=NormalGamma(), separate=True).scores()
    for j, name in enumerate("ab"):
        expected = equation_5(samples, lambda sample, j=j: estimated(sample) * np.diag(np.eye(2)[j]))
        np.testing.assert_allclose(scores.sel(attribute=name), expected, rtol=1e-7)


def test_factors_equal_a_monte_carlo_evaluation_of_their_definition():
    rng = np.random.default_rng(0)
    samples = [0.3 * rng.standard_normal((5, 2)) for _ in range(3)]
    scores = study_of(samples, PREFERENCES, belief=NormalGamma(variance=1)).scores().values
    means = np.array([sample.mean(axis=0) for sample in samples])
    for i in range(3):
        outcome = rng.normal(rng.normal(means[i], 5**-0.5, (400_000, 2)), 1)
        after = np.tile(means, (len(outcome), 1, 1))
        after[:, i] = (5 * means[i] + outcome) / 6
        gains = ((after @ WEIGHTS.T).max(axis=1) - (means @ WEIGHTS.T).max(axis=0)) @ PROBABILITIES
        assert scores[i] == pytest.approx(gains.mean(), abs=4 * stats.sem(gains))


@pytest.mark.parametrize("z", [0, 1, 8, 29.9, 30.1, 100, 1e4])
def test_the_loss_function_holds_far_into_the_tail(z):
    scale = max(z, 1)
    integral, _ = integrate.quad(lambda t: t * np.exp(-t * z / scale - (t / scale) ** 2 / 2), 0, np.inf)
    assert log_loss(float(z)) == pytest.approx(stats.norm.logpdf(z) + np.log(integral / scale**2), abs=1e-7)


def test_factors_that_underflow_are_still_told_apart():
    study = study_of(
        [np.full(n, mean) for n, mean in [(9, -900.0), (9, 0.0), (5, -100.0)]], belief=NormalGamma(variance=1)
    )
    assert not study.scores().any()
    assert study.ask().alternative == 2


@pytest.mark.parametrize("attributes", [identity(3), dict.fromkeys("abc", "min")])
@pytest.mark.parametrize("separate", [False, True])
def test_the_pruned_search_chooses_the_highest_factor(attributes, separate):
    simulate = normal_simulator(np.random.default_rng(0).standard_normal((150, 3)))
    study, looked_at = (brs.Study(range(150), attributes, separate=separate, seed=1) for _ in range(2))
    for each in (study, looked_at):
        each.run(simulate, 750 * (3 if separate else 1))
    for _ in range(150):
        looked_at._state.view.memo.clear()
        scores, trial = looked_at.scores(), study.ask()
        own = scores.sel(alternative=trial.alternative, **({"attribute": trial.attributes[0]} if separate else {}))
        assert own == scores.max()
        values = simulate(trial)
        study.tell(trial, values)
        looked_at.tell(looked_at.ask(), values)


def test_a_batch_spreads_over_the_contenders():
    study = study_of([np.full(5, mean) for mean in (0, 0.1, 0.05, -9.0)], belief=NormalGamma(variance=1))
    counts = np.bincount([trial.alternative for trial in study.ask_batch(30)], minlength=4)
    assert counts.max() < counts.sum() / 2
    assert (counts > 0).tolist() == [True, True, True, False]


def two_constant_leaders(trial):
    return 0.0 if trial.alternative < 2 else trial.rng.normal(-2)


@pytest.mark.parametrize("run_cost", [None, dict(enumerate([1, 1, 2, 2, 2]))])
def test_a_tie_between_the_leaders_does_not_keep_a_study_from_ruling_out_the_rest(run_cost):
    for seed in range(8):
        study = brs.Study(range(5), {"a": "max"}, run_cost=run_cost, seed=seed)
        result = study.run(two_constant_leaders, 1000, stop=brs.stop.Confidence(0.95, 0.1))
        assert result.stop_reason == "confidence"


@pytest.mark.parametrize(("belief", "cost", "runs"), [(None, 1, 10), (None, 1000, 5), (NormalGamma(), 1, 5)])
def test_a_hopeless_alternative_gets_the_root_of_the_average_unless_it_is_costly_or_the_belief_is_the_papers(
    belief, cost, runs
):
    study = brs.Study(range(3), {"a": "max"}, belief=belief, initial=5, run_cost={0: 1, 1: 1, 2: cost}, seed=0)
    study.run(lambda trial: trial.rng.normal(-100 * (trial.alternative == 2)), 320)
    assert study.state.n.sel(alternative=2).item() == runs


def test_a_noiseless_attribute_is_not_measured_again():
    study = brs.Study(range(3), identity(2), separate=True, seed=1)
    study.run(lambda t: t.rng.normal() if t.attributes == ("a",) else 2.0 + t.alternative / 10, 100)
    assert (study.state.n.sel(attribute="b") == 5).all()


def test_losses_agree_with_the_reference_table():
    table = brs.compare(
        brs.problems.standard_normal(), [KnowledgeGradient(), Equal()], [200], repeats=150, seed=0, workers=1
    )
    assert (abs(table.loss.squeeze() - [0.033, 0.089]) < 3.5 * table.loss_se.squeeze()).all()


def test_equal_evens_out_what_is_there():
    study = study_of(random_samples(0, 3, 1), policy=Equal())
    assert study.run(normal_simulator([0, 1, 2]), 60).summary().n.tolist() == [20, 20, 20]
    np.testing.assert_allclose(study.scores(), 1 / 3)


def test_a_policy_of_ones_own_sees_the_state_and_the_weights():
    class Greedy(Policy):
        def scores(self, view):
            utility = (view.state.utility * view.weights).sum("attribute")
            return utility.weighted(utility.probability).mean("point")[::-1] - 100 * view.state.pending

    study = study_of([np.full((5, 2), mean) for mean in (2.0, 4.0, 3.0)], policy=Greedy())
    assert [trial.alternative for trial in study.ask_batch(3)] == [1, 2, 0]


@pytest.mark.parametrize("scores", [[1, 2], [1, np.nan, 3]])
def test_bad_scores_of_ones_own_are_refused(scores):
    class Broken(Policy):
        def scores(self, view):
            return scores

    with pytest.raises(ValueError, match=r"Broken\.scores must return numbers"):
        study_of(random_samples(0, 3), policy=Broken()).ask()


@pytest.mark.parametrize("separate", [False, True])
def test_among_very_many_a_plan_of_several_trials_is_that_of_choosing_them_one_by_one(separate):
    class OneByOne(KnowledgeGradient):
        def scores(self, view):
            return super().scores(view)

    rng, count, plans = np.random.default_rng(0), 12_000, []
    runs = pd.DataFrame({"alternative": np.tile(range(count), 5)} | {name: rng.normal(size=5 * count) for name in "ab"})
    runs.loc[runs.alternative < 2, ["a", "b"]] += 2
    for policy in (KnowledgeGradient(), OneByOne()):
        belief = NormalGamma(variance=1)
        study = brs.Study(range(count), identity(2), PREFERENCES, belief=belief, policy=policy, separate=separate)
        study.add(runs)
        plans.append([(trial.alternative, trial.attributes) for trial in study.ask_batch(12)])
    assert plans[0] == plans[1]
    assert len(set(plans[0])) < 12
