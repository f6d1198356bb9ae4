"""Reopening a stored study."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from .._problem import Params, SampledPoint, SearchSpace
from .._record import Custom, Found
from .._util import is_mapping, unknown
from ..beliefs import Belief
from ..policies import Policy
from ..preferences import Preferences
from .study import Study

_PROBLEM = ("alternatives", "attributes", "separate", "crn", "blocks", "constraints", "instances", "baseline")
_SETTINGS = ("preferences", "belief", "policy", "run_cost", "initial", "seed", "select", "guess")


def load(
    path: str | os.PathLike[str],
    *,
    preferences: Preferences | None = None,
    belief: Belief | None = None,
    policy: Policy | None = None,
    run_cost: Any = None,
    where: Callable[[Mapping[str, Any]], Any] | None = None,
    known: Mapping[str, Callable[[Mapping[str, Any]], float]] | None = None,
    guess: Any = None,
) -> Study:
    """Reopen a stored study. This writes nothing.

    Parameters
    ----------
    path : str or path
        A file made by ``Study(..., path=path)``.
    preferences, belief, policy : optional
        Replace the stored part, in the file too once the study is run or changed. A file holds no code, so a part
        of your own, or one built on a PyMC model, must be given again.
    run_cost : optional
        Replaces the stored costs. A function whose cost changes with the replication must be given again,
        and so must any function of a search.
    where, known : optional
        The functions of a search, which must be given again: that of its space, and by attribute those of `known`.
    guess : optional
        Replaces the stored guess. A search whose guess is a function or a result must be given it again.

    Examples
    --------
    >>> import tempfile, pathlib
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "study.db"
    >>> _ = Study(["a", "b"], {"cost": "min"}, path=path).run(lambda trial: trial.rng.normal(), budget=10)
    >>> len(load(path).observations)
    10
    """
    parts = {"preferences": preferences, "belief": belief, "policy": policy, "run_cost": run_cost, "guess": guess}
    return Study(**stored_arguments(path, where, known, **parts))


def stored_arguments(
    path: str | os.PathLike[str], where: Any = None, known: Any = None, **arguments: Any
) -> dict[str, Any]:
    """Those of `Study` for the file at `path`. The `arguments` that are not None replace the stored ones."""
    if not os.path.isfile(path):
        raise FileNotFoundError(f"There is no study at {os.fspath(path)}; create one with brs.Study(..., path=...).")
    found = Found.at(path)
    if not found.definition:
        raise ValueError(f"{found.path} is empty; create a study in it with brs.Study(..., path=...).")
    missing = []
    for key in (*_PROBLEM, *_SETTINGS):
        try:
            if arguments.get(key) is None:
                arguments[key] = found.stored(key)
        except Custom as custom:
            missing.append(f"{key}={custom}(...)")
    missing += _missing_functions(found.stored("space"), where, known)
    if missing:
        raise ValueError(f"This study uses code of your own; pass it again: brs.load(path, {', '.join(missing)}).")
    if found.stored("sampled"):
        arguments["alternatives"] = {label: SampledPoint(each) for label, each in arguments["alternatives"].items()}
    if described := found.stored("space"):
        arguments |= _as_search(described, where, known, arguments)
    return arguments | {"path": found}


def _missing_functions(described: dict[str, Any] | None, where: Any, known: Any) -> list[str]:
    if described is None:
        if where is not None or known is not None:
            raise ValueError("where= and known= are for a search, and this study has a list; leave them out.")
        return []
    if not (where is None or callable(where)) or not (known is None or is_mapping(known)):
        raise TypeError("where must be a function of the parameters, and known a mapping of attribute to such a one.")
    names = [name for name, source in described["known"].items() if source == "function" and name not in (known or ())]
    missing = ["where=function(...)"] * (described["where"] and where is None)
    return missing + [f"known={{{', '.join(f'{name!r}: function(...)' for name in names)}}}"] * bool(names)


def _as_search(described: dict[str, Any], where: Any, known: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    """Opening the file brings back its other points."""
    held, attributes = arguments["alternatives"], dict(arguments["attributes"])
    include = {label: Params(held[label]) for label in held if label in (*described["include"], arguments["baseline"])}
    for name, source in (dict.fromkeys(described["known"], True) | dict(known or {})).items():
        if name not in described["known"]:
            raise unknown("known attribute", name, described["known"])
        attributes[name] = replace(attributes[name], known=source)
    space = replace(SearchSpace.from_declared(described["parameters"], where), include=include)
    return {"alternatives": space, "attributes": attributes}
