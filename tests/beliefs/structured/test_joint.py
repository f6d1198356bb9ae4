"""The Gaussian process and shared seeds."""

import numpy as np
import pandas as pd
import pytest
from helpers import identity, study_of

import bayes_rs as brs
from bayes_rs._problem import Problem
from bayes_rs.beliefs import GaussianProcess, suits_a_process
from bayes_rs.policies import Equal


def line(count):
    return {i: {"x": i / (count - 1)} for i in range(count)}


def wave(trial):
    x, z = trial.params["x"], trial.rng.standard_normal(104)
    own = z[4 + trial.alternative % 100]
    return {"a": np.sin(4 * x) + 0.5 * (z[0] + x * z[1] + 0.4 * own), "b": x * x + 0.3 * (z[2] + 0.5 * own)}


@pytest.mark.slow
def test_alternatives_that_the_noise_hides_are_not_taken_to_be_alike():
    """Here the likeliest fit often says that all are the same, and would be sure of any choice."""
    stated, right = [], []
    for seed in range(60):
        truth = np.random.default_rng(seed).standard_normal(20)
        study = brs.Study(line(20), identity(1), belief=GaussianProcess(), seed=seed)
        result = study.run(lambda trial, truth=truth: trial.rng.normal(truth[trial.alternative]), 40)
        stated.append(result.pcs(0.3))
        right.append(truth[result.best()] >= truth.max() - 0.3)
    assert abs(np.mean(stated) - np.mean(right)) < 3 * 0.5 / np.sqrt(60)
    assert np.array(stated)[~np.array(right)].max() < 0.95


def test_the_prior_does_not_flatten_a_steep_surface_by_calling_the_seeds_unlucky():
    means, shifts = 1 / np.linspace(0.15, 1, 25) ** 1.5, []
    for seed in range(10):
        study = brs.Study(line(25), {"a": "min"}, crn=True, policy=Equal(), seed=seed)
        summary = study.run(lambda trial: means[trial.alternative] * trial.rng.gamma(3, 1 / 3), 200).summary()
        shifts.append((summary.a_mean[0] - summary.a_observed[0]) / (means[0] / np.sqrt(3 * 8)))
    # In standard errors of the average.
    assert abs(np.mean(shifts)) < 0.3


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
@pytest.mark.slow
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


def test_seeds_that_share_nothing_leave_the_doubt_that_separate_ones_do():
    ratios = []
    for seed in range(6):
        runs = list(np.random.default_rng(seed).normal(np.linspace(0, 1, 10)[:, None], 1, (10, 20)))
        drawn = [study_of(runs, crn=crn).result().to_arviz().posterior["mu"].values for crn in (False, True)]
        separate, shared = (np.diff(each, axis=2).std(axis=(0, 1)).mean() for each in drawn)
        ratios.append(shared / separate)
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)


def test_a_batch_is_spread_and_leaves_the_posterior_alone():
    study = brs.Study(line(30), identity(2), belief=GaussianProcess(), crn=True, seed=1)
    study.run(wave, 30)
    working, everyone = study._state.inference.working(), np.arange(30)
    before = working.covariance_between(everyone, everyone)
    assert len({trial.alternative for trial in study.ask_batch(10)}) >= 4
    np.testing.assert_array_equal(working.covariance_between(everyone, everyone), before)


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


@pytest.mark.parametrize(
    ("alternatives", "options", "expected"),
    [
        (range(5), {}, "Pooled"),
        (range(5), {"separate": True}, "Pooled"),
        (brs.grid(x=range(5)), {}, "GaussianProcess"),
        (brs.grid(kind=["p", "q"], mode=["r", "s"]), {"crn": True}, "GaussianProcess"),
        (brs.grid(name=["p", "q", "r"]), {}, "Pooled"),
        (brs.grid(x=range(300)), {}, "GaussianProcess"),
        (brs.grid(x=range(5)), {"policy": brs.policies.ExpectedPCS()}, "Pooled"),
        (brs.grid(x=range(5)), {"policy": brs.policies.OCBA(), "initial": 2}, "NormalWishart"),
    ],
)
def test_the_default_belief_suits_the_problem_and_the_result_names_it(alternatives, options, expected):
    study = brs.Study(alternatives, identity(1), seed=1, **options)
    assert f"belief {expected}." in study.run(lambda trial: trial.rng.normal(), 12).details()
    assert {"degrees_of_freedom", "correlation"} <= set(study.state)
    assert ({"rho", "shape", "rate"} <= set(study.state)) == ("separate" in options)


def shared_runs(runs, value):
    rows = [(f"x={x}", seed, value(x, seed)) for x, count in enumerate(runs) for seed in range(count)]
    study = brs.Study(brs.grid(x=range(len(runs))), {"a": "min"}, crn=True, seed=0)
    study.add(pd.DataFrame(rows, columns=["alternative", "replication", "a"]))
    return study.state.isel(attribute=0)


def test_copies_among_the_alternatives_do_not_make_the_others_look_precise():
    """Beyond 6, more capacity changes nothing. Those below share no luck with the rest, and have two runs each."""
    errors = []
    for repeat in range(8):
        noise = np.random.default_rng(repeat).standard_normal((7, 20))
        state = shared_runs([2] * 6 + [20] * 18, lambda x, seed, noise=noise: 3 * min(x, 6) + noise[min(x, 6), seed])
        errors.append((state.mu[:6] - 3 * np.arange(6)) / state.mu_sd[:6])
    assert np.sqrt(np.mean(np.square(errors))) < 2


def test_a_steep_surface_is_not_flattened_by_calling_its_seeds_unlucky():
    """As in a queue, the noise has the shape of the means."""
    means, shifts = 1 / (0.15 + np.arange(30) / 12), []
    for repeat in range(8):
        luck = np.random.default_rng(repeat).standard_normal((2, 40))

        def value(x, seed, luck=luck):
            share = means[x] / means[0]
            return means[x] * (1 + 0.3 * (share * luck[0, seed] + (1 - share) * luck[1, seed]))

        state = shared_runs([15] * 8 + [40] + [3] * 21, value)
        shifts.append((state.mu[0] - np.mean([value(0, seed) for seed in range(15)])) / (0.3 * means[0] / 15**0.5))
    assert abs(np.mean(shifts)) < 1


@pytest.mark.parametrize("crn", [False, True])
def test_repeats_of_an_exact_smooth_output_leave_the_working_posterior_sound(crn):
    class Watching(brs.policies.KnowledgeGradient):
        def plan_next_trials(self, view):
            everyone = np.arange(30)
            lowest.append(view.estimate.posterior.covariance_between(everyone, everyone)[1].diagonal().min())
            return super().plan_next_trials(view)

    def simulate(trial):
        rate = 3.2 + trial.params["x"] / 10
        return {"wait": trial.rng.gamma(9, 1 / 9) / (rate - 3), "cost": rate**2}

    lowest, attributes = [], {"wait": "min", "cost": "min"}
    with np.errstate(over="raise", invalid="raise"):
        brs.Study(brs.grid(x=range(30)), attributes, policy=Watching(), crn=crn, seed=0).run(simulate, 400)
    assert min(lowest) > -1e-4
