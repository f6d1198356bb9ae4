"""Each likelihood's model against SciPy. PyTensor only interprets them here, since compiling one takes many seconds."""

import numpy as np
import pandas as pd
import pytensor
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytensor.compile.mode import Mode
from scipy import special, stats

import bayes_rs as brs
from bayes_rs._backend import Chains, Sampling, shared_inputs
from bayes_rs.beliefs import Hierarchical
from bayes_rs.beliefs._mcmc.attribute import AttributeModel
from bayes_rs.beliefs._mcmc.compiled import Template, _data
from bayes_rs.beliefs._mcmc.estimates import Runs
from bayes_rs.beliefs._mcmc.likelihoods import LIKELIHOODS, steps

WHICH = np.repeat([0, 1, 2], [9, 6, 2])
SEED = np.r_[0:9, 0:6, 0:2]
CASES = [(kind, False) for kind in LIKELIHOODS] + [(kind, True) for kind in ("gamma", "bernoulli")]


def holding(kind, seed_effect):
    rng = np.random.default_rng(0)
    counts, amounts = rng.poisson(1 + WHICH), 40 * rng.lognormal(WHICH / 3, 0.4)
    values = {"bernoulli": np.minimum(counts, 1), "poisson": counts, "negative_binomial": counts**2}
    value = (values | {"hurdle_lognormal": amounts * (counts > 0)}).get(kind, amounts)
    study = brs.Study([0, 1, 2], {"y": "max"}, belief=Hierarchical(kind, seed_effect=seed_effect), crn=True)
    study.add(pd.DataFrame({"alternative": WHICH, "replication": SEED, "y": value}))
    return study, value


def outcome_logp(kind, value, v):
    """The log likelihood of each run, from the model's named variables `v`."""
    centre = v["location"][WHICH] + (v["seed_effect"][SEED] if "seed_effect" in v else 0)
    scale, mean = v.get("scale", np.ones(3))[WHICH], np.exp(centre)
    match kind:
        case "normal":
            return stats.norm(centre, scale).logpdf(value)
        case "student_t":
            return stats.t(v["nu"], centre, scale).logpdf(value)
        case "lognormal":
            return stats.lognorm(scale, scale=mean).logpdf(value)
        case "hurdle_lognormal":
            chance = special.expit(v["nonzero_logit"][WHICH])
            positive = np.log(chance) + stats.lognorm(scale, scale=mean).logpdf(value)
            return np.where(value > 0, positive, np.log1p(-chance))
        case "gamma":
            return stats.gamma(scale**-2, scale=mean * scale**2).logpdf(value)
        case "bernoulli":
            return stats.bernoulli(special.expit(centre)).logpmf(value)
        case "poisson":
            return stats.poisson(mean).logpmf(value)
    return stats.nbinom(scale**-2, 1 / (1 + mean * scale**2)).logpmf(value)


def prior_logp(estimates, v):
    """Of the populations in their ordinary, centred form."""
    total = stats.gamma(2, scale=10).logpdf(v["nu"] - 2) if "nu" in v else 0
    total += sum(stats.gamma(2, scale=0.5).logpdf(value) for name, value in v.items() if name.endswith("_ratio"))
    for prior, members, mean, sd in [
        (estimates.locations, "location", "population_mean", "population_sd"),
        (estimates.scales and estimates.scales.logs, "log_scale", "noise_level", "noise_spread"),
        (estimates.nonzero, "nonzero_logit", "nonzero_mean", "nonzero_sd"),
    ]:
        if prior:
            total += stats.norm(prior.centre, prior.reach).logpdf(v[mean])
            total += stats.norm(v[mean], v[sd]).logpdf(v[members]).sum()
    return total + (stats.norm(0, v["seed_sd"]).logpdf(v["seed_effect"]).sum() if estimates.seeds else 0)


def interpreted(model, outputs):
    function = pytensor.function(model.value_vars, outputs, mode=Mode("py", None), on_unused_input="ignore")
    return lambda point: function(**point)


