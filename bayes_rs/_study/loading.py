"""Reopening a stored study."""

import os
from typing import Any

from .._record import Custom, from_json, read_definition
from ..beliefs import Belief
from ..policies import Policy
from ..preferences import Preferences
from .study import Study


def load(
    path: str | os.PathLike[str],
    *,
    preferences: Preferences | None = None,
    belief: Belief | None = None,
    policy: Policy | None = None,
    run_cost: Any = None,
) -> Study:
    """Reopen a stored study.

    Parameters
    ----------
    path : str or path
        A file made by ``Study(..., path=path)``.
    preferences, belief, policy : optional
        Replace the stored part. A file holds no code, so a part of your own, or one built on a PyMC model,
        must be given again.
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
    stored = read_definition(path)
    arguments: dict[str, Any] = {"preferences": preferences, "belief": belief, "policy": policy, "run_cost": run_cost}
    missing = []
    for key in (
        "alternatives",
        "attributes",
        *arguments,
        "initial",
        "separate",
        "crn",
        "seed",
        "constraints",
        "instances",
    ):
        try:
            if arguments.get(key) is None:
                arguments[key] = from_json(stored[key])
        except Custom as custom:
            missing.append(f"{key}={custom}(...)")
    if missing:
        raise ValueError(f"This study uses code of your own; pass it again: brs.load(path, {', '.join(missing)}).")
    return Study(**arguments, path=path)
