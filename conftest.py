"""Lets two environments share the tests that both would pass alike.

If TEST_CLAIMS names a folder that both can see, each first runs the tests that depend on its stack. A file of the other
tests then goes to whichever reaches it first, so the two finish together.
"""

import inspect
import os
import re
from pathlib import Path

import pytest

# What differs between the stacks of PyMC and ArviZ: by a test's id, and by its source.
_IDS = re.compile(r"mcmc/|arviz|notebook|preference_model|custom_preferences|tutorial")
_SOURCES = re.compile(r"arviz|Hierarchical|PyMC\(")
_CLAIMS = os.environ.pop("TEST_CLAIMS", None)


def _depends_on_stack(item):
    function = getattr(item, "function", None)
    return bool(_IDS.search(item.nodeid) or (function and _SOURCES.search(inspect.getsource(function))))


def _claim(file):
    """Whether it is this process that runs the file. Of two links of one name, only the first can be made."""
    link, own = Path(_CLAIMS, file.replace("/", ".")), str(os.getpid())
    try:
        link.symlink_to(own)
    except FileExistsError:
        return os.readlink(link) == own
    return True


def pytest_collection_modifyitems(items):
    if _CLAIMS:
        items.sort(key=lambda item: not _depends_on_stack(item))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if _CLAIMS and not _depends_on_stack(item) and not _claim(item.nodeid.partition("::")[0]):
        pytest.skip("the other stack runs it")
