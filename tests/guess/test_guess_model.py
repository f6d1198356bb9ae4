"""What the runs learn of a guess."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_rs as brs
from bayes_rs._decision import decision_of
from bayes_rs.beliefs._structured import evidence
from bayes_rs.beliefs._structured.prior import CONSTANT_VARIANCE

RNG = np.random.default_rng(0)
TRUTH = RNG.normal(10, 2, 40)
GOOD = dict(enumerate(TRUTH + RNG.normal(0, 0.2, 40)))
LABELS, POINTS = range(40), {i: {"x": x} for i, x in enumerate(RNG.random(40))}


def study_with(guess, alternatives=LABELS, run=range(16), **options):
    study, rows = brs.Study(alternatives, {"y": "min"}, guess=guess, seed=0, **options), np.repeat(run, 3)
    study.add(pd.DataFrame({"alternative": rows, "y": np.random.default_rng(1).normal(TRUTH[rows], 0.5)}))
    return study


def error_of(study):
    """Of the alternatives that were never run."""
    return np.sqrt(np.mean((study.state.mu.values[16:, 0] - TRUTH[16:]) ** 2))


def posterior_of(study):
    return decision_of(study.result()).estimate.posterior


@pytest.mark.parametrize("alternatives", [LABELS, POINTS], ids=["labels", "points"])
@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (500, 1), (0, 1000), (3, 0.4), (0, -1)])
def test_a_good_guess_predicts_the_unrun_whatever_its_offset_and_scale(alternatives, offset, scale):
    guess = {i: offset + scale * each for i, each in GOOD.items()}
    assert error_of(study_with(guess, alternatives)) < 0.4 * error_of(study_with(None, alternatives))


@pytest.mark.parametrize("width", [0, 1e-6])
def test_a_shuffled_guess_is_given_up_however_sure_it_is(width):
    shuffled = np.random.default_rng(2).permutation(TRUTH)
    study = study_with({i: (each - width, each + width) for i, each in enumerate(shuffled)})
    assert error_of(study) < 1.15 * error_of(study_with(None))
    table = study.result().summary()
    assert ((table.y_low < TRUTH) & (table.y_high > TRUTH)).mean() >= 0.85


def test_a_useless_guess_leaves_a_smooth_surface_as_it_is_without_one():
    rng, states = np.random.default_rng(3), []
    runs = pd.DataFrame({"alternative": (rows := np.repeat(range(30), 2)), "y": rng.normal(np.sin(rows / 5), 0.1)})
    for guess in (None, dict(enumerate(rng.normal(size=40)))):
        study = brs.Study({i: {"x": i} for i in range(40)}, {"y": "min"}, guess=guess, seed=0)
        study.add(runs)
        states.append(study.state[["mu", "mu_sd"]].to_array())
    np.testing.assert_allclose(*states, rtol=1e-6)


def test_a_formula_that_runs_off_to_infinity_still_orders_the_good_alternatives():
    wild = {i: each if each < 11 else 1e9 for i, each in GOOD.items()}
    good = 16 + np.flatnonzero(TRUTH[16:] < 10.5)
    assert np.abs(study_with(wild).state.mu.values[good, 0] - TRUTH[good]).mean() < 0.5


def test_a_reversed_guess_is_said_to_match_poorly():
    result = study_with({i: -each for i, each in GOOD.items()}).result()
    assert "matched the runs poorly" in " ".join(str(result).split())


@pytest.mark.parametrize("alternatives", [LABELS, POINTS], ids=["labels", "points"])
def test_the_posterior_is_the_mixture_of_regressions_that_is_stated(alternatives):
    posterior = posterior_of(study_with({i: GOOD[i] for i in LABELS if i % 5}, alternatives))
    (model,), everyone, means = posterior.models, np.arange(40), []
    prior, averages, guessed = model.learnt.prior, model.learnt.averages, model.learnt.prior.space.guessed
    assert (model.warp, model.learnt.is_exception.any()) == (None, False)
    ratio = np.r_[model.learnt.noise_ratio, np.ones(24)]
    for h, surface in enumerate(prior.surface(everyone, everyone)):
        own = prior.own_variance[h] * ratio * np.where(everyone % 5, prior.left[h], 1) ** 2
        covariance = surface + CONSTANT_VARIANCE + prior.scale_error[h] ** 2 * guessed.features @ guessed.features.T
        covariance += np.diag(own)
        misses = np.linalg.solve(covariance[:16, :16] + np.diag(averages.variance), averages.value - guessed.mean[:16])
        means.append(guessed.mean + covariance[:, :16] @ misses)
    np.testing.assert_allclose(model.solver.mean, model.learnt.weights @ means, atol=1e-5)


def test_the_solvers_agree(monkeypatch):
    grid, rng = {i: {"x": i / 40} for i in LABELS}, np.random.default_rng(3)
    dense = posterior_of(study_with(GOOD, grid, run=range(0, 40, 2)))
    monkeypatch.setattr(evidence, "MOST_DENSE", 0)
    low_rank = posterior_of(study_with(GOOD, grid, run=range(0, 40, 2)))
    for found in (low_rank.mu, low_rank.draw(4000, rng).mean(axis=0), dense.draw(4000, rng).mean(axis=0)):
        assert (np.abs(found - dense.mu) < 0.25 * dense.mu_sd).all()


def test_a_wider_range_is_trusted_less_and_no_guess_least():
    guess = {i: (each - 0.5, each + 0.5) for i, each in GOOD.items() if i != 39}
    guess |= {37: (9.8, 10.2), 38: (8, 12)}
    sds = study_with(guess).state.mu_sd.values[37:, 0]
    assert sds[0] < sds[1] < sds[2]
    assert sds[2] > 0.7 * TRUTH.std()


def test_the_best_is_found_although_it_has_no_guess():
    best = int(TRUTH.argmin())
    study = brs.Study(LABELS, {"y": "min"}, guess={i: each for i, each in GOOD.items() if i != best}, seed=0)
    assert study.run(lambda trial: trial.rng.normal(TRUTH[trial.alternative], 0.2), 40).best() == best


@pytest.mark.parametrize("alternatives", [LABELS, POINTS], ids=["labels", "points"])
def test_the_first_stage_has_the_promising_and_also_the_unpromising(alternatives):
    first = [trial.alternative for trial in brs.Study(alternatives, {"y": "min"}, guess=GOOD, seed=0).ask_batch(15)]
    ranks = stats.rankdata(list(GOOD.values()))[first]
    assert {1, 2, 3} <= set(ranks)
    assert ranks.max() > 30


def test_a_guess_of_a_limit_steers_the_first_stage():
    guess = {i: {"y": float(i), "P(z > 1)": 1 - i / 40} for i in LABELS}
    study = brs.Study(LABELS, {"y": "min"}, constraints=["P(z>1.0) <= 0.5"], guess=guess, seed=0)
    assert {20, 21, 22} <= {trial.alternative for trial in study.ask_batch(15)}
    assert study.result().best() in (20, 21, 22)


def test_a_search_starts_where_the_guess_is_good_and_moves_on():
    def cost(params, centre):
        return sum((params[name] - centre) ** 2 for name in "abc")

    space = brs.space(dict.fromkeys("abc", stats.uniform()))
    study = brs.Study(space, {"y": "min"}, guess=lambda params: cost(params, 0.8), seed=0)
    first = study.ask()
    assert cost(first.params, 0.8) < 0.02
    study.tell(first, cost(first.params, 0.7))
    best = study.run(lambda trial: trial.rng.normal(cost(trial.params, 0.7), 0.005), 45).best()
    assert cost(study.alternatives[best], 0.7) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("likelihood", ["normal", "gamma"])
def test_hierarchical_learns_the_scale_of_a_guess(likelihood):
    belief = brs.beliefs.Hierarchical(likelihood, chains=2, draws=500)
    study = study_with({i: 5 + each / 2 for i, each in GOOD.items()}, belief=belief)
    assert error_of(study) < 0.4 * TRUTH.std()
    assert study.result().to_arviz().posterior.y_guess_scale.mean() == pytest.approx(2, abs=0.4)


@pytest.mark.parametrize("seed", range(3))
def test_a_search_is_not_sure_of_the_peak_of_a_guess_that_is_a_little_off(seed):
    space = brs.space({"x": stats.uniform(0, 10), "k": ["a", "b"]})
    study = brs.Study(space, {"y": "max"}, instances=range(3), guess=lambda p: -((p["x"] - 5) ** 2), seed=seed)
    result = study.run(lambda trial: trial.rng.normal(-((trial.params["x"] - 6) ** 2) / 5, 0.5), 16)
    assert result.pcs(0.1) < 0.95 or (study.alternatives[result.best()]["x"] - 6) ** 2 / 5 < 0.1
