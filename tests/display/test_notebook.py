import ast
import json
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt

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


def test_the_notebook_runs_and_shows_what_it_says():
    """Its cells run in this process, which spares a kernel from compiling the same models again."""
    names, pages = {}, []
    for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            tree = ast.parse("".join(cell["source"]))
            if isinstance(last := tree.body[-1], ast.Expr):
                tree.body[-1] = ast.copy_location(ast.Assign([ast.Name("_", ast.Store())], last.value), last)
            exec(compile(ast.fix_missing_locations(tree), NOTEBOOK.name, "exec"), names)  # noqa: S102 - our own file
            if isinstance(shown := names.pop("_", None), brs.Study | brs.Result):
                pages.append(shown._repr_html_())
    plt.close("all")
    assert names["comparison"].index[0] == "lognormal"
    assert names["final"].best() in pages[-1]


def test_a_dropped_alternative_is_not_listed():
    study = brs.Study(["kept", "gone", "other"], {"y": "max"}, seed=1)
    study.drop("gone")
    rows = ElementTree.fromstring(study._repr_html_()).findall(".//details//tbody/tr")
    assert [row[0].text for row in rows] == ["kept", "other"]
