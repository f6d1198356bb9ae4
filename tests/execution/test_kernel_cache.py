"""A cache of compiled code that is damaged, or cannot be written, costs only a compilation."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import bayes_rs
from bayes_rs._execution import progress_bar

SOURCE = "from bayes_rs._util import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Calls the kernel as a new process would, and says whether the cache served it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def call(before=int):
        double = runpy.run_path(str(tmp_path / "doubling.py"), run_name=__name__)["double"]
        before()
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    return call


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_mended(call, tmp_path, suffix):
    assert not call()
    for damage in (lambda data: b"", lambda data: data[:-40], lambda data: data[:200] + bytes(300) + data[500:]):
        (file,) = tmp_path.glob(f"cache/*/*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert not call()
        assert call()


def test_a_cache_that_becomes_unwritable(call, tmp_path):
    def block():
        shutil.rmtree(tmp_path / "cache")
        (tmp_path / "cache").touch()

    assert not call(block)


def test_the_progress_bar_says_when_something_compiles(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")  # Rich draws only its last state unless it has a terminal.
    monkeypatch.setenv("TERM", "xterm")
    function = numba.njit(lambda x: x + 1)
    for is_first in (True, False):
        with progress_bar(True, "Sampling", 0, 1) as show:
            show(function(0))
        drawn = capsys.readouterr().err
        assert ("Compiling" in drawn) == is_first
        assert drawn.rfind("Sampling") > drawn.rfind("Compiling")


def test_a_kernel_is_compiled_again_when_one_that_it_calls_has_changed(tmp_path):
    package, source = tmp_path / "upgraded", Path(bayes_rs.__file__).parent
    shutil.copytree(source / "_util", package / "_util")
    shutil.copy(source / "_text.py", package)
    header = "from ._util import kernel\n"
    (package / "outer.py").write_text(f"{header}from .inner import inner\n@kernel\ndef outer(): return inner()\n")
    for value in (1, 22):
        (package / "inner.py").write_text(f"{header}@kernel\ndef inner(): return {value}\n")
        code = "from upgraded.outer import outer; print(outer())"
        assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True) == f"{value}\n"
