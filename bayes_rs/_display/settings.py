"""The parameters of a search's points, whose labels say nothing of them."""

from typing import Any

import numpy as np

from .._findings import LEVEL, Findings, Leeway
from .units import amount_text, change_text, subject

# The parameters that are named where a point differs from the choice.
_NAMED = 3


def setting(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def settings_of(found: Findings, i: int) -> str:
    """All of a point's parameters. It is empty for a list, whose labels are the user's own."""
    params = found.problem.params[i].items() if found.problem.space else ()
    return ", ".join(f"{name}={setting(value)}" for name, value in params)


def differences_from_choice(found: Findings, i: int) -> str:
    """The parameters in which a point differs most."""
    problem, params = found.problem, found.problem.params[i]
    gaps, names = problem.searched.gaps(problem.codes[[i]], problem.codes[found.choice])[0], list(problem.searched.axes)
    differing = [names[p] for p in np.argsort(-gaps, kind="stable") if gaps[p] and names[p] in params]
    named = [f"{name}={setting(params[name])}" for name in differing[:_NAMED]]
    return ", ".join(named + ["..."] * (len(differing) > _NAMED))


def leeway_table(found: Findings) -> list[list[str]]:
    """A header, and a row for each parameter of the choice."""
    rows = [[each.name, setting(each.value), _within(each), _at_worst(each)] for each in found.leeways]
    return [["parameter", "value", "could be", "its worst value loses"], *rows]


def about_leeway(found: Findings) -> list[str]:
    tolerance, limits = found.statement.tolerance, ", and meet the limits" * bool(found.goal.limits)
    loses = f"at most {change_text(tolerance)}" if tolerance.utility else "nothing"
    sentences = [f'"Could be" is where one parameter alone can move and be {LEVEL:.0%} sure to lose {loses}{limits}.']
    if len(found.problem.names) > 1:
        sentences.append(f"Losses count everything in {subject(tolerance.measure)}.")
    if names := [each.name for each in found.leeways if each.is_at_bound]:
        ends = "is at an end of its range" if len(names) == 1 else "are at ends of their ranges"
        sentences.append(f"{', '.join(names)} {ends}, so a wider space may hold a better point.")
    return sentences


def _within(leeway: Leeway) -> str:
    values = list(dict.fromkeys(map(setting, leeway.within)))
    if len(values) == 1:
        return "only this"
    if leeway.is_free and not leeway.is_numeric:
        return "any"
    return " to ".join(values) if leeway.is_numeric else ", ".join(values)


def _at_worst(leeway: Leeway) -> str:
    return "too little to matter" if leeway.is_free else amount_text(leeway.at_worst)
