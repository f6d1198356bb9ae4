"""NumPy's warnings are errors throughout the tests."""

import numpy as np
import pandas as pd
import pytest

import bayes_rs as brs

SETTINGS = {
    "default": {},
    "separate": {"separate": True},
    "shared seeds": {"crn": True},
    "process": {"belief": brs.beliefs.GaussianProcess()},
    "process with shared seeds": {"belief": brs.beliefs.GaussianProcess(), "crn": True},
}
TWO = {"a": "min", "b": "min"}

every_setting = pytest.mark.parametrize("options", SETTINGS.values(), ids=SETTINGS)


def run(simulate, options, attributes=TWO, count=4, budget=70):
    study = brs.Study({i: {"x": i} for i in range(count)}, attributes, seed=1, **options)
    result = study.run(simulate, budget)
    summary = result.summary()
    assert np.isfinite(summary.to_numpy(float)).all()
    assert summary.p_best.sum() == pytest.approx(1)
    assert np.isfinite([*study.scores().values.ravel(), result.expected_loss(), result.preference_loss()]).all()
    assert "nan" not in str(result)
    return study, result


def noise(trial):
    """Partly shared between alternatives, if seeds are."""
    return trial.rng.standard_normal(9)[[0, 1 + trial.alternative]].sum() / 2


@every_setting
def test_an_attribute_without_noise_is_known_exactly(options):
    study, _ = run(lambda t: {"a": -t.alternative + noise(t), "b": 0.1 * t.alternative + 2}, options)
    state = study.state.sel(attribute="b")
    assert state.mu.values.tolist() == [0.1 * i + 2 for i in range(4)]
    assert not state.mu_sd.any()


@every_setting
@pytest.mark.parametrize("others_vary", [False, True])
def test_five_agreeing_coin_flips_are_not_certainty(options, others_vary):
    study = brs.Study({"lucky": {"x": 0}, "other": {"x": 1}}, {"ok": "max"}, seed=1, **options)
    flips = [1] * 5 + [1, 1, 1 - others_vary, 1, 1]
    study.add(pd.DataFrame({"alternative": ["lucky"] * 5 + ["other"] * 5, "ok": flips, "replication": [*range(5)] * 2}))
    assert study.state.mu_sd.sel(alternative="lucky").item() > 0.03
    assert study.result().pcs() < 0.95
    assert study.scores().sel(alternative="lucky").item() > 0


@every_setting
def test_exact_ties_share_the_chance(options):
    _, result = run(lambda t: {"a": 5.0 + (t.alternative == 3), "b": 0.3}, options)
    np.testing.assert_allclose(result.summary().p_best, [1 / 3, 1 / 3, 1 / 3, 0])
    assert (result.pcs(), result.nondominated()) == (1, [0, 1, 2])


@every_setting
@pytest.mark.parametrize(("offset", "unit"), [(0, 100), (1e9, 1), (-50, 1), (0, 1e-12)])
@pytest.mark.slow
def test_offsets_and_units_change_no_answer(options, offset, unit):
    def simulator(offset, unit):
        return lambda t: {"a": offset + unit * (noise(t) - t.alternative), "b": t.alternative**2 + t.rng.normal()}

    plain, expected = run(simulator(0, 1), options)
    moved = brs.Study({i: {"x": i} for i in range(4)}, TWO, seed=1, **options)
    moved.add(plain.observations.assign(a=offset + unit * plain.observations.a))
    np.testing.assert_allclose(moved.result().summary().p_best, expected.summary().p_best, atol=0.015)
    np.testing.assert_allclose(moved.state.mu_sd / [unit, 1], plain.state.mu_sd, rtol=0.02)
    _, result = run(simulator(offset, unit), options)
    assert result.best() == expected.best()


def test_dollars_or_cents_give_the_same_trials():
    dollars, cents = (run(lambda t, u=u: {"a": u * noise(t), "b": t.rng.normal()}, {}, budget=200)[0] for u in (1, 100))
    assert dollars.observations.alternative.equals(cents.observations.alternative)


@every_setting
@pytest.mark.parametrize("attributes", [{"a": "max"}, TWO])
def test_one_alternative(options, attributes):
    _, result = run(lambda t: {"a": noise(t), "b": 2.0}, options, attributes, count=1, budget=40)
    assert (result.best(), result.pcs(), result.expected_loss()) == (0, 1, 0)


@every_setting
def test_one_attribute_is_in_its_own_units(options):
    _, result = run(lambda t: 10 * t.alternative + noise(t), options, {"a": "min"})
    assert result.best() == 0
    np.testing.assert_allclose(result.summary().utility, -result.summary().a_mean)


@every_setting
def test_duplicated_attributes(options):
    _, result = run(lambda t: dict.fromkeys("ab", 3 * t.alternative + noise(t)), options)
    assert result.nondominated() == [0]


def test_agreeing_coin_flips_are_not_certainty_through_a_curve():
    states = []
    for attribute in (brs.Attribute(worst=0, best=1), brs.Attribute(curve={0: 0.2, 1: 0.9})):
        study = brs.Study(["x"], {"ok": attribute})
        study.add(pd.DataFrame({"alternative": "x", "ok": [1] * 5}))
        states.append(study.state)
    assert states[1].mu_sd.item() == pytest.approx(0.7 * states[0].mu_sd.item())
