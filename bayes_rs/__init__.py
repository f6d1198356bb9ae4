"""Bayesian ranking and selection with several noisy attributes and partly known preferences."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from . import beliefs, plots, policies, preferences, problems, stop
    from ._compare import compare
    from ._problem import Attribute, Constraint, Trial, grid, sample, space
    from ._result import Result
    from ._study import Study, load
    from ._tables import read_table

__all__ = [
    "Attribute",
    "Constraint",
    "Result",
    "Study",
    "Trial",
    "beliefs",
    "compare",
    "grid",
    "load",
    "plots",
    "policies",
    "preferences",
    "problems",
    "read_table",
    "sample",
    "space",
    "stop",
]

# Names load on first use, so that `bayes-rs --help` and worker processes start quickly.
_HOMES = {
    "Attribute": "_problem",
    "Constraint": "_problem",
    "Result": "_result",
    "Study": "_study",
    "Trial": "_problem",
    "compare": "_compare",
    "grid": "_problem",
    "load": "_study",
    "read_table": "_tables",
    "sample": "_problem",
    "space": "_problem",
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return _import_module("importlib.metadata").version("bayes-rs")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _import_module(f".{_HOMES.get(name, name)}", __name__)
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
