"""The statement of confidence in words. Every printout, page and plot takes it from here."""

from .._findings import Findings, Winner
from .._text import percent
from .labels import shown_label
from .units import amount_text, subject

SENTENCE = "The study is {chance} sure that {claim}."


def sentence(found: Findings) -> str:
    return SENTENCE.format(chance=percent(found.statement.chance), claim=claim(found, bool(found.statement.winners)))


def claim(found: Findings, of_any_winner: bool = False) -> str:
    """What the chance is of. By default it is about the picks as they stand."""
    tolerance = found.statement.tolerance
    form = claims(found)["none" if not found.top else "within" if tolerance.utility else "best"]
    who = subjects(found)[of_any_winner].format(choice=shown_label(found, found.choice))
    return form.format(who=who, amount=amount_text(tolerance), title=subject(tolerance.measure))


def subjects(found: Findings) -> list[str]:
    """Who a claim is about: the picks as they stand, and those of the weights that prove to be right."""
    now, later = ["each of those chosen"] * 2 if found.goal.count > 1 else ["{choice}", "whichever wins"]
    return [now, f"{later}, once the weights are settled,"]


def claims(found: Findings, *, of_own: bool = False) -> dict[str, str]:
    """What can be said, with fields for `str.format`. A search speaks of its space, unless it is `of_own` points."""
    goal, is_set = found.goal, found.goal.count > 1
    limits = f"the limit{'s' * (len(goal.limits) > 1)}"
    if any(limit.tolerance for limit in goal.limits):
        limits += f" (give or take {'their' if len(goal.limits) > 1 else 'its'} tolerance)"
    among, nothing = of_the_list(found), "no alternative" + of_the_list(found)
    if found.problem.space is not None:
        among, nothing = (among, "no point tried") if of_own else (" in the whole space", "no point of the space")
    best = "the best" + f" {goal.count:,}" * is_set + among
    counted = " in {title}" if len(found.problem.names) == 1 else ", with everything valued in {title}"
    if found.problem.space is not None and len(found.problem.names) == 1:
        counted = ", counted in {title}"
    return {
        "best": f"{{who}} is {'among ' * is_set}{best}"
        + f" that meet{'s' * (not is_set)} {limits}" * bool(goal.limits),
        "within": "{who} " + f"meets {limits} and " * bool(goal.limits) + f"is within {{amount}} of {best}{counted}",
        "none": f"{nothing} meets {limits}",
    }


def of_the_list(found: Findings) -> str:
    """What follows "the best", if a better setting may lie between the alternatives."""
    return " of the points tried" if found.problem.space else " on the sampled list" * found.problem.is_sampled


def winners_by_weights(found: Findings) -> list[tuple[str, str]]:
    """If the choice turns on the weights: each likely winner, and when it wins."""
    return [
        _when(found, each) if each.picked else ("others", "under rarer weights") for each in found.statement.winners
    ]


def _when(found: Findings, winner: Winner) -> tuple[str, str]:
    span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (winner.low, winner.high)))
    usually, title = "mostly " * (len(found.problem.names) > 2), found.valuation.measures[winner.attribute].title
    return " + ".join(
        shown_label(found, i) for i in winner.picked
    ), f"wins {usually}when {title} has {span} of the weight"
