import numpy as np
import pytest
from helpers import identity, normal_simulator, random_samples, study_of, with_moments
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayes_rs as brs
from bayes_rs.beliefs import NormalGamma
from bayes_rs.policies import MOCBA, OCBA, MOCBAp, OCBAa, OCBAm, Shortlist
from bayes_rs.policies._objectives import likeliest_dominators
from bayes_rs.preferences import Fixed, Statements

Phi = stats.norm.cdf
THREE = [with_moments(10, 2), with_moments(8, 2), with_moments(6, 4)]


def normalised(ratios):
    return np.divide(ratios, sum(ratios))


def at_means(means, policy, preferences=None, variance=1):
    samples = [np.tile(mean, (5, 1)) for mean in means]
    return study_of(samples, preferences, policy=policy, belief=NormalGamma(variance=variance))


def test_ocba_by_hand():
    # (2/2)² and (4/4)² for the others, and 2 sqrt(1/4 + 1/16) for the best.
    study = study_of(THREE, policy=OCBA())
    np.testing.assert_allclose(study.scores(), normalised([2 * np.sqrt(5 / 16), 1, 1]))
    assert OCBA().pcs_bound(study.result()) == pytest.approx(1 - Phi(-2 / np.sqrt(8 / 6)) - Phi(-4 / np.sqrt(20 / 6)))


def test_ocbam_by_hand():
    # The threshold is 8 - 2 * 2 / (2 + 4).
    gaps, sds = np.array([8 / 3, 2 / 3, 4 / 3]), np.array([2, 2, 4])
    study = study_of(THREE, policy=OCBAm(2))
    np.testing.assert_allclose(study.scores(), normalised((sds / gaps) ** 2))
    assert OCBAm(2).pcs_bound(study.result()) == pytest.approx(Phi(gaps * np.sqrt(6) / sds).prod())


def test_ocbaa_by_hand():
    # At the weights (0.5, 0.5) and (1, 0) the second has the highest worst case, 4; the others' best are 3 and 6.
    study = at_means([(1, 5), (5, 3), (6, 0)], OCBAa(), Statements("a >= b"))
    first, third = 0.5 / 1**2, 1 / 2**2
    np.testing.assert_allclose(study.scores(), normalised([first, np.sqrt(0.5 * (first**2 / 0.5 + third**2)), third]))
    assert OCBAa().pcs_bound(study.result()) == pytest.approx(1 - Phi(-1 / np.sqrt(1 / 5)) - Phi(-2 / np.sqrt(1.5 / 5)))


def test_mocba_by_hand():
    # The first dominates the second by 1 at least, and trails the third by 2: both are in S_A, and it in S_B.
    study = at_means([(4, 4), (3, 1), (-1, 6)], MOCBA())
    np.testing.assert_allclose(study.scores(), normalised([np.hypot(1, 1 / 4), 1, 1 / 4]))
    error = np.sqrt(2 / 5)
    expected = 1 - 2 * Phi(-1 / error) - 2 * (Phi(-3 / error) + Phi(-2 / error))
    assert MOCBA().pcs_bound(study.result()) == pytest.approx(expected)


@pytest.mark.parametrize("belief", [None, NormalGamma()])
@given(seed=st.integers(0, 10**6))
def test_mocbap_is_mocba_on_the_realised_utilities_at_the_extreme_weights(belief, seed):
    samples = random_samples(seed, 6)
    ours = study_of(samples, Statements("1.5 <= a / b <= 4"), policy=MOCBAp(), belief=belief)
    utilities = [sample @ np.array([[0.6, 0.8], [0.4, 0.2]]) for sample in samples]
    np.testing.assert_allclose(ours.scores(), study_of(utilities, policy=MOCBA()).scores(), atol=1e-9)
    np.testing.assert_allclose(study_of(samples, policy=MOCBAp()).scores(), study_of(samples, policy=MOCBA()).scores())


def test_with_fixed_weights_mocbap_and_ocbaa_are_ocba():
    means = [(3, 1), (1, 1), (0, 2.5), (2, 0)]
    expected = at_means(means, OCBA(), Fixed([2, 1])).scores()
    for policy in (MOCBAp(), OCBAa()):
        np.testing.assert_allclose(at_means(means, policy, Fixed([2, 1])).scores(), expected)


