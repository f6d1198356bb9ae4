"""Choosing several alternatives, against brute force."""

import numpy as np
import pandas as pd
import pytest
from helpers import identity, normal_simulator
from scipy import stats

import bayes_rs as brs

MEANS = np.random.default_rng(0).normal(size=(7, 2))
WEIGHTS = np.array([[0.8, 0.2], [0.3, 0.7]])


@pytest.mark.parametrize("limit", [-99, -0.6, 0.2])
def test_chances_and_losses_are_those_of_the_set(limit):
    belief, preferences = brs.beliefs.NormalGamma(mu=MEANS, rho=9, variance=1), brs.preferences.Discrete(WEIGHTS)
    constraints = [f"b >= {limit}"] * (limit > -99)
    result = brs.Study(
        range(7), identity(2), preferences, belief=belief, select=3, constraints=constraints, seed=0
    ).result()
    right, trails, tops = [], [], np.zeros(7)
    for draw, truth in enumerate(np.random.default_rng(1).normal(MEANS, 1 / 3, (6000, 7, 2))):
        weights, feasible = WEIGHTS[draw % 2], np.flatnonzero(truth[:, 1] >= limit)
        picked = [i for i in np.argsort(-MEANS @ weights) if MEANS[i, 1] >= limit][:3]
        best = sorted(feasible, key=lambda i: -truth[i] @ weights)[:3]
        trails.append(max((truth[best] @ weights).min() - (truth[picked] @ weights).min(), 0) if len(best) == 3 else 0)
        right.append(trails[-1] <= 0.1 and set(picked) <= set(feasible) and len(picked) == len(best))
        tops[best] += 1 / 6000
    assert result.top(weights=WEIGHTS[1]) == picked
    assert result.pcs(0.1) == pytest.approx(np.mean(right), abs=0.025)
    assert result.summary().p_top.tolist() == pytest.approx(tops, abs=0.025)
    assert constraints or result.expected_loss() == pytest.approx(np.mean(trails), rel=0.1)


@pytest.mark.parametrize("options", [{"select": 3}, {"select": 3, "crn": True}, {"policy": brs.policies.OCBAm(3)}])
@pytest.mark.slow
def test_runs_go_to_the_edge_of_the_set_and_confidence_stops_them(options, tmp_path):
    def simulate(trial):
        return np.random.default_rng([trial.seed, trial.alternative]).normal(
            [9, 8.8, 3, 2.6, 0, 0, -1, -2][trial.alternative]
        )

    brs.Study(range(8), {"y": "max"}, seed=0, path=tmp_path / "s.db", **options).ask()
    result = brs.load(tmp_path / "s.db").run(simulate, 3000, stop=brs.stop.Confidence(0.99))
    assert (set(result.top()), result.stop_reason) == ({0, 1, 2}, "confidence")
    assert result.summary().n.nlargest(2).index.sort_values().tolist() == [2, 3]
    assert str(result).startswith("Best 3 now:")
    result.report(tmp_path / "page.html")
    assert "The best 3 to choose" in (tmp_path / "page.html").read_text()


def test_among_many_only_contenders_are_drawn_and_the_chances_still_add_up():
    means = np.linspace(0, 30, 400)
    result = brs.Study(range(400), identity(1), select=5, seed=0).run(normal_simulator(means, 0.1), 850)
    assert result.summary().p_top.sum() == pytest.approx(5)
    assert min(result.top()) >= 393
    assert result.top(2) == result.top()[:2]


@pytest.mark.parametrize(
    "options",
    [
        {"select": 4},
        {"select": 0},
        {"select": 2, "policy": brs.policies.KN(1)},
        {"select": 3, "policy": brs.policies.OCBAm(2)},
    ],
)
def test_a_count_that_cannot_be_served_is_refused(options):
    with pytest.raises(ValueError, match="select"):
        brs.Study(range(3), {"y": "max"}, **options)


def test_a_rival_of_the_set_is_valued_by_its_student_t_tail():
    spread, levels = np.array([-2.0, -1, -0.5, 0, 0.5, 1, 2]), {"first": 1e4, "second": 0, "near": -2, "far": -5}
    study = brs.Study(list(levels), {"y": "max"}, belief=brs.beliefs.NormalGamma(), select=2, seed=1)
    for label, level in levels.items():
        study.add(pd.DataFrame({"alternative": label, "y": level + spread}))
    lead = stats.t(6, scale=np.sqrt(2) * stats.sem(spread))
    near, far = study.scores().values.ravel()[2:]
    assert far / near == pytest.approx((lead.pdf(5) / lead.pdf(2)) ** 2, rel=1e-6)
