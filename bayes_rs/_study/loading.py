"""Reopening a stored study."""

import os
from typing import Any

from .._problem import SampledPoint
from .._record import Custom, Found
from ..beliefs import Belief
from ..policies import Policy
from ..preferences import Preferences
from .study import Study

_PROBLEM = ("alternatives", "attributes", "separate", "crn", "constraints", "instances", "baseline")
_SETTINGS = ("preferences", "belief", "policy", "run_cost", "initial", "seed", "select")


def load(
    path: str | os.PathLike[str],
    *,
    preferences: Preferences | None = None,
    belief: Belief | None = None,
    policy: Policy | None = None,
    run_cost: Any = None,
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
        Replaces the stored costs. A function whose cost changes with the replication must be given again.

    Examples
    --------
    >>> import tempfile, pathlib
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "study.db"
    >>> _ = Study(["a", "b"], {"cost": "min"}, path=path).run(lambda trial: trial.rng.normal(), budget=10)
    >>> len(load(path).observations)
    10
    """
    return Study(**stored_arguments(path, preferences=preferences, belief=belief, policy=policy, run_cost=run_cost))


def stored_arguments(path: str | os.PathLike[str], **arguments: Any) -> dict[str, Any]:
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
    if missing:
        raise ValueError(f"This study uses code of your own; pass it again: brs.load(path, {', '.join(missing)}).")
    if found.stored("sampled"):
        arguments["alternatives"] = {label: SampledPoint(each) for label, each in arguments["alternatives"].items()}
    return arguments | {"path": found}
