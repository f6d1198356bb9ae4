"""What a result says of its constraints."""

from .._decision import Decision
from .._text import figure, percent, with_reach


def verdict(decision: Decision) -> list[str]:
    """The choice's chance of meeting each constraint, and any much safer alternative."""
    problem, choice = decision.problem, decision.choice
    sentences = [
        f"It meets {limit.constraint} with a chance of {percent(chance)} ({_standing(decision, c)})."
        if limit.exact is None
        else f"It {'meets' if chance else 'misses'} {limit.constraint} ({_standing(decision, c)})."
        for c, (limit, chance) in enumerate(zip(problem.limits, decision.sampling.feasibility[1][choice], strict=True))
    ]
    if (safer := decision.safer_choice) is not None:
        loss = decision.expected_utility[choice] - decision.expected_utility[safer]
        sentences.append(
            f"Safer: {problem.labels[safer]} is feasible with a chance of {percent(decision.p_feasible[safer])}, "
            f"against {percent(decision.p_feasible[choice])}, and gives up {figure(loss, loss)} in utility."
        )
    return sentences


def no_choice(decision: Decision) -> list[str]:
    """The recommendation when no alternative is more likely feasible than not."""
    return [
        "No alternative is likely to meet the constraints. "
        f"The chance that none does is {percent(1 - decision.p_best.sum())}.",
        f"The nearest miss is {decision.problem.labels[decision.choice]}.",
        *verdict(decision),
    ]


def further_columns(decision: Decision) -> dict[str, int]:
    """What the constraints bound besides the attributes and parameters, each with one of its constraints."""
    problem = decision.problem
    modelled = [
        (c, problem.quantities[each.quantity]) for c, each in enumerate(problem.limits) if each.quantity is not None
    ]
    return {quantity.name: c for c, quantity in modelled if not quantity.is_attribute}


def bounded_text(decision: Decision, i: int, c: int) -> str:
    """The estimate of what constraint `c` bounds, for alternative `i`."""
    return with_reach(*decision.bounded[:, i, c])


def _standing(decision: Decision, c: int) -> str:
    return f"at {bounded_text(decision, decision.choice, c)}"
