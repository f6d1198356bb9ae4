import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from searches import PARAMETERS, TODAY, chosen, cost, finished, search, simulate

import bayes_rs as brs


def earlier_runs(count=30, repeats=1):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"x": rng.uniform(0, 10, count), "k": rng.integers(1, 10, count), "mode": rng.choice(["a", "b"], count)}
    )
    table = pd.concat([table] * repeats, ignore_index=True)
    return table.assign(cost=cost(table) + 0.2 * rng.normal(size=len(table)))


def test_it_finds_the_best_point_and_has_run_it():
    study, result = finished()
    assert cost(study.alternatives[result.best()]) < 0.1
    assert result.best() in set(study.observations.alternative)


def test_only_points_that_were_handed_out_or_included_are_held():
    study, _ = finished()
    table = study.observations
    assert list(study.alternatives) == list(dict.fromkeys(table.alternative))
    assert list(study.alternatives)[:3] == ["today", "p2", "p3"]
    assert len({tuple(each.values()) for each in study.alternatives.values()}) == len(study.alternatives)
    assert table[["x", "k", "mode", "idle"]].to_dict("records") == [
        study.alternatives[each] for each in table.alternative
    ]
    with pytest.raises(TypeError):
        study.alternatives["new"] = TODAY


def test_a_list_has_its_alternatives_too():
    assert brs.Study(brs.grid(a=[1, 2]), {"y": "min"}).alternatives == {"a=1": {"a": 1}, "a=2": {"a": 2}}


def test_a_small_space_is_run_again_where_it_is_close():
    study = search(brs.space({"k": range(1, 6)}))
    study.run(lambda trial: [3, 0, 0.05, 3, 3][trial.params["k"] - 1] + 0.3 * trial.rng.normal(), 80)
    runs = study.observations.k.value_counts()
    assert len(study.alternatives) == 5
    assert runs[[2, 3]].sum() > 55


def test_a_space_of_one_point_is_a_study_of_it():
    result = search(brs.space({"k": [3]})).run(lambda trial: trial.rng.normal(), 12)
    assert result.best() == "p1"
    assert "p1" in str(result)


def test_a_simulator_without_noise_gets_new_points():
    study = search()
    study.run(lambda trial: cost(trial.params), 60)
    assert cost(chosen(study)) < 0.01
    assert len(study.alternatives) >= 45


def test_a_constant_output_is_no_error():
    assert "nan" not in str(search().run(lambda trial: 1.0, 25)).lower()


@pytest.mark.slow
def test_it_can_be_read_at_every_step():
    study = search()
    with pytest.raises(ValueError, match="too few observations to assess the space"):
        study.result()
    for step in range(19):
        assert "nan" not in (repr(study) + study._repr_html_() + str(step > 2 and study.result())).lower()
        assert study.state.sizes["alternative"] == len(study.alternatives)
        study.tell(trial := study.ask(), simulate(trial))
    plain = search()
    plain.run(simulate, 19)
    pd.testing.assert_frame_equal(
        *(each.observations.drop(columns="seconds", errors="ignore") for each in (study, plain))
    )


def test_a_batch_is_spread_over_new_points():
    study = search()
    for _ in range(5):
        trials = study.ask_batch(12)
        assert len({trial.alternative for trial in trials}) >= 4
        for trial in trials[::-1]:
            study.tell(trial, simulate(trial))
    assert cost(chosen(study)) < 0.2


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda study: pickle.loads(pickle.dumps(study))])
def test_a_copy_goes_on_in_the_same_way(copied):
    study = search(brs.space(PARAMETERS, where=lambda p: p["k"] != 5))
    study.run(simulate, 23)
    twin = copied(study)
    for each in (study, twin):
        each.run(simulate, 35)
    assert twin.alternatives == study.alternatives


