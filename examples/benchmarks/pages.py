"""Does the report say what Python would, whatever its reader changes?

python examples/benchmarks/pages.py [--studies 100] [--first 0]

The studies are the audit's, with a limit or a second attribute so that there is something to change. It needs
Playwright, and Chromium on PATH or named by the CHROMIUM variable.
"""

import argparse
import os
import shutil
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from auditing import held_out, options, reader
from playwright.sync_api import sync_playwright
from printing import print_table

from bayes_rs._decision import decision_of

CHANGES = 5


def changeable_study(rng):
    while True:
        choices = options.draw_choices(rng, {"end": str(rng.choice(options.BUDGETS["end"])), "forecast": "none"})
        if choices["limit"] != "none" or choices["weights"] != "one attribute":
            case, result = options.study_with(choices, rng.choice(held_out.SIMULATORS), rng)
            if decision_of(result).snapshot.estimate is not None:
                return case.made, result, choices


def measure(page, path, seeds):
    counts, errors, sizes, seconds = Counter(), [], [], []
    for seed in seeds:
        study, result, choices = changeable_study(rng := np.random.default_rng(seed))
        start = time.process_time()
        result.report(path)
        seconds.append(time.process_time() - start)
        sizes.append(path.stat().st_size / 1e6)
        page.goto(path.as_uri())
        for _ in range(CHANGES):
            found = reader.compare(page, reader.change(page, study, rng))
            counts.update(["changes", *found.differences, *["no chance"] * (not found.errors)])
            errors.append(max(found.errors, default=0))
            if found.differences or errors[-1] > 3:
                print(seed, choices["alternatives"], choices["limit"], f"{errors[-1]:.1f}", found.differences)
    return [
        *([part, count] for part, count in counts.most_common()),
        ["a chance off by over 3 points", int(np.sum(np.array(errors) > 3))],
        ["largest error, median and worst", f"{np.median(errors):.1f}, {max(errors):.1f}"],
        ["MB, median and largest", f"{np.median(sizes):.1f}, {max(sizes):.1f}"],
        ["seconds, median and longest", f"{np.median(seconds):.1f}, {max(seconds):.1f}"],
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"))
        seeds = range(arguments.first, arguments.first + arguments.studies)
        rows = measure(browser.new_page(offline=True), Path(folder, "report.html"), seeds)
    print_table("Where the page differs from Python", ["", "count"], rows)


if __name__ == "__main__":
    main()
