"""Pooled as users meet it. Its calibration is in test_true_confidence.py."""

import numpy as np
import pytest
from helpers import identity, study_of, table
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayes_rs as brs

OUTPUTS = {
    "pass or fail": lambda rng, i, n: rng.random(n) < 0.95 - 0.05 * i,
    "counts": lambda rng, i, n: rng.poisson(0.5 + 0.2 * i, n),
    "rare and large": lambda rng, i, n: (rng.random(n) < 0.05) * rng.lognormal(i / 4, 1, n),
    "skewed": lambda rng, i, n: rng.lognormal(i / 4, 1.5, n),
}
BELIEFS = {"Pooled": brs.beliefs.Pooled(), "GaussianProcess": brs.beliefs.GaussianProcess()}


def assessed(samples, attribute="max", **options):
    study = brs.Study({i: {"x": i} for i in range(len(samples))}, {"a": attribute}, seed=0, **options)
    study.add(table(samples))
    return study


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("belief", BELIEFS)
@pytest.mark.parametrize("outputs", OUTPUTS)
def test_no_unit_or_offset_changes_an_answer(outputs, belief, crn):
    rng = np.random.default_rng(0)
    samples = [OUTPUTS[outputs](rng, i, n).astype(float) for i, n in enumerate([30, 20, 20, 8, 5])]
    plain = assessed(samples, belief=BELIEFS[belief], crn=crn).state
    for offset, unit in [(0, 100), (7, 1e-3), (-1e6, 3), (1, -1), (0, 1e90)]:
        moved = assessed([offset + unit * sample for sample in samples], belief=BELIEFS[belief], crn=crn).state
        np.testing.assert_allclose((moved.mu - offset) / unit, plain.mu, atol=0.02 * plain.mu_sd.min().item())
        np.testing.assert_allclose(moved.mu_sd / abs(unit), plain.mu_sd, rtol=0.02)


@given(st.integers(0, 10**6), st.sampled_from([*BELIEFS]), st.booleans(), st.booleans())
@pytest.mark.slow
def test_any_mix_of_outputs_gives_a_sound_result(seed, belief, crn, separate):
    rng = np.random.default_rng(seed)
    kinds, count = rng.choice([*OUTPUTS, "exact", "constant"], 2), rng.integers(1, 9)
    scales = 10.0 ** (rng.integers(-4, 5, (count, 2)) * rng.integers(2))

    def simulate(trial):
        i, fixed = trial.alternative, {"exact": trial.alternative, "constant": 3}
        values = [fixed[kind] if kind in fixed else OUTPUTS[kind](trial.rng, i, 1)[0] for kind in kinds]
        return dict(zip("ab", scales[i] * values, strict=True))

    alternatives, attributes = {i: {"x": i} for i in range(count)}, {"a": "min", "b": brs.Attribute(worst=0, best=5)}
    study = brs.Study(alternatives, attributes, belief=BELIEFS[belief], crn=crn, separate=separate, seed=seed)
    result = study.run(simulate, 60)
    assert np.isfinite(study.state[["mu", "mu_sd", "sigma"]].to_array()).all()
    assert np.isfinite(study.scores()).all()
    assert 0 <= result.pcs() <= 1


def test_many_normal_runs_give_the_student_t_posterior():
    rng = np.random.default_rng(0)
    samples = [rng.normal(mean, sd, 400) for mean, sd in [(0, 1), (3, 2), (-4, 1), (9, 3)]]
    summary = study_of(samples).result().summary()
    exact = [stats.ttest_1samp(sample, 0).confidence_interval() for sample in samples]
    np.testing.assert_allclose(summary[["a_low", "a_high"]], exact, atol=0.03)


def test_draws_have_the_stated_moments_and_correlation():
    rng = np.random.default_rng(0)
    study = study_of([rng.multivariate_normal([i, -i], [[1, 0.8], [0.8, 1]], 30) for i in range(4)])
    mu, state = study.result().to_arviz(10_000).posterior["mu"].values.reshape(-1, 4, 2), study.state
    np.testing.assert_allclose(mu.mean(axis=0), state.mu, atol=0.005)
    np.testing.assert_allclose(mu.std(axis=0), state.mu_sd, rtol=0.03)
    assert np.corrcoef(mu[:, 0].T)[0, 1] == pytest.approx(0.8, abs=0.1)


