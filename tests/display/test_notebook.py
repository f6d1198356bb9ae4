from pathlib import Path
from xml.etree import ElementTree

import nbclient
import nbformat
import pytest

import bayes_rs as brs

NOTEBOOK = Path(__file__).parents[2] / "examples" / "workflow.ipynb"
HOSTILE = "<script>alert('$1 & $2')</script>"


def test_labels_stay_text():
    alternatives = {HOSTILE: {"<i>": "<b>"}, "plain": {"<i>": 2}}
    study = brs.Study(alternatives, {"<u>": "max"}, belief=brs.beliefs.Pooled(), seed=1)
    result = study.run(lambda trial: trial.rng.normal(), 20)
    for shown in (study, result):
        page = ElementTree.fromstring(shown._repr_html_())
        assert not {"script", "i", "b", "u"} & {element.tag for element in page.iter()}
        assert HOSTILE in [cell.text for cell in page.iter("th")]
    assert page.find("pre").text == str(result)


def test_a_large_study_shows_a_few_rows_and_showing_it_fits_nothing(monkeypatch):
    study = brs.Study(range(100), {"y": "max"}, seed=1)
    assert "<table" not in study.run(lambda trial: trial.rng.normal(), 1)._repr_html_()
    result = study.run(lambda trial: trial.rng.normal(trial.alternative), 300)
    rows = ElementTree.fromstring(result._repr_html_()).findall(".//tbody/tr")
    assert (len(rows), rows[0][0].text) == (15, str(result.best(rule="probability")))
    monkeypatch.setattr(brs.beliefs.Pooled, "fit_posterior", None)
    study.tell(study.ask(), 1.0)
    assert "the first 15 of 100" in study._repr_html_()


@pytest.mark.slow
def test_the_notebook_runs_in_a_kernel_and_shows_what_it_says(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    shown = [output.data for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output]
    assert sum("image/png" in each for each in shown) == 2
    assert any("Best choice now" in each.get("text/html", "") for each in shown)
    comparison, sensitivity = (each["text/plain"] for each in shown[-2:])
    assert comparison.splitlines()[1].startswith("lognormal")
    assert "downtime_population_mean" in sensitivity


def test_a_dropped_alternative_is_not_listed():
    study = brs.Study(["kept", "gone", "other"], {"y": "max"}, seed=1)
    study.drop("gone")
    rows = ElementTree.fromstring(study._repr_html_()).findall(".//details//tbody/tr")
    assert [row[0].text for row in rows] == ["kept", "other"]
