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

    subject: str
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
    sentences = []
    for c, (limit, chance) in enumerate(zip(problem.limits, decision.sampling.feasibility[1][choice], strict=True)):
        name, at = limit_name(decision, c), f"(at {bounded_text(decision, choice, c)})"
        if limit.exact is None:
            sentences.append(f"It meets {name} with a chance of {percent(chance)} {at}.")
        else:
            sentences.append(f"It {'meets' if chance else 'misses'} {name} {at}.")
    if (safer := decision.safer_choice) is not None:
        loss = decision.expected_utility[choice] - decision.expected_utility[safer]
        sentences.append(
            f"Safer: {shown_label(decision, safer)} is feasible with a chance of "
            f"{percent(decision.p_feasible[safer])}, against {percent(decision.p_feasible[choice])}, "
            f"and gives up {loss_text(decision, loss)}."
        )
    return sentences


def limit_name(decision: Decision, c: int) -> str:
    """As the user wrote it, or in words if they gave it some."""
    constraint, number = decision.problem.constraints[c], decision.problem.limits[c].bound.number
    return f"'{rule_of(decision, c).text(number)}'" if constraint.label or constraint.unit else str(constraint)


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
    label, own_unit = limit.constraint.label, limit.constraint.unit
    if event is None:
        title, unit = label or title, Unit.named(own_unit) if own_unit else unit
        after = " on average" if limit.quantity is not None and statistic.kind == "mean" else ""
        return Rule(title, f"{title} {_SYMBOLS[bound.symbol]}", after, unit, 1)
    unit = unit if own_unit in (None, "%") else Unit.named(own_unit)
    happens = label or f"{title} {_SYMBOLS[event.symbol]} {unit.amount(event.number)}"
    if own_unit == "%":
        return Rule(happens, f"{happens} {_SYMBOLS[bound.symbol]}", "", Unit(suffix="%"), 100)
    # Not in percent, which the reader would confuse with how sure the choice is.
    return Rule(
        happens,
        f"{happens} in {_SYMBOLS[bound.symbol]}",
        " cases" if has_items else " runs",
        Unit(suffix=" of 100"),
        100,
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
    """What the constraints bound besides the attributes and parameters, by title, each with one of its constraints."""
    problem, by_quantity, found = decision.problem, dict[int, int](), dict[str, int]()
    for c, limit in enumerate(problem.limits):
        is_further = limit.shown is not None and not problem.quantities[limit.shown].is_attribute
        if is_further and (limit.shown not in by_quantity or limit.constraint.label or limit.constraint.unit):
            by_quantity[limit.shown or 0] = c
    for q, c in by_quantity.items():
        title, unit, _ = shown_as(decision, c)
        title = f"{title} ({unit})" if unit else title
        found[f"{title}: {problem.quantities[q].name}" if title in found else title] = c
    return found


def shown_as(decision: Decision, c: int) -> tuple[str, str | None, int]:
    """The title and the unit of what constraint `c` bounds, and what multiplies its values."""
    limit = decision.problem.limits[c]
    name = (
        terms_of(limit.constraint.text).name if limit.shown is None else decision.problem.quantities[limit.shown].name
    )
    title, unit = limit.constraint.label or name, limit.constraint.unit
    if limit.statistic.kind == "share":
        return (title, unit, 100) if unit == "%" else (title, None, 1)
    return title, unit, 1


def bounded_text(decision: Decision, i: int, c: int) -> str:
    """The estimate of what constraint `c` bounds, for alternative `i`."""
    return with_reach(*shown_as(decision, c)[2] * decision.bounded[:, i, c])
