"""Studies with units and limits, and a reader who works their report."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from plot_cases import UNIT, scattered, study_of

import bayes_rs as brs
from bayes_rs._decision import Decision, decision_of

# The mean wait, the cost and the share served.
PLANS = {"lean": (30, 1000, 0.8), "middle": (12, 1600, 0.92), "plush": (5, 3000, 0.95)}
_SET = """([kind, values]) => {
    const sliders = [...document.querySelectorAll(`input.${kind}`)];
    sliders.forEach((slider, j) => (slider.value = values[j] ?? slider.value));
    sliders[values.length - 1].dispatchEvent(new Event("input", {bubbles: true}));
    return document.getElementById("winner").textContent;
}"""


def clinic(constraints=("served >= 0.85",), plans=PLANS, wait=None, **options):
    """Its posterior means are those of `plans`, with sds of 0.52 min and 0.01."""
    cost = {label: values[1] for label, values in plans.items()}
    attributes = {
        "wait": wait or brs.Attribute(worst=40, best=0, label="Mean wait", unit="min"),
        "cost": brs.Attribute(worst=4000, best=0, known=cost, label="Wages", unit="€"),
    }
    further = any("served" in text for text in constraints)
    belief = brs.beliefs.NormalGamma(variance=[1.04, 4e-4] if further else 1.04)
    study = brs.Study(list(plans), attributes, belief=belief, constraints=list(constraints), **{"seed": 1} | options)
    rows = [(label, wait + k, served + k / 50) for label, (wait, _, served) in plans.items() for k in (-1, 1, -1, 1)]
    if study.observations.empty:
        study.add(pd.DataFrame(rows, columns=["alternative", "wait", "served"]))
    return study


def roughly(study):
    """Its result with few draws, which keeps the tests quick."""
    return brs.Result(Decision(replace(decision_of(study.result()).snapshot, rough=True)))


def _logs_and_curves():
    attributes = {
        "time": brs.Attribute("min", log=True, unit="s"),
        "wait": brs.Attribute(curve={0: 1, 30: 0.8, 120: 0}, unit="min"),
        "left": brs.Attribute("min", unit="%"),
    }
    return study_of(5 + 50 * scattered(6, 3), attributes, noise=1, constraints=["P(left > 45) <= 30%"])


def _categorical():
    belief = brs.beliefs.Categorical(range(5), {-1: 0.2, 0: 0.6, 1: 0.2})
    return study_of([[3, 1], [1, 3], [2, 2]], {"a": "max", "b": "max"}, noise=0, runs=2, belief=belief)


def _six_attributes():
    """The even compromise is best on average and hardly ever the very best."""
    means = np.random.default_rng(0).dirichlet(np.full(6, 0.3), 300)
    means[150] = 0.175
    return study_of(means, dict.fromkeys("abcdef", UNIT), noise=0.003, belief=brs.beliefs.NormalGamma(variance=1e-5))


@cache
def shape(name):
    if name == "clinic":
        return clinic().result()
    makers = {
        "nothing feasible": lambda: clinic(["served >= 0.99"]),
        "logs and curves": _logs_and_curves,
        "categorical": _categorical,
        "six attributes": _six_attributes,
    }
    return roughly(makers[name]())


def words(page, selector):
    return " ".join(" ".join(page.locator(selector).all_inner_texts()).split())


def slider_values(page):
    return page.locator("input.weight").evaluate_all("all => all.map(slider => slider.valueAsNumber)")


def set_sliders(page, weights):
    """Returns the winner."""
    return page.evaluate(_SET, ["weight", (100 * np.asarray(weights) / np.sum(weights)).tolist()])


def move_limit(page, c, limit):
    position = sorted(page.evaluate("c => limits[c].stops", c)).index(limit)
    page.evaluate(_SET, ["limit", [*[None] * c, position]])


def answer(page, side):
    """Prefer that side of the question. Returns its label and the other's."""
    labels = page.locator(".option .name").all_text_contents()
    page.locator(".option").nth(side).click()
    return labels[side], labels[1 - side]


def save(page, path, name=""):
    page.fill("#name", name)
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path)
    return path