@given(st.integers(0, 10**6), st.integers(2, 40), st.integers(1, 5))
def test_likeliest_dominators_equal_a_search_of_all_pairs(seed, count, size):
    rng = np.random.default_rng(seed)
    mean, variance = rng.standard_normal((count, size)), rng.lognormal(-1, 1, (count, size))
    z = (mean - mean[:, None]) / np.sqrt(variance + variance[:, None])
    z[range(count), range(count)] = -np.inf
    rivals, objectives, _ = likeliest_dominators(mean, variance, 0.0)
    np.testing.assert_array_equal(rivals, z.min(axis=2).argmax(axis=1))
    np.testing.assert_array_equal(objectives, z[range(count), rivals].argmin(axis=1))


def test_an_increment_follows_one_set_of_shares_up_to_the_cap():
    trials = study_of(THREE, policy=OCBA(increment=300)).ask_batch(300)
    counts = np.bincount([trial.alternative for trial in trials]) + 6
    np.testing.assert_allclose(counts, 318 * normalised([np.sqrt(5) / 2, 1, 1]), atol=1)
    capped = study_of(THREE, policy=OCBA(increment=300, cap=40))
    capped.ask()
    assert np.bincount(capped._record.plan).tolist() == [39, 40, 40]


@pytest.mark.parametrize(
    "policy", [OCBA(increment=7), OCBAm(2), OCBAa(), MOCBA(increment=9, cap=2), MOCBAp(), Shortlist()], ids=repr
)
@pytest.mark.parametrize(
    ("means", "sd"),
    [
        ([(2, 2)] * 4, 0),
        ([(2, 2), (2, 2), (3, 0), (0, 3)], 0),
        ([(2, 2), (3, 3), (4, 4), (5, 5)], 0),
        ([(2, 2)] * 4, 1),
    ],
)
def test_ties_and_zero_variances_spend_the_budget_exactly(policy, means, sd):
    study = brs.Study(range(4), identity(2), Fixed([1, 1]), policy=policy, seed=1)
    result = study.run(normal_simulator(means, sd), 53)
    assert len(study.observations) == 53
    assert (study.scores() >= 0).all()
    assert study.scores().sum() == pytest.approx(1)
    assert isinstance(policy, Shortlist) or 0 <= policy.pcs_bound(result) <= 1


def test_an_empty_set_of_dominated_designs_still_gives_shares():
    np.testing.assert_allclose(at_means([(1, 0), (0, 1)], MOCBA()).scores(), 0.5)


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        (OCBA(), {}, "Fixed"),
        (OCBAm(3), {"preferences": Fixed([1, 1])}, "below the number of alternatives"),
        (MOCBA(), {"separate": True}, "KnowledgeGradient"),
        (brs.policies.TrendOCBA(), {}, "LinearTrend"),
        (MOCBAp(), {"belief": brs.beliefs.LinearTrend((0, 1), 2)}, "TrendOCBA"),
    ],
)
def test_pairings_that_cannot_work_name_one_that_would(policy, options, message):
    with pytest.raises(ValueError, match=message):
        brs.Study(range(3), identity(2), policy=policy, **options)


def test_shortlist_by_hand():
    # Both of the others have the first as their rival, which has the second.
    near, far = Phi(-np.array([0.5, 1]) / np.sqrt(2 / 5))
    scores = at_means([[0], [-0.5], [-1]], Shortlist()).scores()
    np.testing.assert_allclose(scores, normalised([2 * near + far, 2 * near, far]), rtol=0.02)


def test_shortlist_starves_no_alternative():
    study = brs.Study(range(4), identity(1), policy=Shortlist(), seed=1)
    assert study.run(normal_simulator([0, 0, -50, -90]), 3600).summary().n.min() >= 29


def test_a_tolerance_keeps_a_tie_from_taking_the_budget():
    samples = [np.tile(mean, (n, 1)) for mean, n in [(0.0, 400), (0.0, 400), (-0.7, 20)]]
    shares = [study_of(samples, policy=Shortlist(t), belief=NormalGamma(variance=1)).scores()[2] for t in (0, 0.4)]
    assert shares[0] < 0.2 < 0.8 < shares[1]


@pytest.mark.parametrize("policy", [MOCBA(), MOCBAp()], ids=repr)
def test_a_tie_in_a_noiseless_attribute_leaves_the_noisy_one_to_decide(policy):
    study = at_means([(0, 1), (-3, 1)], policy, variance=[1, 0])
    np.testing.assert_allclose(study.scores(), 0.5)
    assert policy.pcs_bound(study.result()) == pytest.approx(1 - 3 * Phi(-3 / np.sqrt(2 / 5)))
