"""Run costs, and the limit on them."""

import time

import pytest

import bayes_rs as brs

COSTS = {"a": 1.0, "b": 7.0, "c": 30.0}


def make(run_cost=COSTS, attributes=("gain",), **options):
    return brs.Study(list(COSTS), dict.fromkeys(attributes, "max"), run_cost=run_cost, seed=1, **options)


def simulate(trial):
    return trial.rng.normal()


@pytest.mark.parametrize("options", [{}, {"batch": 7}])
def test_failed_trials_count_and_nothing_is_overspent(options):
    paid = []

    def flaky(trial):
        paid.append(COSTS[trial.alternative])
        return 1 / (trial.id % 5) * simulate(trial)

    study = make()
    for limit in (20, 400, 400, 700):
        assert study.run(flaky, 10_000, stop=brs.stop.Cost(limit), on_error="skip", **options).stop_reason == "cost"
        assert limit - 30 < sum(paid) <= limit


def test_spending_counts_across_resumptions_and_changes_no_choice(tmp_path):
    whole = make()
    whole.run(simulate, 10_000, stop=brs.stop.Cost(600))
    make(path=tmp_path / "s.db").run(simulate, 10_000, stop=brs.stop.Cost(300))
    study = brs.load(tmp_path / "s.db")
    result = study.run(simulate, 10_000, stop=brs.stop.Cost(600))
    assert study.observations.equals(whole.observations)
    assert f"The runs cost {study.observations.alternative.map(COSTS).sum():g} in all." in str(result)


def test_a_cost_that_grows_is_charged_as_it_is_and_asked_for_again(tmp_path):
    study = make(lambda trial: 1 + trial.replication, path=tmp_path / "s.db")
    study.run(simulate, 1000, stop=brs.stop.Cost(200))
    assert study.observations.run_cost.tolist() == (1 + study.observations.replication).tolist()
    assert study.observations.run_cost.sum() <= 200
    with pytest.raises(ValueError, match="run_cost=function"):
        brs.load(tmp_path / "s.db")


def test_costs_by_attribute():
    plain, costed = (make(each, "xy", separate=True) for each in (None, {"x": 1, "y": 30}))
    plain.run(simulate, 40)
    costed.add(plain.observations)
    assert (costed.scores() * [1, 30]).values == pytest.approx(plain.scores().values)


def test_durations_are_measured_stored_and_heeded(tmp_path):
    def slow(trial):
        time.sleep(0.02 * (trial.alternative == "c"))
        return simulate(trial)

    make("time", path=tmp_path / "s.db").run(slow, 15)
    study, plain = brs.load(tmp_path / "s.db"), make(None)
    runs = study.observations
    assert (runs.run_cost[runs.alternative == "c"] >= 0.02).all()
    plain.add(runs)
    seconds = plain.scores() / study.scores()
    assert seconds.sel(alternative="c") > 10 * seconds.sel(alternative="a")
    assert study.run(slow, 1000, stop=brs.stop.Cost(0.1)).stop_reason == "cost"
    assert len(study.observations) == 15
    study.tell(study.ask(), 0.0, cost=12.5)
    assert study.observations.run_cost.iloc[-1] == 12.5


@pytest.mark.parametrize(
    ("given", "message"), [({"a": 1}, "add 'b', 'c'"), (lambda trial: 0, "above 0"), ("money", "or 'time'")]
)
def test_bad_costs_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        make(given)


def test_a_limit_needs_costs():
    with pytest.raises(ValueError, match="run_cost"):
        make(None).run(simulate, 100, stop=brs.stop.Cost(5))


@pytest.mark.parametrize("count", [2, 200])
def test_a_cost_that_one_instance_raises_is_paid_and_not_stored_as_a_table(count, tmp_path):
    def cost(trial):
        return 1.0 + 9 * (trial.instance == 1)

    with make(cost, instances=range(count), policy=brs.policies.Equal(), path=tmp_path / "s.db") as study:
        study.run(simulate, 3 * count)
        assert study.observations.run_cost.sum() == 3 * (count + 9)
    with pytest.raises(ValueError, match="run_cost"):
        brs.load(tmp_path / "s.db")