def test_earlier_runs_are_added_by_their_parameters():
    study, table = search(), earlier_runs()
    study.add(table)
    assert study.observations.x.tolist() == table.x.tolist()
    assert cost(chosen(study)) < 0.7
    study.run(simulate, 55)
    assert cost(chosen(study)) < 0.1
    # They have taken the place of the first stage's points.
    assert np.median(cost(study.observations[40:])) < np.median(cost(table)) / 2


def test_rows_of_one_point_share_its_label():
    study = search(brs.space(PARAMETERS, include={"today": TODAY}))
    study.add(pd.DataFrame([TODAY, TODAY | {"k": 1}, TODAY | {"k": 1.0}]).assign(cost=[1, 2, 3]))
    assert study.observations.alternative.tolist() == ["today", "p2", "p2"]


def test_the_observations_of_one_search_can_be_added_to_another():
    earlier, result = finished()
    study = search(brs.space(PARAMETERS | {"idle": stats.loguniform(0.01, 100)}))
    study.add(earlier.observations)
    assert chosen(study) == earlier.alternatives[result.best()]


def test_summaries_are_added_by_their_parameters():
    groups = earlier_runs(15, 4).groupby(list(PARAMETERS)).cost
    study = search()
    study.add_summary(groups.agg(cost="mean", cost_sd="std", n="size").reset_index())
    assert cost(chosen(study)) <= min(map(cost, study.alternatives.values())) + 0.2


def test_a_point_outside_the_space_informs_and_is_never_chosen():
    study = search(brs.space(PARAMETERS | {"x": stats.uniform(5, 5)}))
    study.add(earlier_runs(20, 2))
    result = study.run(simulate, 55)
    assert (study.observations.x[40:] >= 5).all()
    assert 5 <= chosen(study)["x"] < 5.5
    assert result.summary().p_best[[label for label, p in study.alternatives.items() if p["x"] < 5]].sum() == 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="k"), "lacks the parameter 'k'"),
        (lambda table: table.assign(mode="c"), "Row 0 has 'c' for 'mode'"),
        (lambda table: table.assign(x=[1, np.nan, 3]), "Row 1 has the parameters 'k', 'mode'"),
        (lambda table: table.assign(x="wide"), "needs a finite number"),
        (lambda table: table.assign(cost=[1, np.inf, 3]), "cost"),
        (lambda table: table.drop(columns="cost"), "cost"),
    ],
)
def test_a_bad_table_leaves_the_search_as_it_was(spoil, message, tmp_path):
    study = search(path=tmp_path / "s.db")
    study.add(earlier_runs(4))
    before = dict(study.alternatives)
    with pytest.raises(ValueError, match=message):
        study.add(spoil(earlier_runs(3)))
    assert study.alternatives == brs.load(tmp_path / "s.db").alternatives == before
    assert len(study.observations) == 4


def test_a_point_can_be_added_dropped_and_retracted():
    study = search()
    study.run(simulate, 25)
    study.extend({"hunch": {"x": 3, "k": 4, "mode": "b"}})
    assert study.result().best() != "hunch"
    study.tell(trial := study.ask(), simulate(trial))
    assert trial.alternative == "hunch"
    study.drop("hunch")
    study.retract(0, "a typing error")
    assert study.run(simulate, 40).best() != "hunch"
    assert (study.observations.alternative == "hunch").sum() <= 1
    with pytest.raises(ValueError, match="widen the space"):
        study.extend({"far": TODAY | {"x": 30}})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"belief": brs.beliefs.Pooled()}, r"Pooled cannot judge.*brs.beliefs.GaussianProcess\(\)"),
        ({"belief": brs.beliefs.NormalGamma()}, "NormalGamma cannot judge"),
        ({"policy": brs.policies.OCBA()}, r"OCBA shares runs.*brs.policies.KnowledgeGradient\(\)"),
        ({"policy": brs.policies.KN(0.1)}, "KN shares runs"),
        ({"baseline": "today"}, r"include=\{'today'"),
    ],
)
def test_what_cannot_serve_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        search(**options)
