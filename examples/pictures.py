"""Redraw the pictures of the docs from the clinic and the tutorial: python examples/pictures.py

The picture of the report needs Playwright, and Chromium on PATH or named by the CHROMIUM variable.
"""

import contextlib
import os
import re
import runpy
import shutil
import tempfile
from pathlib import Path

from clinic import ATTRIBUTES, CONSTRAINTS, PLANS, PREFERENCES, simulate
from playwright.sync_api import sync_playwright

import bayes_rs as brs

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "images"


def screenshot(result):
    """The report, down to its sliders."""
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "report.html")
        result.report(path, title="How many nurses and doctors should the clinic have?")
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        page = browser.new_page(viewport={"width": 1100, "height": 600}, offline=True)
        page.goto(path.as_uri())
        box = page.locator("#priorities").bounding_box()
        return page.screenshot(full_page=True, clip={"x": 0, "y": 0, "width": 1100, "height": box["y"] + box["height"]})


def tutorial():
    """The tutorial's code saves its own pictures."""
    blocks = re.findall(r"^```python\n(.*?)^```", (FOLDER.parent / "tutorial.md").read_text("utf-8"), re.S | re.M)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("tutorial.py").write_text("\n".join(blocks), "utf-8")
        runpy.run_path("tutorial.py")
        for picture in Path().glob("*.png"):
            shutil.copy(picture, FOLDER)


def main():
    FOLDER.mkdir(exist_ok=True)
    options = {"constraints": CONSTRAINTS, "crn": True, "seed": 1}
    result = brs.Study(PLANS, ATTRIBUTES, PREFERENCES, **options).run(simulate, budget=600)
    for name in ("tradeoffs", "winners", "convergence", "effects"):
        getattr(brs.plots, name)(result).figure.savefig(FOLDER / f"{name}.png", dpi=90)
    (FOLDER / "report.png").write_bytes(screenshot(result))

    tutorial()
    print("The pictures are in", FOLDER)


if __name__ == "__main__":
    main()
