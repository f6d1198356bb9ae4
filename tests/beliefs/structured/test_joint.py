"""The Gaussian process and shared seeds."""

import numpy as np
import pandas as pd
import pytest
from helpers import identity
from scipy import stats

import bayes_rs as brs
from bayes_rs._problem import Problem
from bayes_rs.beliefs import GaussianProcess, suits_a_process
from bayes_rs.beliefs._structured import Joint
from bayes_rs.policies import Equal


def line(count):
    return {i: {"x": i / (count - 1)} for i in range(count)}


def wave(trial):
    x, z = trial.params["x"], trial.rng.standard_normal(104)
    own = z[4 + trial.alternative % 100]
    return {"a": np.sin(4 * x) + 0.5 * (z[0] + x * z[1] + 0.4 * own), "b": x * x + 0.3 * (z[2] + 0.5 * own)}


def test_alternatives_that_the_noise_hides_are_not_taken_to_be_alike():
    """Here the likeliest fit often says that all are the same, and would be sure of any choice."""
    sure_and_wrong = []
    for seed in range(60):
        truth = np.random.default_rng(seed).standard_normal(20)
        study = brs.Study(line(20), identity(1), belief=GaussianProcess(), seed=seed)
        stop = brs.stop.Confidence(0.95, 0.1)
        result = study.run(lambda trial, truth=truth: trial.rng.normal(truth[trial.alternative]), 40, stop=stop)
        sure_and_wrong.append(result.stop_reason == "confidence" and truth[result.best()] < truth.max() - 0.1)
    assert np.mean(sure_and_wrong) <= 0.05


@pytest.fixture
def plain_bayes(monkeypatch):
    """Leaves out the one step that is not Bayes' rule, which has a test of its own."""
    monkeypatch.setattr(Joint, "_keep_common_luck", lambda *_: None)


def test_the_prior_does_not_flatten_a_steep_surface_by_calling_the_seeds_unlucky():
    means, ratios = 1 / np.linspace(0.15, 1, 25) ** 1.5, []
    for seed in range(10):
        study = brs.Study(line(25), {"a": "min"}, crn=True, policy=Equal(), seed=seed)
        summary = study.run(lambda trial: means[trial.alternative] * trial.rng.gamma(3, 1 / 3), 200).summary()
        ratios.append(summary.a_mean[0] / summary.a_observed[0])
    assert np.mean(ratios) == pytest.approx(1, abs=0.04)


def by_brute_force(model, observations, crn, shifted=1):
    """Mean and covariance in standard units from one big normal distribution, and that of any further run."""
    size = len(model.signal)
    prior = sum(np.kron(signal, np.diag(np.eye(size)[j])) for j, signal in enumerate(model.signal))
    values = ((observations[list("ab")[:size]] - model.centre) / model.unit).to_numpy()
    values = values + shifted * model.shift[observations.alternative]
    rows, columns = np.nonzero(~np.isnan(values))
    entries = observations.alternative.to_numpy()[rows] * size + columns
    seeds = observations.replication.to_numpy()[rows] if crn else rows
    pairs = np.ix_(entries, entries)
    solve = np.linalg.inv(prior[pairs] + model.noise[pairs] * (seeds == seeds[:, None]))
    return prior[:, entries] @ solve @ values[rows, columns], prior - prior[:, entries] @ solve @ prior[entries]


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("separate", [False, True])
def test_fitted_and_updated_posteriors_equal_brute_force(crn, separate, plain_bayes):
    study = brs.Study(line(12), identity(2), belief=GaussianProcess(), crn=crn, separate=separate, seed=1)
    study.run(wave, 40)
    study.fail(study.ask(), "leaves a gap among the seeds")
    study.run(wave, 57)
    inference, observations = study._sampler.inference, study.observations
    for posterior in (inference.working(), inference.complete()):
        fitted = np.arange(57)[:, None] < len(posterior._data[0].value)
        mean, covariance = by_brute_force(posterior._model, observations, crn, fitted)
        standard = ((posterior.mu - posterior._model.centre) / posterior.unit).ravel()
        # Between fits, a shift for unseen events is not taken out of the runs that share a later one's seed.
        np.testing.assert_allclose(standard, mean, atol=1e-6 if fitted.all() or not crn else 0.02)
        np.testing.assert_allclose(posterior.covariance, covariance, atol=1e-6)
    chance, offset, variance = posterior.exceptions.reshape(3, -1)
    covariance += np.diag(chance * (variance + (1 - chance) * offset**2))
    drawn = posterior.draw(100_000, np.random.default_rng(0)) / posterior.unit
    np.testing.assert_allclose(np.cov(drawn.reshape(100_000, -1).T), covariance, atol=0.05 * covariance.max())


