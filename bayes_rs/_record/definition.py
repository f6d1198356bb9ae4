"""The definition of a stored study, and what may change in it."""

import json
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .._problem import Attribute, Problem, as_attribute, base_scale
from .._util import listing
from .database import Database
from .encoding import decode, encode

# What gives the observations their meaning. The rest of a definition may change between runs.
_FIXED = ("alternatives", "attributes", "separate", "crn", "points", "seed", "instances")
_FREE = ("preferences", "belief", "policy", "initial", "plan")
# The keys that a file may lack, with the JSON that they then have. To add one, list it here and pass it to `define`;
# list it in `_FIXED` too if it may not change. It is written only once it differs, so older files stay untouched.
OPTIONAL = {"constraints": "[]", "outputs": "[]", "run_cost": "null", "instances": "null"}


def define(problem: Problem, **settings: Any) -> dict[str, str]:
    """JSON by key for `problem` and the study's other settings."""
    own = {key: getattr(problem, key) for key in ("attributes", "separate", "crn", "points")}
    own |= {"constraints": list(problem.constraints), "outputs": list(problem.outputs)}
    own["instances"] = list(problem.instances) or None
    alternatives = dict(zip(problem.labels, problem.params, strict=True))
    # Only a function's presence is stored, so that `load` asks for it.
    function = {"run_cost": '{"custom": "function"}'} if callable(settings.get("run_cost")) else {}
    settings = {key: value for key, value in settings.items() if key not in function}
    return (
        OPTIONAL
        | function
        | {key: to_json(value) for key, value in {"alternatives": alternatives, **own, **settings}.items()}
    )


def to_json(value: Any) -> str:
    return json.dumps(encode(value), allow_nan=False)


def from_json(text: str) -> Any:
    return decode(json.loads(text))


def read_definition(path: str | os.PathLike[str]) -> dict[str, str]:
    """Of a study that must exist."""
    if not os.path.isfile(path):
        raise FileNotFoundError(f"There is no study at {os.fspath(path)}; create one with brs.Study(..., path=...).")
    database = Database(path)
    with database.transaction(write=False):
        if database.is_new():
            raise ValueError(f"{database.path} is empty; create a study in it with brs.Study(..., path=...).")
        return stored_definition(database)


def stored_definition(database: Database) -> dict[str, str]:
    stored = OPTIONAL | dict(database.execute("SELECT key, json FROM definition"))
    known = (*_FIXED, *_FREE, *OPTIONAL)
    try:
        for key in known:
            json.loads(stored[key])
    except (KeyError, TypeError, ValueError) as error:
        raise database.damaged() from error
    if strange := [key for key in stored if key not in known]:
        raise ValueError(f"{database.path} uses {listing(strange)}, which this version lacks; upgrade bayes-rs.")
    return stored


def check_same_problem(database: Database, stored: dict[str, str], given: dict[str, str]) -> None:
    differences = [
        difference
        for key in _FIXED
        if stored[key] != given[key]
        for difference in _differences(key, from_json(stored[key]), from_json(given[key]))
    ]
    if differences:
        raise ValueError(
            f"{database.path} holds a different problem: {'; '.join(differences[:5])}. Undo the change, or use a "
            "new path and carry over what still applies with study.add(brs.load(old_path).observations)."
        )


def _differences(key: str, stored: Any, given: Any) -> Iterator[str]:
    if key == "instances":
        yield f"the instances or their order differ; there were {len(stored or ()):,} and are now {len(given or ()):,}"
        return
    if not isinstance(stored, dict):
        yield f"{'observe' if key == 'points' else key} was {stored!r} and is now {given!r}"
        return
    if added := [name for name in given if name not in stored]:
        yield f"{key} {listing(added)} were added"
    if removed := [name for name in stored if name not in given]:
        yield f"{key} {listing(removed)} were removed"
    if not added and not removed and list(stored) != list(given):
        yield f"the {key} are in another order"
    for name in stored:
        if name not in given or _keeps_meaning(stored[name], given[name]):
            continue
        if _comparable(stored[name]) != _comparable(given[name]):
            yield f"{key[:-1]} {name!r} was {stored[name]!r} and is now {given[name]!r}"


def _keeps_meaning(stored: Any, given: Any) -> bool:
    """Whether an attribute differs only in its label, unit or known values, or in that a direction became a range."""
    if not isinstance(stored, str | Attribute) or not isinstance(given, str | Attribute):
        return False
    old, new = (
        replace(each, label=None, unit=None, known=each.known is not None)
        for each in map(as_attribute, (stored, given))
    )
    if old.direction and new.curve is None:
        new = replace(new, direction="max" if base_scale({"": new}).slope[0] > 0 else "min", worst=None, best=None)
    return old == new


def _comparable(value: Any) -> Any:
    """Encoded, arrays and NaN equal themselves. The order of parameters does not matter."""
    return {name: encode(item) for name, item in value.items()} if isinstance(value, dict) else value