def test_a_lucky_winner_is_discounted_and_an_exception_is_not():
    rng = np.random.default_rng(0)
    samples = list(rng.normal(0, 1, (200, 10)))
    summary = study_of([*samples, rng.normal(4, 1, 10)]).result().summary()
    lucky, exception = summary.loc[summary.a_observed[:200].idxmax()], summary.loc[200]
    assert lucky.a_mean < lucky.a_observed / 2
    assert exception.a_mean == pytest.approx(exception.a_observed, abs=0.2)


@pytest.mark.parametrize("crn", [False, True])
def test_an_event_in_one_alternative_is_possible_in_its_rivals(crn):
    study = study_of([np.full(50, 10.0), np.r_[111, np.full(49, 11.0)]], crn=crn)
    assert study.state.mu_sd[0].item() > 1
    assert study.result().summary().p_best.max() < 0.95  # From there on it would read as a claim.


def test_a_pass_rate_has_no_interval_beyond_one():
    summary = study_of([np.ones(20), np.r_[0, np.ones(19)]]).result().summary()
    assert 0.7 < summary.a_low[0] < 0.95 < summary.a_high[0] <= 1


def test_a_curve_does_not_hide_the_noise_of_the_raw_values():
    z, passing = stats.norm.ppf(np.linspace(0.05, 0.95, 12)), brs.Attribute(curve={30: 1, 31: 0})
    state = assessed([5 + 2 * z, 26 + 2 * z, 35 + 2 * z], passing, belief=brs.beliefs.Pooled()).state.squeeze()
    failing = stats.norm.sf(30.5, 26, 2)
    assert 1 < state.sigma[1] / np.sqrt(failing * (1 - failing)) < 2
    assert state.mu[0] > state.mu[1]


def test_a_difference_that_has_not_varied_is_not_known():
    days = np.random.default_rng(0).normal(100, 20, 200)
    early, late = (study_of([days[:n] + 1, days[:n]], crn=True).result().pcs() for n in (6, 200))
    assert early < 0.7 < 0.99 < late


@pytest.mark.parametrize(
    ("values", "runs"), [([(0, 0), (0, 0)], 3000), ([(0, 1), (0, 2)], 300), ([(1, 1), (2, 2)], 150)]
)
def test_confidence_waits_while_the_runs_show_no_noise(values, runs):
    study = brs.Study(range(2), identity(2), seed=1)
    result = study.run(
        lambda trial: dict(zip("ab", values[trial.alternative], strict=True)), 5000, stop=brs.stop.Confidence(0.95, 0.1)
    )
    assert result.stop_reason == "confidence"
    assert runs <= len(study.observations) < 1.31 * runs  # The working fit notices at its next refit.


def test_every_alternative_has_five_runs_before_confidence_ends_a_run():
    study = brs.Study(range(20), identity(1), seed=1)
    result = study.run(lambda trial: trial.rng.normal(20 * trial.alternative), 5000, stop=brs.stop.Confidence(0.95))
    assert (result.stop_reason, result.summary().n.min(), len(study.observations)) == ("confidence", 5, 100)


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("belief", BELIEFS)
@pytest.mark.parametrize("budget", [2, 10, 45])
@pytest.mark.slow
def test_any_budget_gives_an_answer_with_its_doubt(budget, belief, crn):
    stated, right = [], []
    for seed in range(12):
        means = np.random.default_rng(seed).normal(size=40)
        study = brs.Study({i: {"x": i} for i in range(40)}, identity(1), belief=BELIEFS[belief], crn=crn, seed=seed)
        result = study.run(lambda t, means=means: t.rng.normal(means)[t.alternative], budget)
        stated.append(result.pcs())
        right.append(result.best() == means.argmax())
    # Two standard errors of a share among twelve.
    assert np.mean(stated) < np.mean(right) + 0.28


def test_twins_among_many_blocks_are_told_apart_as_by_their_paired_differences():
    rng, family = np.random.default_rng(0), np.arange(12) % 3
    runs = 30 * rng.normal(size=40) + 5 * rng.normal(size=(3, 40))[family] + 0.2 * rng.normal(size=(12, 40))
    runs[[0, 3]] += [[10.1], [10]]
    paired = stats.t(39).cdf(stats.ttest_rel(runs[0], runs[3]).statistic)
    assert study_of(list(runs), crn=True).result().summary().p_best[0] == pytest.approx(paired, abs=0.03)
