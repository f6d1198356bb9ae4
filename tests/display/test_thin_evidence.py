"""Where no method could know, a result says what it lacks, and does not advise deciding."""

import numpy as np
import pandas as pd
import pytest
from analyzing import analyze
from manual import CODE, ROOT, script_runner

import bayes_rs as brs

analyze, run = analyze, script_runner


def words(result):
    return " ".join(str(result).split())


def far_apart(seeds):
    which, seed = np.divmod(np.arange(3 * seeds), seeds)
    cost = 10 * which + np.random.default_rng(0).normal(size=len(which))
    return pd.DataFrame({"alternative": which, "replication": seed, "cost": cost})


@pytest.mark.parametrize(("crn", "seeds", "is_thin"), [(True, 8, True), (True, 30, False), (False, 30, False)])
def test_few_shared_seeds_are_said_to_be_too_few(crn, seeds, is_thin, tmp_path):
    study = brs.Study(range(3), {"cost": "min"}, crn=crn, seed=0)
    study.add(far_apart(seeds))
    study.result().report(tmp_path / "report.html")
    text = words(study.result())
    assert ("too few seeds. All runs together have met only 8 seeds" in text) == is_thin
    assert ("too few seeds" in (tmp_path / "report.html").read_text("utf-8")) == is_thin
    assert ("Next: more runs, until they have met 30 seeds." if is_thin else "Next: decide") in text


def test_confidence_ends_a_study_only_once_it_has_enough_shared_seeds():
    study = brs.Study(range(3), {"cost": "min"}, crn=True, seed=0)
    result = study.run(lambda t: t.rng.normal(100 * t.alternative), 500, stop=brs.stop.Confidence(0.95, 1))
    assert result.stop_reason == "confidence"
    assert study.observations.replication.nunique() >= 30
    assert "too few" not in words(result)


def test_an_output_that_has_never_varied_is_said_to_have_too_few_events(analyze):
    runs = far_apart(20).assign(spills=0.0).drop(columns="replication")
    study = brs.Study(range(3), {"cost": "min"}, constraints=["spills <= 0.01"], seed=0)
    study.add(runs)
    text = words(study.result())
    assert "too few events. Every run has had the same value of spills" in text
    assert "Next: decide" not in text
    fields, _ = analyze(runs, "--by alternative --min cost --constraint 'spills <= 0.01'")
    assert any("too few events" in each for each in fields["cautions"])


def test_the_statement_about_instances_says_that_runs_must_be_repeatable():
    study = brs.Study(range(4), {"cost": "min"}, instances=["calm", "busy", "stormy"], seed=0)
    text = words(study.run(lambda trial: float(trial.alternative + len(trial.instance)), 100))
    assert "It assumes that each run is repeatable" in text


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_guide_to_scenarios_finds_the_best_on_average_and_in_each(seed, run, tmp_path):
    page = (ROOT / "docs" / "scenarios.md").read_text("utf-8")
    (tmp_path / "guide.py").write_text(CODE.search(page)[1].replace("seed=1", f"seed={seed}"), "utf-8")
    printed = run(tmp_path / "guide.py")
    assert printed.splitlines() == ["on average: mixed", "calm: lean", "busy: mixed", "stormy: robust"]
    assert printed in page
