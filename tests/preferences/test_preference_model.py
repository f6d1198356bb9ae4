import pickle

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_rs as brs
from bayes_rs.preferences import Dirichlet, PyMC
from bayes_rs.preferences._answers import log_likelihood

UNIT = brs.Attribute(worst=0, best=1)
ATTRIBUTES = dict.fromkeys("abcd", UNIT)


@pytest.fixture(scope="module")
def model():
    with pm.Model(coords={"criterion": list("dcba")}) as model:
        pm.Dirichlet("weights", pm.Data("alpha", [8.0, 4, 2, 1]), dims="criterion")
    return model


@pytest.fixture(scope="module")
def preferences(model):
    return PyMC(model)


def test_a_prior_is_matched_by_label_and_leaves_the_model_alone(model, preferences):
    generator = model["weights"].owner.inputs[0]
    before = generator.get_value().bit_generator.state, list(model.named_vars)
    weights = preferences.to_arviz(ATTRIBUTES, seed=0).prior["weights"]
    assert weights.mean(("chain", "draw")).values == pytest.approx(np.array([1, 2, 4, 8]) / 15, abs=0.01)
    assert (generator.get_value().bit_generator.state, list(model.named_vars)) == before
    extremes = preferences.extreme_points(ATTRIBUTES)
    assert len(extremes) <= 100
    assert extremes["d"].max() >= weights[..., 3].max()


@pytest.mark.parametrize("answers", [1, 80])
@pytest.mark.slow
def test_answers_give_the_posterior_of_the_built_in_dirichlet_without_collapse(preferences, answers):
    rng = np.random.default_rng(0)
    margins = rng.normal(0, 0.3, (answers, 4))
    margins *= np.sign(margins @ [0.3, 0.2, 0.2, 0.3])[:, None]
    ours, exact = (
        each.represent_posterior(ATTRIBUTES, margins, rng).points for each in (preferences, Dirichlet([1, 2, 4, 8]))
    )
    assert (abs(ours.mean(axis=0) - exact.mean(axis=0)) < 0.15 * exact.std(axis=0)).all()
    assert ours.std(axis=0) == pytest.approx(exact.std(axis=0), rel=0.12)
    assert len(np.unique(ours, axis=0)) > 0.9 * len(ours)


def test_the_trace_has_the_models_own_variables_given_the_answers():
    with pm.Model(coords={"attribute": ["b", "a"]}) as model:
        share = pm.Beta("mu", 2, 3)
        pm.Deterministic("twice", 2 * pm.Deterministic("w", pm.math.stack([1 - share, share])), dims="attribute")
    belief = brs.beliefs.NormalGamma(mu=[[1, 0], [0, 1]], rho=1, variance=0)
    study = brs.Study([0, 1], dict.fromkeys("ab", UNIT), PyMC(model, "twice"), belief=belief, seed=1)
    study.prefer(0, over=1)
    trace, grid = study.result().to_arviz(), np.linspace(0, 1, 1001)
    mass = stats.beta(2, 3).pdf(grid) * (0.01 + 0.98 * stats.norm.cdf((2 * grid - 1) / 0.05))
    share = trace.posterior["preferences_mu"]
    assert float(share.mean()) == pytest.approx(np.average(grid, weights=mass), abs=0.01)
    assert float(trace.prior["preferences_mu"].mean()) == pytest.approx(0.4, abs=0.01)
    for name in ("weights", "twice"):
        np.testing.assert_allclose(trace.posterior[name].sel(attribute="a"), 2 * share)
    np.testing.assert_allclose(trace.log_prior["preferences_mu"], stats.beta(2, 3).logpdf(share), atol=1e-6)


def test_a_study_learns_from_answers(preferences):
    study = brs.Study(list("abcd"), ATTRIBUTES, preferences, seed=1)
    result = study.run(lambda t: {name: t.rng.normal(name == t.alternative, 0.01) for name in "abcd"}, 24)
    assert result.best() == "d"
    assert set(study.question()) == {"c", "d"}
    study.prefer("c", over="d")
    assert pickle.loads(pickle.dumps(study.result())).best() == "c"


def test_a_mixture_with_a_discrete_variable():
    with pm.Model() as model:
        camp = pm.Bernoulli("camp", 0.3)
        share = pm.Beta("share", 2 + 6 * camp, 8 - 6 * camp)
        pm.Deterministic("w", pm.math.stack([share, 1 - share]))
    margins, grid = np.array([[0.6, -0.4]]), np.linspace(0, 1, 2001)
    mass = 0.3 * grid**7 * (1 - grid) + 0.7 * grid * (1 - grid) ** 7
    mass *= np.exp(log_likelihood(np.column_stack([grid, 1 - grid]), margins))
    weights = PyMC(model, var="w").represent_posterior(dict.fromkeys("ab", UNIT), margins, np.random.default_rng(0))
    assert weights.mean[0] == pytest.approx(np.average(grid, weights=mass), abs=0.015)


def test_a_model_with_its_own_data():
    with pm.Model() as model:
        share = pm.Beta("share", 1, 1)
        pm.Binomial("votes", 12, share, observed=9)
        pm.Deterministic("weights", pm.math.stack([share, 1 - share]))
    weights = PyMC(model).to_arviz(["a", "b"], seed=0).prior["weights"]
    assert float(weights[..., 0].mean()) == pytest.approx(10 / 14, abs=0.01)


def test_wrong_models_are_refused(model, preferences):
    with pytest.raises(TypeError, match=r"pm\.Model"):
        PyMC(lambda: model)
    with pytest.raises(ValueError, match="no unobserved variable 'w', only 'weights'"):
        PyMC(model, var="w")
    with pytest.raises(ValueError, match="Unknown attribute 'd'"):
        brs.Study([0], dict.fromkeys("abce", "max"), preferences)
    with pm.Model() as other:
        pm.Normal("weights", shape=2)
        pm.Normal("one")
    with pytest.raises(ValueError, match="must be a vector"):
        PyMC(other, var="one")
    signed = PyMC(other)
    with pytest.raises(ValueError, match="has 2 entries"):
        brs.Study([0], ATTRIBUTES, signed)
    with pytest.raises(ValueError, match="not negative"):
        brs.Study([0], dict.fromkeys("ab", "max"), signed)