@pytest.mark.parametrize("crn", [False, True])
def test_the_correlated_gradient_equals_its_definition(crn, plain_bayes):
    study = brs.Study(line(8), identity(1), belief=GaussianProcess(), crn=crn, policy=Equal(), seed=2)
    study.run(wave, 35)
    copy = brs.Study(line(8), identity(1), belief=GaussianProcess(), crn=crn, seed=2)
    copy.add(observations := study.observations)
    posterior, counts = copy._sampler.inference.working(), observations.alternative.value_counts()
    posterior.exceptions[0] = 0
    model, leads = posterior._model, np.eye(8)[posterior.mu.argmax()] - np.eye(8)
    leads = leads[leads.any(axis=1)]

    def doubt(runs):
        return model.unit**2 * (leads @ by_brute_force(model, runs, crn)[1] @ leads.T).diagonal()

    def worth(variance):
        z = -leads @ posterior.mu.ravel() / np.sqrt(variance)
        return np.sum(np.sqrt(variance) * (z * stats.norm.cdf(z) + stats.norm.pdf(z)))

    now = doubt(observations)
    for i, score in enumerate(copy.scores().values):
        more = pd.concat([observations, pd.DataFrame({"alternative": [i], "replication": counts[i], "a": 0.0})])
        single = (worth(now / 2 + 1e-5 * (now - doubt(more))) - worth(now / 2)) / 1e-5
        if crn and i == posterior.mu.argmax():  # It may be worth more, as the first of a pair.
            assert score >= single * 0.99
        else:
            assert score == pytest.approx(single, rel=0.01, abs=1e-4 * copy.scores().max().item())


@pytest.mark.parametrize("crn", [False, True])
def test_its_own_runs_overrule_the_process_at_a_steep_corner(crn):
    """One corner is far worse and far noisier than the smooth rest, and a seed moves all alternatives together."""
    alternatives = brs.grid(x=range(6), y=range(6))
    x, y = np.array([list(params.values()) for params in alternatives.values()]).T
    means = 100 + 5 * x + 3 * y + 3000 * np.exp(-2.5 * (x + y))
    for seed in range(8):
        rng = np.random.default_rng(seed)
        runs = means * (1 + 0.2 * rng.normal(size=(7, 1)) + 0.02 * rng.normal(size=(7, 36)))
        study = brs.Study(alternatives, {"a": "min"}, crn=crn, seed=seed)
        study.add(
            pd.DataFrame(
                {"alternative": [*alternatives] * 7, "a": runs.ravel(), "replication": np.repeat(range(7), 36)}
            )
        )
        corner = study.state.isel(alternative=0).squeeze()
        assert abs(corner.mu - means[0]) < min(4 * corner.mu_sd, 0.3 * means[0])


@pytest.mark.parametrize("crn", [False, True])
def test_one_exception_in_a_smooth_landscape_is_found(crn):
    def found(seed):
        means = np.sin(np.linspace(0, 3, 40))
        means[lucky := 2 + seed] = 1.5
        study = brs.Study(line(40), identity(1), crn=crn, seed=seed)
        return study.run(lambda t: means[t.alternative] + t.rng.normal(0, 0.2, 40)[t.alternative], 160).best() == lucky

    assert sum(map(found, range(8))) >= 7


def test_fewer_runs_than_alternatives_find_the_peak():
    study = brs.Study(
        brs.grid(x=np.linspace(0, 1, 15), y=np.linspace(0, 1, 15)), {"a": "max"}, belief=GaussianProcess(), seed=1
    )

    def height(params):
        return -((params["x"] - 0.3) ** 2) - (params["y"] - 0.7) ** 2

    best = study.run(lambda trial: trial.rng.normal(height(trial.params), 0.03), 60).best()
    assert height(brs.grid(x=np.linspace(0, 1, 15), y=np.linspace(0, 1, 15))[best]) > -0.03
    assert (study.state.n == 0).sum() >= 165


