"""A fixed list of test cases, and summaries of runs."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import bayes_rs as brs
from bayes_rs._cli import main

rng = np.random.default_rng(0)
TABLE = rng.normal(0, 2, (1, 9, 2)) + rng.normal(0, 1, (3, 9, 2))
GOALS = dict.fromkeys("ab", brs.Attribute(worst=0, best=1))


def look_up(trial):
    return dict(zip("ab", TABLE[trial.alternative, trial.instance], strict=True))


def make(**options):
    return brs.Study(range(3), GOALS, **{"instances": range(9), "seed": 1} | options)


@pytest.mark.parametrize(
    "options",
    [{}, {"separate": True}, {"policy": brs.policies.Equal()}, {"belief": brs.beliefs.NormalGamma(variance=1)}],
)
def test_all_meet_the_list_in_one_order_and_end_without_doubt(options):
    study = make(**options)
    with ThreadPoolExecutor(3) as threads:
        result = study.run(look_up, 1000, executor=threads)
    runs = study.observations.dropna(subset="a").sort_values("replication")
    (order,) = set(runs.groupby("alternative").instance.agg(tuple))
    assert sorted(order) == list(range(9)) != list(order)
    assert result.stop_reason == "exhausted"
    np.testing.assert_allclose(study.state.mu, TABLE.mean(axis=1))
    assert not study.state.mu_sd.any()
    assert study.ask_batch(2) == []
    with pytest.raises(ValueError, match="no further trial"):
        study.ask()


def test_the_averages_are_those_of_one_large_normal_model():
    """With a flat prior: the whole table given the cells that were run, averaged over the instances."""
    study = make(belief=brs.beliefs.NormalGamma())
    study.run(look_up, 19)
    posterior, runs = study._state.inference.complete(), study.observations
    seen, lift = (3 * runs.replication + runs.alternative).to_numpy(), np.tile(np.eye(3), (9, 1))
    for j, name in enumerate("ab"):
        cells = np.kron(np.eye(9), posterior.noise_among(np.arange(3))[j]) + 1e6 * lift @ lift.T
        slopes = np.linalg.solve(cells[np.ix_(seen, seen)], cells[seen]).T
        covariance = lift.T @ (cells - slopes @ cells[seen]) @ lift / 81
        np.testing.assert_allclose(posterior.mu[:, j], lift.T @ slopes @ runs[name] / 9, atol=1e-3)
        np.testing.assert_allclose(posterior.covariance_between(*[np.arange(3)] * 2)[j], covariance, atol=1e-4)


def test_added_and_failed_instances_are_not_handed_out_again(tmp_path):
    def flaky(trial):
        return 1 / 0 if (trial.alternative, trial.instance) == (1, 4) else look_up(trial)

    study = make(path=tmp_path / "s.db")
    given = pd.DataFrame({"alternative": 0, "instance": [0.0, 5.0, 8.0], "a": 0.0, "b": 1.0})
    study.add(given)
    with pytest.raises(ValueError, match="meet the instance"):
        study.add(given)
    study.run(flaky, 18, on_error="skip")
    study = brs.load(tmp_path / "s.db")
    assert study.run(flaky, 99, on_error="skip").stop_reason == "exhausted"
    assert len(study.observations.drop_duplicates(["alternative", "instance"])) == len(study.observations) == 26
    assert study.failures.instance.tolist() == [4]
    assert (study.state.mu_sd.values > 0).all(axis=1).tolist() == [False, True, False]
    with pytest.raises(ValueError, match="instances or their order differ"):
        make(path=tmp_path / "s.db", instances=range(10))


def test_a_study_file_passes_the_instance(tmp_path, capsys):
    command = json.dumps([sys.executable, "-S", "-c", "print(len('{instance}') * {alternative})"])
    text = f'alternatives = [1, 2]\ninstances = ["a", "bbb"]\n[attributes]\nx = "max"\n[run]\ncommand = {command}\n'
    (tmp_path / "s.toml").write_text(text)
    assert main(["run", str(tmp_path / "s.toml"), "--budget", "9", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["stop_reason"], [row["mean"]["x"] for row in found["alternatives"]]) == ("exhausted", [2, 4])


def test_summaries_give_the_posterior_of_their_runs_and_are_stored(tmp_path):
    runs = pd.DataFrame(TABLE.reshape(-1, 2), columns=list("ab")).assign(alternative=np.repeat(range(3), 9))
    groups = runs[runs.alternative > 0].groupby("alternative")
    means = groups.agg(a=("a", "mean"), b=("b", "mean"), a_sd=("a", "std"), b_sd=("b", "std"), n=("a", "size"))
    means = means.reset_index()
    whole, summed = (
        make(instances=None, belief=brs.beliefs.NormalGamma(), path=path) for path in (None, tmp_path / "s.db")
    )
    whole.add(runs)
    summed.add(runs[:4])
    summed.add_summary(means)
    summed.add(runs[4:9])
    for study in (summed, brs.load(tmp_path / "s.db")):
        assert len(study.observations) == 9
        for name in ("n", "mu", "mu_sd"):
            np.testing.assert_allclose(study.state[name], whole.state[name])
    with pytest.raises(ValueError, match="standard deviation of 0 or more"):
        whole.add_summary(means.assign(a_sd=-1.0))
    with pytest.raises(ValueError, match="the runs themselves"):
        make().add_summary(means)


def test_an_attribute_without_noise_takes_one_run():
    study = make(instances=None, separate=True, belief=brs.beliefs.NormalGamma(variance={"b": 0}))
    study.run(lambda trial: trial.rng.normal() if trial.attributes == ("a",) else 1.0, 30)
    assert study.state.n.sel(attribute="b").values.tolist() == [1, 1, 1]
