"""The public names and signatures. Programs rely on them: `interface.txt` may gain lines but not lose any."""

import ast
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bayes_rs as brs

PACKAGE = Path(brs.__file__).parent
MODULES = ["beliefs", "plots", "policies", "preferences", "problems", "stop"]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def public():
    for module in (brs, *(getattr(brs, name) for name in MODULES)):
        for name in module.__all__:
            if not inspect.ismodule(member := getattr(module, name)):
                yield f"{module.__name__}.{name}".removeprefix("bayes_rs."), member


def interface():
    for name, member in public():
        if not inspect.isclass(member):
            yield name + signature(member)
            continue
        made_by_studies = name in ("Result", "policies.View", "preferences.Weights")
        yield name + ("" if made_by_studies else signature(member.__init__))
        for attribute, value in inspect.getmembers(member):
            if not attribute.startswith("_"):
                yield f"{name}.{attribute}{signature(value) if inspect.isfunction(value) else ''}"


def test_names_and_signatures_are_the_pinned_ones():
    assert sorted(interface()) == Path(__file__).with_name("interface.txt").read_text().splitlines()


@pytest.mark.parametrize("name", ["beliefs", "plots", "policies", "preferences"])
def test_nothing_is_exported_by_accident(name):
    module = getattr(brs, name)
    assert {name for name in dir(module) if not name.startswith("_")} == set(module.__all__)


def test_every_public_name_is_documented():
    reference = (PACKAGE.parent / "docs" / "api.md").read_text("utf-8")
    assert [name for name, member in public() if not member.__doc__ or f"`{name.split('.')[-1]}" not in reference] == []


def test_a_package_is_imported_only_through_its_init():
    reaching_in = []
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level and node.module:
                target = path.parents[node.level - 1].joinpath(*node.module.split("."))
                is_private = any(alias.name.startswith("_") for alias in node.names)
                if is_private or not (target.is_dir() or target.parent in path.parents):
                    reaching_in.append((path.name, node.module))
    assert reaching_in == []


def test_only_the_decision_reaches_into_its_draws():
    outside = [path for path in PACKAGE.rglob("*.py") if "_decision" not in path.parts]
    assert [path for path in outside if re.search(r"(decision|chances)\._?\w*draws\b", path.read_text("utf-8"))] == []


def test_no_folder_has_over_16_files():
    folders = [path for top in ("bayes_rs", "tests") for path in (PACKAGE.parent / top).glob("**/")]
    sizes = {folder: sum(path.is_file() for path in folder.iterdir()) for folder in folders}
    assert [folder for folder, size in sizes.items() if size > 16 and folder.name != "__pycache__"] == []


def test_a_worker_process_imports_nothing_heavy():
    code = (
        "import sys, bayes_rs._execution.task, bayes_rs._problem.trial\n"
        "print(sorted({'numba', 'pandas', 'scipy', 'xarray', 'matplotlib', 'rich'} & set(sys.modules)))"
    )
    finished = subprocess.run([sys.executable, "-c", code], cwd=PACKAGE.parent, capture_output=True, text=True)
    assert (finished.stdout, finished.stderr) == ("[]\n", "")


def test_every_hook_is_in_the_manual():
    manual = "".join((PACKAGE.parent / "docs" / page).read_text("utf-8") for page in ("api.md", "extending.md"))
    bases = [brs.beliefs.Belief, brs.beliefs.Posterior, brs.policies.Policy, brs.policies.View, brs.stop.Rule]
    names = {name for base in (*bases, brs.preferences.Preferences, brs.preferences.Weights) for name in dir(base)}
    # These still work, but the runs themselves now show what they said.
    names -= {"awaits_an_event", "is_blind", "stopping_margin"}
    assert [
        name for name in sorted(names) if not name.startswith("_") and not re.search(rf"[`.]{name}\b", manual)
    ] == []


@pytest.mark.slow
def test_it_works_where_compiled_code_cannot_be_kept(tmp_path):
    # A file in place of each folder stops even root from writing there.
    copy = shutil.copytree(PACKAGE, tmp_path / "bayes_rs", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in list(copy.glob("**/")):
        (folder / "__pycache__").touch()
    (blocked := tmp_path / "blocked").touch()
    code = (
        "import os, bayes_rs as brs; assert brs.__file__.startswith(os.getcwd())\n"
        "study = brs.Study([0, 1], {'a': 'max'}, policy=brs.policies.Equal())\n"
        "print(study.run(lambda trial: trial.rng.normal(9 * trial.alternative), 20).best())"
    )
    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    finished = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (finished.stdout, finished.stderr) == ("1\n", "")
