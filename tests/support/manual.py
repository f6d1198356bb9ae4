"""Running the code of the docs and the examples."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]
CODE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.fixture
def script_runner(tmp_path, monkeypatch, capsys):
    """Runs a script in an empty folder and returns what it printed."""

    def run(path, *arguments):
        monkeypatch.syspath_prepend(path.parent)
        monkeypatch.setattr(sys, "argv", [str(path), *arguments])
        runpy.run_path(str(path), run_name="__main__")
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    yield run
    plt.close("all")


def assert_code_runs(page, run, folder):
    script = folder / "page.py"
    script.write_text("\n".join([*CODE.findall(page.read_text("utf-8")), "print('finished')"]), "utf-8")
    assert run(script).endswith("finished\n")
