"""What a result says of its constraints."""

from typing import NamedTuple

from .._decision import Decision
from .._problem import Problem, Statistic, terms_of
from .._text import percent, with_reach
from .labels import shown_label
from .units import Unit, loss_text

_SYMBOLS = {">=": "at least", "<=": "at most", ">": "above", "<": "below", "==": "equal to", "!=": "other than"}


class Rule(NamedTuple):
    """A constraint for a lay reader: the words around its limit, which is shown times `factor`."""

    before: str
    after: str
    unit: Unit
    factor: int
    # For a relative limit, what stands in place of its amount.
    relative: str = ""

    def text(self, limit: float) -> str:
        return f"{self.before} {self.relative or self.unit.amount(self.factor * limit)}{self.after}"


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
            f"Safer: {shown_label(decision, safer)} is feasible with a chance of "
            f"{percent(decision.p_feasible[safer])}, against {percent(decision.p_feasible[choice])}, "
            f"and gives up {loss_text(decision, loss)}."
        )
    return sentences


def rule_of(decision: Decision, c: int) -> Rule:
    rule, limit = _absolute_rule(decision, c), decision.problem.limits[c]
    if not limit.factor:
        return rule
    times, number = f"{limit.factor:g} times " * (limit.factor != 1), limit.bound.number
    more = f" {'plus' if number > 0 else 'less'} {rule.unit.amount(rule.factor * abs(number))}" if number else ""
    if limit.statistic.kind == "share":
        return rule._replace(relative=f"{times}as many{more}", after=f"{rule.after} as the baseline")
    return rule._replace(relative=f"{times}the baseline's{more}")


def _absolute_rule(decision: Decision, c: int) -> Rule:
    problem, has_items = decision.problem, decision.snapshot.data.items is not None
    limit = problem.limits[c]
    name, bound, statistic = terms_of(limit.constraint.text).name, limit.bound, limit.statistic
    event = statistic.event
    title, unit = _described(problem, statistic.name if event or name not in problem.names else name)
    if event is None and name not in problem.names and not statistic.is_average:
        title = in_words(statistic._replace(name=title))
        unit = Unit() if statistic.kind == "ratio" else unit
    if event is None:
        after = " on average" if limit.quantity is not None and statistic.kind == "mean" else ""
        return Rule(f"{title} {_SYMBOLS[bound.symbol]}", after, unit, 1)
    happens = f"{title} {_SYMBOLS[event.symbol]} {unit.amount(event.number)}"
    # Not in percent, which the reader would confuse with how sure the choice is.
    return Rule(
        f"{happens} in {_SYMBOLS[bound.symbol]}", " cases" if has_items else " runs", Unit(suffix=" of 100"), 100
    )


def in_words(statistic: Statistic) -> str:
    match statistic.kind:
        case "percentile" if statistic.level == 50:
            return f"the median of {statistic.name}"
        case "percentile":
            number = f"{statistic.level:g}"
            ending = "th" if number[-2:-1] == "1" else {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th")
            return f"the {number}{ending} percentile of {statistic.name}"
        case "cvar":
            return f"the average of the worst {100 - statistic.level:g}% of {statistic.name}"
        case "sd":
            return f"the standard deviation of {statistic.name}"
    return f"{statistic.name} per {statistic.denominator}" if statistic.denominator else str(statistic)


def _described(problem: Problem, name: str) -> tuple[str, Unit]:
    """The title and unit of an attribute or an output. An output takes the unit of a statistic of it."""
    if name in problem.names:
        j = problem.names.index(name)
        return problem.titles[j], Unit.named(problem.described[j].unit)
    alike = (j for j, each in problem.statistics.items() if each.name == name and each.kind not in ("share", "ratio"))
    return name, Unit.named(next((problem.described[j].unit for j in alike), None))


def standing(chance: float) -> str:
    """The chance of meeting a limit, in a word or two."""
    if chance > 0.5:
        return "Meets" if chance >= 0.95 else "Probably meets"
    return "Probably misses" if chance > 0.05 else "Misses"


def further_columns(decision: Decision) -> dict[str, int]:
    """What the constraints bound besides the attributes and parameters, each with one of its constraints."""
    problem = decision.problem
    modelled = [(c, problem.quantities[each.shown]) for c, each in enumerate(problem.limits) if each.shown is not None]
    return {quantity.name: c for c, quantity in modelled if not quantity.is_attribute}


def bounded_text(decision: Decision, i: int, c: int) -> str:
    """The estimate of what constraint `c` bounds, for alternative `i`."""
    return with_reach(*decision.bounded[:, i, c])


def _standing(decision: Decision, c: int) -> str:
    return f"at {bounded_text(decision, decision.choice, c)}"