def zeros(model):
    dims = {value.name: model.named_vars_to_dims.get(rv.name, ()) for value, rv in model.values_to_rvs.items()}
    return {value.name: np.zeros([len(model.coords[dim]) for dim in dims[value.name]]) for value in model.value_vars}


def some_point(model, rng):
    return {name: rng.uniform(-1, 1, value.shape) for name, value in zeros(model).items()}


class Case:
    """A study's model, interpreted once for the tests that share it."""

    def __init__(self, kind, seed_effect):
        study, self.value = holding(kind, seed_effect)
        self.kind, self.model = kind, study.model()
        self.attribute = AttributeModel(study._state.inference.data(), 0, kind, seed_effect, {})
        self._named = [*self.model.free_RVs, *self.model.deterministics]
        self._evaluate = interpreted(self.model, self.model.replace_rvs_by_values(self._named))
        self.logp = interpreted(self.model, self.model.logp())

    def variables(self, point):
        return dict(zip((each.name.removeprefix("y_") for each in self._named), self._evaluate(point), strict=True))


@pytest.fixture(scope="module", params=CASES, ids=str)
def case(request):
    return Case(*request.param)


def padded(point, model):
    return {
        name: np.append(point[name], x.ravel()[point[name].size :]).reshape(x.shape) for name, x in zeros(model).items()
    }


@pytest.mark.slow
def test_the_density_is_that_of_the_centred_model(case):
    point = some_point(case.model, np.random.default_rng(1))
    v, log_jacobian = case.variables(point), sum(x for name, x in point.items() if name.endswith("_log__"))
    # Given the sds, the normal variables are linear in their standardised forms, in an order that is triangular.
    for name in (name for name in point if name.endswith("_z")):
        target = name[2:-2].replace("mirrored", "effect")
        moves = np.eye(point[name].size).reshape(-1, *point[name].shape)
        slopes = [np.ravel(case.variables(point | {name: point[name] + move})[target] - v[target]) for move in moves]
        log_jacobian += np.linalg.slogdet(slopes)[1]
    expected = prior_logp(case.attribute.estimates, v) + outcome_logp(case.kind, case.value, v).sum() + log_jacobian
    assert case.logp(point) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_the_padded_model_of_condensed_runs_without_a_unit_has_the_same_posterior(case, monkeypatch):
    monkeypatch.setattr(Template, "sample", lambda *given: given)
    template, runs, estimates, *_ = case.attribute.sample(Sampling(), 0)
    logp, rng = template._model.logp(), np.random.default_rng(2)
    given = _data(runs, estimates)
    for shared in shared_inputs([logp]):
        if shared.name in given:
            shared.set_value(given[shared.name].astype(shared.dtype))
    sampled, points = interpreted(template._model, logp), [some_point(case.model, rng) for _ in range(3)]
    assert np.ptp([sampled(padded(point, template._model)) - case.logp(point) for point in points]) < 1e-4


@pytest.mark.slow
def test_predictions_follow_the_likelihood_and_mu_and_sigma_are_their_moments(case):
    rng, free = np.random.default_rng(3), {}
    v = case.variables(point := some_point(case.model, rng))
    count = 2 if "seed_sd" in v else 4000
    for name, x in padded(point, case.attribute._template._model).items():
        name, x = (name.removesuffix("_log__"), np.exp(x)) if name.endswith("_log__") else (name, x)
        free[name] = np.broadcast_to(x, (1, count, *x.shape))
    found = case.attribute.predictions(Chains(free, {"diverging": np.zeros((1, count))}), rng)
    assert found.log_likelihood[0, 0] == pytest.approx(outcome_logp(case.kind, case.value, v))
    logs = case.attribute.log_priors(Chains(free, {"diverging": np.zeros((1, count))}))
    centre, reach, spread, cap, *_ = case.attribute.estimates.locations
    assert set(logs) == set(LIKELIHOODS[case.kind].named_priors("seed_sd" in v))
    assert logs["population_mean"][0, 0] == pytest.approx(stats.norm(centre, reach).logpdf(v["population_mean"]))
    if cap is None:
        assert logs["population_sd"][0, 0] == pytest.approx(stats.gamma(2, scale=spread / 2).logpdf(v["population_sd"]))
    assert case.attribute.derive(free, (1, count), 0)["mu"][0, 0] == pytest.approx(v["mu"][:, 0])
    runs = found.predicted[..., WHICH == 0]
    if "seed_sd" in v:  # The moments are over new seeds.
        centre = rng.normal(v["location"][0], v["seed_sd"], 200_000)
        if case.kind == "gamma":
            runs = rng.gamma(v["scale"][0] ** -2, np.exp(centre) * v["scale"][0] ** 2)
        else:
            runs = rng.binomial(1, special.expit(centre))
    assert abs(runs.mean() - v["mu"][0, 0]) < 4 * runs.std() / np.sqrt(runs.size)
    assert runs.std() == pytest.approx(v["sigma"][0, 0], rel=0.04)


