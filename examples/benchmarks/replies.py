"""Does the study, having read a reply, recommend what the report showed its reader?

A simulated reader with uniform true weights answers the report's questions in Chromium, or sets its sliders to those
weights. It needs Playwright, and Chromium on PATH or named by the CHROMIUM variable.
"""

import argparse
import os
import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright
from printing import print_table

import bayes_rs as brs

SIZES = [(12, 2), (30, 3), (300, 6)]


def study_of(means):
    names = [f"a{j}" for j in range(means.shape[1])]
    attributes = dict.fromkeys(names, brs.Attribute(worst=0, best=1))
    study = brs.Study(range(len(means)), attributes, belief=brs.beliefs.NormalGamma(variance=1e-4), seed=1)
    study.add(pd.DataFrame(means, columns=names).assign(alternative=range(len(means))))
    return study


def answer_all(page, utility, _weights):
    while labels := page.locator(".option .name").all_text_contents():
        page.locator(".option").nth(int(utility[list(map(int, labels))].argmax())).dispatch_event("click")


def set_sliders(page, _utility, weights):
    """Moving one slider moves the others, so the reader goes over them three times."""
    for slider, weight in [*zip(page.locator("input.weight").all(), weights, strict=True)] * 3:
        slider.fill(str(max(1, min(99, round(100 * weight)))))


def rows(page, folder, repeats):
    rng, report, reply = np.random.default_rng(0), folder / "report.html", folder / "reply.json"
    for size in SIZES:
        means = np.abs(rng.normal(size=size))
        means /= np.linalg.norm(means, axis=1, keepdims=True)
        result = study_of(means).result()
        result.report(report)
        page.goto(report.as_uri())
        for name, act in (("questions", answer_all), ("sliders", set_sliders)):
            same, losses = 0, []
            for weights in rng.dirichlet(np.ones(size[1]), repeats):
                utility, study = means @ weights, study_of(means)
                page.dispatch_event("#reset", "click")
                act(page, utility, weights)
                reply.write_text(page.evaluate("JSON.stringify(reply())"), "utf-8")
                study.read_replies(reply)
                choices = [result.best(), int(page.text_content("#winner")), study.result().best()]
                same += choices[1] == choices[2]
                losses.append(utility.max() - utility[choices])
            cells = [f"{each.mean():.4f} ({each.max():.3f})" for each in np.transpose(losses)]
            yield [*size, name, f"{same} of {repeats}", *cells]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20)
    repeats, chromium = parser.parse_args().repeats, os.environ.get("CHROMIUM") or shutil.which("chromium")
    warnings.filterwarnings("ignore", "The weights of .* alone would choose")
    header = ["alternatives", "attributes", "reader uses", "same choice", "before", "on the page", "in the study"]
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        title = "The reader's loss in utility: mean (worst)"
        print_table(title, header, rows(browser.new_page(offline=True), Path(folder), repeats))


if __name__ == "__main__":
    main()
