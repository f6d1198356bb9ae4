"""Each likelihood's model against SciPy. PyTensor only interprets them here, since compiling one takes many seconds."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import bayes_rs as brs
from bayes_rs._backend import Chains, Sampling
from bayes_rs.beliefs import Hierarchical
from bayes_rs.beliefs._mcmc import steps
from bayes_rs.beliefs._mcmc.attribute import AttributeModel
from bayes_rs.beliefs._mcmc.compiled import Template
from bayes_rs.beliefs._mcmc.estimates import Runs
from bayes_rs.beliefs._mcmc.likelihoods import LIKELIHOODS

WHICH = np.repeat([0, 1, 2], [9, 6, 2])
SEED = np.r_[0:9, 0:6, 0:2]
CASES = [(kind, False) for kind in LIKELIHOODS] + [(kind, True) for kind in ("normal", "gamma", "bernoulli")]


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
    return model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE", on_unused_input="ignore")


def some_point(model, rng):
    return {name: rng.uniform(-1, 1, value.shape) for name, value in model.initial_point(0).items()}


@pytest.mark.parametrize(("kind", "seed_effect"), CASES)
def test_the_density_is_that_of_the_centred_model(kind, seed_effect):
    study, value = holding(kind, seed_effect)
    model, attribute = study.model(), AttributeModel(study._sampler.inference.data(), 0, kind, seed_effect)
    named = [*model.free_RVs, *model.deterministics]
    evaluate, point = (
        interpreted(model, model.replace_rvs_by_values(named)),
        some_point(model, np.random.default_rng(1)),
    )

    def variables(point):
        return {each.name.removeprefix("y_"): found for each, found in zip(named, evaluate(point), strict=True)}

    # Given the sds, the normal variables are linear in their standardised forms, in an order that is triangular.
    v, log_jacobian = variables(point), 0.0
    for name in (name for name in point if name.endswith("_z")):
        target = name[2:-2].replace("mirrored", "effect")
        moves = np.eye(point[name].size).reshape(-1, *point[name].shape)
        slopes = [np.ravel(variables(point | {name: point[name] + move})[target] - v[target]) for move in moves]
        log_jacobian += np.linalg.slogdet(slopes)[1]
    expected = prior_logp(attribute.estimates, v) + outcome_logp(kind, value, v).sum() + log_jacobian
    assert interpreted(model, model.logp(jacobian=False))(point) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("kind", "seed_effect"), CASES)
def test_what_is_sampled_is_the_studys_model_and_mu_and_sigma_are_its_moments(kind, seed_effect, monkeypatch):
    study, value = holding(kind, seed_effect)
    model, attribute = study.model(), AttributeModel(study._sampler.inference.data(), 0, kind, seed_effect)
    monkeypatch.setattr(Template, "sample", lambda *given: given)
    template, runs, estimates, *_ = attribute.sample(Sampling(), 0)
    sampled, rng = template._model, np.random.default_rng(2)
    given = {"alternative": runs.alternative, "observed": runs.value, "count": runs.count, "seed": runs.seed}
    for name, values in given.items():
        if values is not None:
            sampled[f"y_{name}"].set_value(values.astype(sampled[f"y_{name}"].dtype))
    template._part._estimates.locations.estimate.owner.inputs[0].set_value(estimates.flat())
    ours, theirs, gaps = interpreted(sampled, sampled.logp()), interpreted(model, model.logp()), []
    for _ in range(3):
        point, padded = some_point(model, rng), sampled.initial_point(0)
        padded = {
            name: np.append(point[name], 0 * x.ravel()[point[name].size :]).reshape(x.shape)
            for name, x in padded.items()
        }
        gaps.append(ours(padded) - theirs(point))
    assert np.ptp(gaps) < 1e-4

    # At one point of the parameters, with fresh seeds, predictions have the moments that are stated.
    count, free = 4000, {}
    for name, x in padded.items():
        name, x = (name.removesuffix("_log__"), np.exp(x)) if name.endswith("_log__") else (name, x)
        free[name] = np.broadcast_to(x, (1, count, *x.shape))
    draws = attribute.derive(free, (1, count), 0)
    found = attribute.predictions(Chains(free, {"diverging": np.zeros((1, count))}), rng)
    names = [each.name for each in model.deterministics]
    v = interpreted(model, model.replace_rvs_by_values(model.deterministics))(point)
    v = {name.removeprefix("y_"): each for name, each in zip(names, v, strict=True)}
    assert found.log_likelihood[0, 0] == pytest.approx(outcome_logp(kind, value, v))
    assert draws["mu"][0, 0] == pytest.approx(v["mu"][:, 0])
    if seed_effect:
        centre = rng.normal(v["location"][0], v["seed_sd"], 200_000)
        runs = {
            "normal": lambda: rng.normal(centre, v["scale"][0]),
            "gamma": lambda: rng.gamma(v["scale"][0] ** -2, np.exp(centre) * v["scale"][0] ** 2),
            "bernoulli": lambda: rng.binomial(1, special.expit(centre)),
        }[kind]()
    else:
        runs = found.predicted[..., WHICH == 0]
    assert abs(runs.mean() - v["mu"][0, 0]) < 4 * runs.std() / np.sqrt(runs.size)
    assert runs.std() == pytest.approx(v["sigma"][0, 0], rel=0.04)


@given(values=st.lists(st.floats(0.01, 100), min_size=1, max_size=9), a=st.floats(0.2, 5), b=st.floats(0.2, 5))
def test_two_runs_have_the_likelihood_of_all(values, a, b):
    runs = Runs(2, np.ones(len(values), dtype=int), np.array(values))
    for kind, distribution in (("normal", stats.norm(a, b)), ("gamma", stats.gamma(a, scale=b))):
        two = LIKELIHOODS[kind].condensed(runs)
        assert two.count @ distribution.logpdf(two.value) == pytest.approx(distribution.logpdf(values).sum())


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
    mu = interpreted(model, model.replace_rvs_by_values([model["mu"]]))(model.initial_point(0))[0]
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