@given(values=st.lists(st.floats(0.01, 100), min_size=1, max_size=9), a=st.floats(0.2, 5), b=st.floats(0.2, 5))
def test_two_runs_have_the_likelihood_of_all(values, a, b):
    runs = Runs(2, np.ones(len(values), dtype=int), np.array(values))
    for kind, distribution in (("normal", stats.norm(a, b)), ("gamma", stats.gamma(a, scale=b))):
        two = LIKELIHOODS[kind].condensed(runs)
        assert two.weight @ distribution.logpdf(two.value) == pytest.approx(distribution.logpdf(values).sum())


def test_the_model_has_every_attribute_whatever_it_is_called():
    names = ["mu", "wait", "wait_scale", "a/b::c", "fee"]
    study = brs.Study(["a", 1], dict.fromkeys(names, "min"), belief=Hierarchical(), separate=True, seed=1)
    with pytest.raises(ValueError, match="complete the first stage"):
        study.model()
    for trial in study.ask_batch(50):
        study.tell(trial, 7.0 if trial.attributes == ("fee",) else trial.rng.normal())
    model = study.model()
    assert model.named_vars_to_dims["mu"] == ("alternative", "attribute")
    assert list(model.coords["attribute"]) == names
    assert len(model.observed_RVs) == 4
    mu = interpreted(model, model.replace_rvs_by_values([model["mu"]]))(zeros(model))[0]
    assert mu[:, 4].tolist() == [7, 7]


def test_other_beliefs_have_no_model():
    with pytest.raises(ValueError, match=r"Pooled has no PyMC model; use .*Hierarchical"):
        brs.Study([0, 1], {"y": "max"}).model()


@given(a=st.floats(0.1, 50), b=st.floats(0.1, 50), value=st.integers(0, 1))
def test_rate_steps_are_conjugate(a, b, value):
    after = steps.bernoulli_step(0, *stats.beta(a, b).stats(), 1.0, value)
    assert after[:2] == pytest.approx(stats.beta(a + value, b + 1 - value).stats())
    after = steps.poisson_step(0, *stats.gamma(a, scale=1 / b).stats(), 1.0, 3 * value)
    assert after[:2] == pytest.approx(stats.gamma(a + 3 * value, scale=1 / (b + 1)).stats())


def test_lognormal_step_matches_quadrature():
    prior, s, value = stats.lognorm(0.4, scale=3), 1.2, 25.0
    grid = np.linspace(0.01, 60, 60_000)
    mass = prior.pdf(grid) * stats.lognorm(s, scale=grid * np.exp(-(s**2) / 2)).pdf(value)
    mean = np.average(grid, weights=mass)
    after = steps.lognormal_step(0, *prior.stats(), prior.moment(2) * np.expm1(s**2), value)
    assert after[:2] == pytest.approx((mean, np.average((grid - mean) ** 2, weights=mass)), rel=1e-4)


def test_student_t_step_discounts_an_outlier():
    near, far = (steps.student_t_step(4.0, np.ones(1), 0, 0.0, 0.1, 2.0, value)[0] for value in (1.0, 1000.0))
    assert 0 < far < near / 10
