"""The definition of a stored study, as JSON by key."""

import json
from typing import Any

from .._problem import Problem, SearchSpace, as_attribute, terms_of
from .._util import listing
from .database import Database
from .encoding import decode, encode

# With the alternatives and attributes, these give the observations their meaning. The rest may change between runs.
FIXED = ("separate", "crn", "points", "seed", "instances", "blocks")
_REQUIRED = ("alternatives", "attributes", *FIXED, "preferences", "belief", "policy", "initial", "plan")
# The keys that a file may lack, with the JSON that they then have. To add one, list it here and pass it to `define`;
# list it in `FIXED` too if it may not change. It is written only once it differs, so older files stay untouched.
OPTIONAL = {
    "constraints": "[]",
    "outputs": "[]",
    "run_cost": "null",
    "instances": "null",
    "version": "null",
    "dropped": "[]",
    "cut_short": "[]",
    "baseline": "null",
    "select": "1",
    "sampled": "false",
    "standard": "[null, null, null]",
    "sittings": "[]",
    "space": "null",
    "blocks": "false",
    "guess": "null",
}
# These change as the study runs, and say nothing of what its runs mean.
_PROGRESS = ("plan", "cut_short", "standard", "sittings")


def define(problem: Problem | None = None, **settings: Any) -> dict[str, str]:
    """JSON by key for `problem` and the study's other settings."""
    if problem is not None:
        own = {key: getattr(problem, key) for key in ("alternatives", "attributes", "separate", "crn", "points")}
        own |= {"constraints": list(problem.goal.constraints), "outputs": list(problem.columns.further)}
        own |= {"baseline": problem.goal.baseline_label, "sampled": problem.is_sampled, "space": problem.space}
        own |= {"guess": problem.stored_guess}
        settings = own | {"instances": list(problem.instances) or None, "blocks": problem.blocks} | settings
    if isinstance(space := settings.get("space"), SearchSpace):
        settings["space"] = _described(space)
    # Only a function's presence is stored, so that `load` asks for it.
    return {
        key: '{"custom": "function"}' if key in ("run_cost", "guess") and callable(value) else to_json(value)
        for key, value in settings.items()
    }


def _described(space: SearchSpace) -> dict[str, Any]:
    known = {name: "function" if callable(source) else "parameter" for name, source in space.known.items()}
    return {"parameters": space.declared(), "include": list(space.include), "where": bool(space.where), "known": known}


def to_json(value: Any) -> str:
    return json.dumps(encode(value), allow_nan=False)


def from_json(text: str) -> Any:
    return decode(json.loads(text))


def stored_texts(database: Database) -> dict[str, str]:
    return OPTIONAL | dict(database.execute("SELECT key, json FROM definition"))


def stored_definition(database: Database) -> dict[str, str]:
    """The lasting keys, checked."""
    stored, known = stored_texts(database), {*_REQUIRED, *OPTIONAL}
    try:
        for key in known:
            json.loads(stored[key])
    except (KeyError, TypeError, ValueError) as error:
        raise database.damaged() from error
    if strange := [key for key in stored if key not in known]:
        raise ValueError(f"{database.path} uses {listing(strange)}, which this version lacks; upgrade bayes-rs.")
    return lasting(stored)


def stored_dropped(stored: dict[str, str]) -> list[Any]:
    """An earlier release let one program drop what another had made the baseline, which then counts as kept."""
    return [label for label in from_json(stored["dropped"]) if label != from_json(stored["baseline"])]


def conflict_in(stored: dict[str, str]) -> str | None:
    """Where keys that different programs have set do not go together, so that the file would no longer open."""
    alternatives, dropped, baseline, select = (
        from_json(stored[key]) for key in ("alternatives", "dropped", "baseline", "select")
    )
    if baseline is not None and baseline in dropped:
        return f"the baseline, {baseline!r}, would be dropped"
    if select > len(alternatives) - len(dropped) and stored["space"] == "null":
        return f"fewer than the {select:,} alternatives to be selected would be left"
    if baseline is None and any(terms_of(each.text).factor for each in from_json(stored["constraints"])):
        return "a limit would be relative to the baseline, and there would be none"
    return None


def lasting(texts: dict[str, str]) -> dict[str, str]:
    return {key: text for key, text in texts.items() if key not in _PROGRESS}


def stored_known(definition: dict[str, str]) -> dict[str, Any]:
    """By attribute, its known values by label."""
    return {name: as_attribute(each).known or {} for name, each in from_json(definition["attributes"]).items()}


def stored_costs(definition: dict[str, str]) -> dict[Any, Any]:
    """What a trial costs by label, if that is how the file has it."""
    return from_json(definition["run_cost"]) if definition["run_cost"].startswith('{"mapping"') else {}
