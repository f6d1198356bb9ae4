"""Lets two environments share the tests. With TEST_SHARE=0 or 1, each runs half of those that both would pass alike."""

import inspect
import os
import re
import zlib

# What differs between the stacks of PyMC and ArviZ: by a test's id, and by its source.
_IDS = re.compile(r"mcmc/|arviz|notebook|preference_model|custom_preferences|tutorial")
_SOURCES = re.compile(r"arviz|Hierarchical|PyMC\(")


def _share(item):
    """None for a test that both must run."""
    function = getattr(item, "function", None)
    if _IDS.search(item.nodeid) or (function and _SOURCES.search(inspect.getsource(function))):
        return None
    return zlib.crc32(item.nodeid.encode()) % 2


def pytest_collection_modifyitems(config, items):
    if share := os.environ.get("TEST_SHARE"):
        others = {item for item in items if _share(item) not in (None, int(share))}
        config.hook.pytest_deselected(items=list(others))
        items[:] = [item for item in items if item not in others]