def test_categories_are_told_apart_and_shared():
    alternatives = brs.grid(kind=["p", "q", "r"], x=range(8))
    study = brs.Study(alternatives, identity(1), belief=GaussianProcess(), policy=Equal(), seed=1)
    seen = [(label, params) for label, params in alternatives.items() if params["x"] != 4] * 3
    values = [{"p": 0, "q": 5, "r": -3}[params["kind"]] + 0.1 * params["x"] for _, params in seen]
    study.add(
        pd.DataFrame({"alternative": [label for label, _ in seen], "a": np.random.default_rng(0).normal(values, 0.1)})
    )
    unseen = study.state.mu.sel(alternative=[f"kind={kind}, x=4" for kind in "pqr"])
    np.testing.assert_allclose(unseen.values.ravel(), [0.4, 5.4, -2.6], atol=0.25)


def test_meaningless_parameters_are_ignored_and_unequal_noise_is_found():
    rng = np.random.default_rng(0)
    means, sds = 3 * rng.standard_normal(30), np.tile([0.3, 1.5], 15)
    study = brs.Study(line(30), identity(1), belief=GaussianProcess(), policy=Equal(), seed=1)
    study.run(lambda trial: trial.rng.normal(means[trial.alternative], sds[trial.alternative]), 900)
    state = study.state.squeeze()
    assert np.abs((state.mu - means) / state.mu_sd).max() < 4
    assert 3 < state.sigma[1::2].median() / state.sigma[::2].median() < 7


@pytest.mark.parametrize("belief", [None, brs.beliefs.NormalGamma()])
def test_shared_noise_cancels_with_unequal_counts(belief):
    rng, means, counts = np.random.default_rng(0), np.array([0, 0.3, 0.6]), [40, 12, 6]
    alternative, replication = np.repeat(range(3), counts), np.concatenate([range(n) for n in counts])
    value = means[alternative] + 5 * rng.standard_normal(40)[replication] + 0.1 * rng.standard_normal(58)
    results = []
    for crn in (False, True):
        study = brs.Study(range(3), identity(1), belief=belief, crn=crn, seed=1)
        study.add(pd.DataFrame({"alternative": alternative, "replication": replication, "a": value}))
        results.append(study.result())
    np.testing.assert_allclose(np.diff(results[1].summary().a_mean), 0.3, atol=0.2)
    assert results[0].pcs() < 0.9 < 0.97 < results[1].pcs()


def test_seeds_that_share_nothing_give_no_false_confidence():
    def simulate(trial):
        return trial.rng.standard_normal(10)[trial.alternative]

    state = (study := brs.Study(range(10), identity(1), crn=True, policy=Equal(), seed=1)).state
    assert np.isinf(state.mu_sd).all()
    study.run(simulate, 200)
    drawn = study.result().to_arviz().posterior["mu"].values
    assert np.diff(drawn, axis=2).std(axis=(0, 1)).mean() == pytest.approx(np.sqrt(2 / 20), rel=0.2)


def test_a_batch_is_spread_and_leaves_the_posterior_alone():
    study = brs.Study(line(30), identity(2), belief=GaussianProcess(), crn=True, seed=1)
    study.run(wave, 30)
    before = study._sampler.inference.working().covariance.copy()
    assert len({trial.alternative for trial in study.ask_batch(10)}) >= 4
    np.testing.assert_array_equal(study._sampler.inference.working().covariance, before)


@pytest.mark.parametrize(
    ("alternatives", "options", "message"),
    [
        (["a", "b"], {"belief": GaussianProcess()}, "needs alternatives with parameters"),
        (range(2001), {"crn": True, "belief": brs.beliefs.NormalWishart()}, "limit is 2,000"),
    ],
)
def test_what_cannot_work_is_refused(alternatives, options, message):
    with pytest.raises(ValueError, match=message):
        brs.Study(alternatives, identity(1), **options)


def test_too_many_means_are_refused_or_left_to_pooled():
    with pytest.raises(ValueError, match="limit is 31,250 alternatives"):
        brs.Study(range(31_251), dict.fromkeys(map(str, range(32)), "max"), crn=True)
    assert not suits_a_process(Problem(line(31_251), dict.fromkeys(map(str, range(32)), "max")))
