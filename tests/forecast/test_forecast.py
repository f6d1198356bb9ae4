"""What `Study.forecast` promises, with each kind of study."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayes_rs as brs
from bayes_rs._decision.what_if import outlook
from bayes_rs._study.forecast import table as forecasting

GRID = brs.grid(x=range(6))


@pytest.fixture(autouse=True)
def few_futures(monkeypatch):
    monkeypatch.setattr(forecasting, "FUTURES", 12)


def simulate(trial):
    x, own = trial.params["x"], np.random.default_rng([trial.seed, trial.params["x"]])
    return {"y": (x - 2.3) ** 2 / 4 + trial.rng.normal() + own.normal(), "z": x + own.normal()}


def piloted(runs=40, alternatives=GRID, attributes=None, **options):
    study = brs.Study(alternatives, attributes or {"y": "min"}, seed=1, **options)
    study.run(simulate, runs, batch=10 if options.get("blocks") else None)
    return study


class LeastKnown(brs.policies.Policy):
    def scores(self, view):
        return view.estimate.posterior.remaining_sd(view.pending)


class PlansNothing(LeastKnown):
    def plan_next_trials(self, view):
        return [0] if view.issued.sum() < 40 else []


class ReadsRuns(brs.policies.Policy):
    def scores(self, view):
        return -np.bincount(view.data.alternative, minlength=len(view.issued))


BOTH = {"y": "min", "z": "min"}
OPTIONS = {
    "default": {},
    "labels": {"belief": brs.beliefs.Pooled()},
    "unknown weights": {"attributes": BOTH},
    "known attribute": {"attributes": {"y": "min", "price": brs.Attribute("min", known=lambda p: p["x"])}},
    "apart": {"attributes": BOTH, "separate": True, "runs": 80},
    "limit": {"constraints": ["z <= 1.5"]},
    "relative limit": {"constraints": ["z <= baseline + 0.5"], "baseline": "x=1"},
    "percentile": {"attributes": {"y": brs.Attribute("min", of="p75(y)")}},
    "select": {"select": 2},
    "shared seeds": {"crn": True},
    "instances": {"instances": range(50)},
    "paired": {"crn": True, "belief": brs.beliefs.Paired()},
    "blocks": {"blocks": True, "baseline": "x=0"},
    "space": {"alternatives": brs.space({"x": range(6)})},
    "guess": {"guess": lambda p: (p["x"] - 3) ** 2 / 4},
    "OCBA": {"policy": brs.policies.OCBA()},
    "own policy": {"policy": LeastKnown()},
}


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
@pytest.mark.slow
def test_endless_runs_make_any_study_sure_and_gain_its_expected_loss(options):
    study = piloted(**options)
    table = study.forecast([0, 2, 100_000], tolerance=0.05)
    assert list(table.columns) == ["p_change", "gain", "p_sure"]
    assert table.loc[0].tolist() == [0, 0, 0]
    assert table.p_sure[2] <= 0.25 < 0.75 <= table.p_sure[100_000]
    assert table.gain[100_000] == pytest.approx(study.result().expected_loss(), rel=0.2)


def test_a_search_of_a_large_space_may_move_to_an_untried_point():
    study = brs.Study(brs.space({"x": range(1000)}), {"y": "min"}, seed=1)
    study.run(lambda trial: trial.rng.normal((trial.params["x"] / 100 - 4) ** 2), 12)
    assert study.forecast(30).p_change.item() > 0.5


def test_many_alternatives_are_narrowed_to_the_contenders(monkeypatch):
    monkeypatch.setattr(outlook, "MOST_PLAYED", 10)
    clear, level = (brs.Study(range(60), {"y": "min"}, seed=1) for _ in range(2))
    clear.run(lambda trial: trial.rng.normal(20.0 * (trial.alternative < 58)), 300)
    assert clear.forecast(10_000, tolerance=0.1).p_sure.item() > 0.75
    level.run(lambda trial: trial.rng.normal(), 120)
    with pytest.raises(ValueError, match="at most 10 alternatives"):
        level.forecast(10)


def test_it_changes_nothing_and_gives_each_row_the_same_answer_twice(tmp_path):
    with piloted(path=tmp_path / "study.db") as study:
        table = study.forecast([200, 30], tolerance=0.2)
        pd.testing.assert_frame_equal(study.forecast(30, tolerance=0.2), table.loc[[30]])
        assert (study.tolerance, study.pending, table.index.tolist()) == (None, [], [30, 200])
    with brs.load(tmp_path / "study.db") as study:
        study.tolerance = 0.2
        pd.testing.assert_frame_equal(study.forecast(np.array([30, 200])), table)
        assert study.ask_batch(5) == piloted().ask_batch(5)


def test_a_wider_tolerance_or_a_lower_level_is_reached_sooner():
    study = piloted()
    narrow = study.forecast(60, level=0.99, tolerance=0.01).p_sure.item()
    assert narrow < study.forecast(60, level=0.99, tolerance=1).p_sure.item()
    assert narrow < study.forecast(60, level=0.4, tolerance=0.01).p_sure.item()


def test_it_is_not_sure_before_stopping_has_had_the_runs_that_it_is_owed():
    study = brs.Study(range(20), {"y": "min"}, seed=1)
    study.run(far_apart := lambda trial: trial.rng.normal(100 * trial.alternative), 40)
    assert study.forecast([0, 59, 60]).p_sure.tolist() == [0, 0, 1]
    study.run(far_apart, 999, stop=brs.stop.Confidence())
    assert len(study.observations) == 100


def test_runs_that_have_all_been_the_same_must_wait_for_an_event():
    study = brs.Study(["a", "b"], {"y": "min"}, seed=1)
    study.run(lambda trial: 0.0, 20)
    assert study.forecast(500, tolerance=0.5).p_sure.item() == 0


@pytest.mark.parametrize("alternatives", [GRID, brs.space({"x": range(6)})], ids=["list", "space"])
def test_the_cost_is_that_of_the_runs_that_the_policy_would_make(alternatives):
    costs = piloted(alternatives=alternatives, run_cost=lambda trial: 10 + trial.params["x"]).forecast([0, 200]).cost
    assert costs[0] == 0
    assert 11 * 200 < costs[200] < 13.5 * 200


def test_the_last_instance_ends_the_wait_for_an_event():
    study = brs.Study(range(4), {"y": "min"}, instances=range(8), seed=1)
    study.run(lambda trial: 1.0 * trial.alternative, 20)
    assert study.forecast(300).p_sure.item() == 1


def test_trials_that_are_out_count_among_the_further_runs():
    study = piloted(policy=brs.policies.Equal(), runs=31, run_cost={label: 2**i for i, label in enumerate(GRID)})
    out = study.ask_batch(20)
    assert study.forecast(20).cost.item() == sum(2 ** trial.params["x"] for trial in out)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"runs": []}, ValueError, "at least one"),
        ({"runs": [-1]}, ValueError, "further runs"),
        ({"runs": [2.5]}, TypeError, "further runs"),
        ({"runs": "100"}, TypeError, "further runs"),
        ({"runs": 10**9}, ValueError, "at most 10,000,000"),
        ({"runs": range(10**12)}, ValueError, "at most 50 rows"),
        ({"runs": 10, "level": 95}, ValueError, "as in 0.95"),
        ({"runs": 10, "tolerance": float("nan")}, ValueError, "tolerance"),
    ],
)
def test_bad_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        brs.Study(GRID, {"y": "min"}).forecast(**arguments)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"runs": 0}, "needs the first stage"),
        ({"runs": 5, "guess": lambda p: p["x"]}, "needs the first stage.* has 5;"),
        ({"runs": 3, "alternatives": brs.space({"x": range(60)})}, "needs the first stage"),
        ({"runs": 60, "policy": brs.policies.KN(0.1), "initial": 10}, "KN ends by a rule of its own"),
        ({"policy": PlansNothing()}, "plan_next_trials must return one or more"),
        ({"policy": ReadsRuns()}, "ReadsRuns reads the runs themselves"),
        ({"crn": True, "belief": brs.beliefs.Paired(folds=5)}, "cross-validation"),
    ],
)
def test_what_cannot_be_played_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        (study := piloted(**options)).forecast(10)
    if len(study.observations) and "policy" not in options:
        assert "forecast" not in str(study.result())


def test_a_discrete_belief_is_refused():
    study = brs.Study(["a", "b"], {"y": "max"}, belief=brs.beliefs.Categorical([0, 1], error={0: 1}))
    with pytest.raises(ValueError, match="does not hold for Categorical"):
        study.forecast(10)
    assert "forecast" not in str(study.result())


def test_a_result_that_advises_more_runs_names_the_call():
    study = piloted()
    assert "To see how many it would take: study.forecast([40, 160, 640])" in str(study.result())
    study.tolerance = 100
    assert "forecast" not in str(study.result())


def test_the_plot_shows_each_column():
    table = piloted().forecast([10, 400], level=0.9)
    ax = brs.plots.forecast(table)
    drawn = [line.get_ydata().tolist() for each in ax.figure.axes for line in each.lines]
    assert drawn == table[["p_sure", "p_change", "gain"]].T.to_numpy().tolist()
    assert (ax.get_xscale(), ax.get_legend().get_texts()[0].get_text()) == ("log", "it is then 90% sure")
    plt.close(ax.figure)
    with pytest.raises(TypeError, match=r"study\.forecast\(\)"):
        brs.plots.forecast(piloted().result())
    with pytest.raises(ValueError, match="p_sure"):
        brs.plots.forecast(table[["gain"]])
