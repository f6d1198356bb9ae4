import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_rs as brs
from bayes_rs.policies import ExpectedPCS, Hybrid, Proportional
from bayes_rs.preferences import Dirichlet, Fixed


def make(policy, preferences, names="xy", count=3, separate=True):
    belief = brs.beliefs.Categorical(range(8), {-1: 1, 0: 2, 1: 1})
    attributes = dict.fromkeys(names, brs.Attribute(worst=0, best=1))
    return brs.Study(range(count), attributes, preferences, belief=belief, policy=policy, separate=separate, seed=1)


def simulate(trial):
    return 3 + trial.alternative + trial.rng.integers(-1, 2)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(weights=st.lists(st.integers(0, 12), min_size=1, max_size=5).filter(any), count=st.integers(1, 5))
def test_every_prefix_is_the_thesis_allocation_rounded(weights, count):
    names = "abcde"[: len(weights)]
    study, counts = make(Proportional(), Fixed(weights), names, count), np.zeros((count, len(weights)))
    for budget, trial in enumerate(study.ask_batch(120), 1):
        counts[trial.alternative, names.index(trial.attributes[0])] += 1
        assert (np.abs(counts * count * sum(weights) - budget * np.array(weights)) < count * sum(weights)).all()


def test_shares_follow_the_mean_of_uncertain_weights():
    np.testing.assert_allclose(make(Proportional(), Dirichlet([3, 1])).scores(), [[3 / 12, 1 / 12]] * 3)


@pytest.mark.parametrize("policy", [Proportional(), Hybrid(3)])
def test_whole_trials_need_one_attribute(policy):
    with pytest.raises(ValueError, match="use Equal"):
        make(policy, None, separate=False)
    assert make(policy, None, "x", separate=False).run(simulate, 3).summary().n.tolist() == [1, 1, 1]


def test_hybrid_switches_after_its_proportional_measurements():
    hybrid, sequential = make(Hybrid(9), Fixed([2, 1])), make(ExpectedPCS(), Fixed([2, 1]))
    hybrid.run(simulate, 8)
    np.testing.assert_allclose(hybrid.scores(), [[2 / 9, 1 / 9]] * 3)
    hybrid.run(simulate, 9)
    assert hybrid.state.n.values.tolist() == [[2, 1]] * 3
    sequential.add(hybrid.observations)
    np.testing.assert_allclose(hybrid.scores(), sequential.scores())
    hybrid.run(simulate, 20)
    sequential.run(simulate, 20)
    np.testing.assert_array_equal(hybrid.state.n, sequential.state.n)


def test_bad_arguments():
    with pytest.raises(TypeError, match="whole number"):
        Hybrid(0.5)
    with pytest.raises(ValueError, match="at least 0"):
        Hybrid(-1)
    with pytest.raises(TypeError, match="True or False"):
        ExpectedPCS(break_ties="no")
