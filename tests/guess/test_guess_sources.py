"""Giving, changing and storing a guess, and what a result says of it."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commanding import command_line as command_line
from scipy import stats

import bayes_rs as brs

GRID = brs.grid(x=range(12))


def formula(params):
    return {"y": (params["x"] - 4) ** 2}


def simulate(trial):
    return trial.rng.normal(3 + (trial.params["x"] - 5) ** 2, 0.5)


def study_with(guess, alternatives=GRID, attribute="min", **options):
    return brs.Study(alternatives, {"y": attribute}, guess=guess, seed=0, **options)


def words(result):
    return " ".join(str(result).split())


def test_a_result_before_any_run_is_the_guess_and_says_so(tmp_path):
    result = study_with({"a": (8, 12), "b": {"y": [10, 18]}}, ["a", "b"]).result()
    np.testing.assert_allclose(result.summary()[["y_low", "y_high"]], [[8, 12], [10, 18]], atol=0.1)
    assert result.pcs() == pytest.approx(stats.norm.cdf(4 / np.hypot(1, 2)), abs=0.01)
    assert "rests on the guess alone" in words(result)
    assert "Next: more runs" in words(result)
    np.testing.assert_allclose(result.to_arviz().prior.mu.std(["chain", "draw"]).values[:, 0], [1, 2], rtol=0.1)
    assert not result.sensitivity().loc[("guess", "without")].reliable
    result.report(tmp_path / "page.html")
    assert "no run has tested" in (tmp_path / "page.html").read_text("utf-8")


def test_a_result_says_how_well_the_guess_did_and_what_would_be_chosen_without_it():
    result = study_with(formula).run(simulate, 40)
    assert (result.best(), "The guess of y has matched the runs well" in words(result)) == ("x=5", True)
    assert result.sensitivity().loc["guess"].choice.to_dict() == {"as stated": "x=5", "without": "x=5"}
    assert "mu" in result.to_arviz(50).prior


def test_a_guess_is_in_the_attributes_own_unit():
    logs = study_with({"a": (10, 1000), "b": 50}, ["a", "b"], brs.Attribute("min", log=True))
    np.testing.assert_allclose(logs.result().summary().y_mean, [100, 50])
    curved = study_with({"a": 2, "b": 8}, ["a", "b"], brs.Attribute(curve={0: 1, 10: 0}))
    np.testing.assert_allclose(curved.state.mu.values[:, 0], [0.8, 0.2])


def test_sensitivity_varies_the_prior_that_normal_gamma_states():
    belief = brs.beliefs.NormalGamma(mu=[[0], [3]], rho=4, variance=1)
    study = study_with(None, ["a", "b"], belief=belief)
    study.add(pd.DataFrame({"alternative": list("ab") * 4, "y": [2.5, 0] * 4}))
    table = study.result().sensitivity().loc["means"]
    assert table.choice.tolist() == ["b", "a", "a"]
    # Worth two runs, the prior leaves means of 5/3 and 1 with a variance of 1/6 each.
    assert table.p_best["broader"] == pytest.approx(stats.norm.cdf(2 / 3 / np.sqrt(1 / 3)), abs=0.015)


@pytest.mark.parametrize("earlier", [GRID, brs.space({"x": stats.uniform(0, 11)})], ids=["list", "search"])
def test_an_earlier_result_speaks_by_label_or_through_its_surface(earlier):
    result = study_with(None, earlier).run(simulate, 60)
    between = brs.grid(x=[2.5, 5, 7.5])
    np.testing.assert_allclose(study_with(result, between).state.mu.values[:, 0], [9.25, 3, 9.25], atol=1)
    search = study_with(result, brs.space({"x": stats.uniform(0, 11)}))
    assert search.ask().params["x"] == pytest.approx(5, abs=0.5)


def test_an_earlier_result_keeps_its_uncertainty():
    earlier = study_with(None, ["a", "b", "c"])
    earlier.add(pd.DataFrame({"alternative": list("aaaaaabbcc"), "y": np.sin(range(10))}))
    found = study_with(earlier.result(), ["b", "a", "new"]).state.sel(alternative=["a", "b"])
    expected = earlier.state.sel(alternative=["a", "b"])
    np.testing.assert_allclose([found.mu, found.mu_sd], [expected.mu, expected.mu_sd])


def of_others():
    return brs.Study(["p", "q"], {"y": "min"}, guess={"p": 1, "q": 2}).result()


@pytest.mark.parametrize(
    ("guess", "message"),
    [
        (lambda: {"x=1": np.nan}, "must be finite.*None"),
        (lambda: lambda params: np.inf, "must be finite"),
        (lambda: {"x=99": 1}, "alternative 'x=99'"),
        (lambda: {"x=1": {"cost": 1}}, "name 'cost'"),
        (lambda: {"x=1": (3, 2)}, "low end first"),
        (lambda: {"x=1": "high"}, "a number or a range"),
        (lambda: lambda params: 1 / (params["x"] - 3), r"raised ZeroDivisionError.*'x': 3"),
        (lambda: [1, 2], "a function of the parameters, a mapping by label"),
        (of_others, "says nothing of these alternatives"),
    ],
)
def test_a_bad_guess_leaves_the_study_as_it_was(guess, message, tmp_path):
    study = study_with(formula, path=tmp_path / "s.db")
    before = study.run(simulate, 20).summary()
    with pytest.raises((ValueError, TypeError), match=message):
        study.guess = guess()
    assert study.guess is formula
    pd.testing.assert_frame_equal(brs.load(tmp_path / "s.db").result().summary(), before)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"belief": brs.beliefs.NormalGamma()}, "Pooled"), ({"policy": brs.policies.OCBA()}, "KnowledgeGradient")],
)
def test_what_cannot_take_a_guess_names_what_can(options, message):
    with pytest.raises(ValueError, match=f"a guess.*{message}"):
        study_with(formula, **options)


def test_a_guess_is_stored_extended_and_changed_without_new_runs(tmp_path):
    stored, whole = study_with(formula, path=(path := tmp_path / "s.db")), study_with(formula)
    for study in (stored, whole):
        study.run(simulate, 20)
        study.extend(brs.grid(x=[20]))
    assert brs.load(path).guess["x=20"] == {"y": 256}
    for study in (copy.deepcopy(whole), pickle.loads(pickle.dumps(whole)), brs.load(path), whole):
        study.run(simulate, 30)
    pd.testing.assert_frame_equal(stored.observations, whole.observations)
    stored.guess, plain = None, study_with(None, stored.alternatives)
    plain.add(stored.observations)
    assert brs.load(path).guess is None
    pd.testing.assert_frame_equal(stored.result().summary(), plain.result().summary())


def test_a_stored_search_asks_for_its_function_again(tmp_path):
    study_with(formula, brs.space({"x": stats.uniform(0, 11)}), path=tmp_path / "s.db").run(simulate, 14)
    with pytest.raises(ValueError, match="guess=function"):
        brs.load(tmp_path / "s.db")
    assert len(brs.load(tmp_path / "s.db", guess=formula).observations) == 14


def test_the_study_file_has_a_table_of_guesses(command_line):
    text = 'alternatives = ["a", "b"]\n[attributes]\ny = "min"\n[guess]\na = { y = [4, 6] }\nb = { y = 2 }\n'
    Path("s.toml").write_text(text)
    assert json.loads(command_line("show s.toml --json"))["best"] == "b"
    Path("s.toml").write_text(text.replace("y = 2", "y = nan"))
    command_line("show s.toml", refused="must be finite")


def test_a_stored_guess_follows_the_constraints(tmp_path):
    guess = {i: {"y": i, "c": i} for i in range(3)}
    with brs.Study(range(3), {"y": "max"}, constraints=["c <= 3"], guess=guess, path=tmp_path / "s.db") as study:
        study.constraints = []
        study.guess = study.guess
    with brs.load(tmp_path / "s.db") as study:
        assert study.guess == {str(i): {"y": i} for i in range(3)}


def test_alternatives_whose_guess_has_no_logarithm_are_not_taken_in():
    study = brs.Study(brs.grid(x=[1, 2, 3]), {"y": brs.Attribute("max", log=True)}, guess=lambda p: p["x"])
    with pytest.raises(ValueError, match=r"'x': 0.* must be above 0"):
        study.extend(brs.grid(x=[0]))
    assert len(study.alternatives) == 3


@pytest.mark.parametrize(
    "take_in",
    [lambda study: study.extend({"new": {"x": 500}}), lambda study: study.add(pd.DataFrame({"x": [500], "y": [1.0]}))],
)
def test_a_search_refuses_a_point_at_which_its_guess_fails(take_in):
    study = study_with(lambda params: 1 / (params["x"] - 500), brs.space({"x": range(100_000)}))
    with pytest.raises(ValueError, match=r"ZeroDivisionError.*'x': 500"):
        take_in(study)
    assert not study.alternatives
    assert not len(study.observations)


def test_a_guess_alone_never_overrules_runs_or_stands_for_a_surface():
    search = brs.Study(brs.space({"x": range(100)}), {"y": "max"}, guess=lambda p: p["x"])
    assert "No result yet" in str(search.run(lambda trial: 1.0, 1))
    study = brs.Study(range(2), {"y": "max", "c": "min"}, separate=True, guess={i: {"y": i, "c": 1} for i in range(2)})
    study.add(pd.DataFrame({"alternative": [0], "y": 100.0, "c": np.nan}))
    assert "rests on the guess alone, which there are too few runs to test" in words(study.result())
    study.add(pd.DataFrame({"alternative": [1], "y": 0.0, "c": np.nan}))
    with pytest.raises(ValueError, match="too few observations"):
        study.result()
    earlier = brs.Study(brs.grid(x=range(8)), {"y": "max"}, guess=lambda p: p["x"]).result()
    assert brs.Study(brs.grid(x=[2.5, 3]), {"y": "max"}, guess=earlier).result().best() is not None


def test_a_range_about_the_peak_of_a_curve_scores_high():
    peak = {"y": brs.Attribute(curve={0: 0, 5: 1, 10: 0})}
    study = brs.Study(["a", "b"], peak, guess={"a": (2, 8), "b": (2.4, 2.6)})
    np.testing.assert_allclose(study.state.mu[:, 0], [0.7, 0.5], atol=0.02)


def test_a_result_is_no_guess_for_its_own_runs_or_for_another_statistic():
    study = brs.Study(range(4), {"y": "max"}, seed=1)
    result = study.run(lambda trial: trial.rng.normal(), 20)
    with pytest.raises(ValueError, match="count twice"):
        study.guess = result
    for other in (brs.Attribute("max", of="p90(y)"), brs.Attribute("max", log=True)):
        with pytest.raises(ValueError, match="another statistic, curve or logarithm"):
            brs.Study(range(4), {"y": other}, guess=result)


def test_guesses_that_say_next_to_nothing_are_taken_for_that():
    assert brs.Study(["a", "b"], {"y": "max"}, guess={"a": 1, "b": 1.0001}).result().pcs() < 0.85
    study = brs.Study(range(4), {"y": "max"}, guess=pd.DataFrame({"y": [5, 5, 5, None]}), seed=1)
    assert "too few alternatives apart" in words(study.run(lambda trial: trial.rng.normal(9 * trial.alternative), 20))


def test_a_guess_may_be_in_a_wildly_other_unit():
    study = brs.Study(range(4), {"y": "max"}, guess={i: 1e90 * i for i in range(4)}, seed=1)
    assert study.run(lambda trial: 1e-90 * trial.rng.normal(9 * trial.alternative), 20).best() == 3
