"""What a result says of its constraints."""

from typing import NamedTuple

from .._findings import Findings
from .._problem import Statistic, terms_of
from .._text import percent, with_reach
from .labels import shown_label
from .units import Unit, change_text

_SYMBOLS = {">=": "at least", "<=": "at most", ">": "above", "<": "below", "==": "equal to", "!=": "other than"}


class Rule(NamedTuple):
    """A constraint for a lay reader: the words around its limit."""

    subject: str
    before: str
    after: str
    unit: Unit
    # For a relative limit, what stands in place of its amount.
    relative: str = ""

    def text(self, limit: float) -> str:
        return f"{self.before} {self.relative or self.unit.amount(limit)}{self.after}"


def verdict(found: Findings) -> list[str]:
    """The choice's chance of meeting each constraint, and any much safer alternative."""
    choice, sentences = found.choice, []
    for c, (limit, chance) in enumerate(zip(found.goal.limits, found.p_met[choice], strict=True)):
        name, at = limit_name(found, c), f"(at {bounded_text(found, choice, c)})"
        if limit.exact is None:
            sentences.append(f"It meets {name} with a chance of {percent(chance)} {at}.")
        else:
            sentences.append(f"It {'meets' if chance else 'misses'} {name} {at}.")
    if (safer := found.safer) is not None:
        loss = found.valuation.amount(found.utility[choice] - found.utility[safer])
        sentences.append(
            f"Safer: {shown_label(found, safer)} is feasible with a chance of "
            f"{percent(found.p_feasible[safer])}, against {percent(found.p_feasible[choice])}, "
            f"and gives up {change_text(loss)}."
        )
    return sentences


def limit_name(found: Findings, c: int) -> str:
    """As the user wrote it, or in words if they gave it some."""
    constraint, number = found.goal.constraints[c], found.goal.limits[c].bound.number
    return f"'{rule_of(found, c).text(number)}'" if constraint.label or constraint.unit else str(constraint)


def rule_of(found: Findings, c: int) -> Rule:
    rule, limit = _absolute_rule(found, c), found.goal.limits[c]
    if not limit.factor:
        return rule
    times, number = f"{limit.factor:g} times " * (limit.factor != 1), limit.bound.number
    more = f" {'plus' if number > 0 else 'less'} {rule.unit.amount(abs(number))}" if number else ""
    if limit.statistic.kind == "share":
        return rule._replace(relative=f"{times}as many{more}", after=f"{rule.after} as the baseline")
    return rule._replace(relative=f"{times}the baseline's{more}")


def _absolute_rule(found: Findings, c: int) -> Rule:
    problem, has_items = found.problem, found.outcomes.has_items
    limit = found.goal.limits[c]
    name, bound, statistic = terms_of(limit.constraint.text).name, limit.bound, limit.statistic
    event = statistic.event
    title, unit = _described(found, statistic.name if event or name not in problem.names else name)
    if event is None and name not in problem.names and not statistic.is_average:
        title = in_words(statistic._replace(name=title))
        unit = Unit() if statistic.kind == "ratio" else unit
    label, own_unit = limit.constraint.label, limit.constraint.unit
    if event is None:
        title, unit = label or title, Unit.named(own_unit, shown_as(found, c)[2]) if own_unit else unit
        after = " on average" if limit.quantity is not None and statistic.kind == "mean" else ""
        return Rule(title, f"{title} {_SYMBOLS[bound.symbol]}", after, unit)
    unit = unit._replace(factor=1) if own_unit in (None, "%") else Unit.named(own_unit)
    happens = label or f"{title} {_SYMBOLS[event.symbol]} {unit.amount(event.number)}"
    if own_unit == "%":
        return Rule(happens, f"{happens} {_SYMBOLS[bound.symbol]}", "", Unit("", "%", 100))
    # Not in percent, which the reader would confuse with how sure the choice is.
    after = " cases" if has_items else " runs"
    return Rule(happens, f"{happens} in {_SYMBOLS[bound.symbol]}", after, Unit("", " of 100", 100))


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


def _described(found: Findings, name: str) -> tuple[str, Unit]:
    """The title and unit of an attribute or an output. An output takes the unit of a statistic of it."""
    problem, measures = found.problem, found.valuation.measures
    if name in problem.names:
        measure = measures[problem.names.index(name)]
        return measure.title, Unit.of(measure)
    statistics = problem.attributes.statistics.items()
    alike = (j for j, each in statistics if each.name == name and each.kind not in ("share", "ratio"))
    return name, next((Unit.of(measures[j]) for j in alike), Unit())


def standing(chance: float) -> str:
    """The chance of meeting a limit, in a word or two."""
    if chance > 0.5:
        return "Meets" if chance >= 0.95 else "Probably meets"
    return "Probably misses" if chance > 0.05 else "Misses"


def further_columns(found: Findings) -> dict[str, int]:
    """What the constraints bound besides the attributes and parameters, by title, each with one of its constraints."""
    problem, by_quantity, columns = found.problem, dict[int, int](), dict[str, int]()
    for c, limit in enumerate(found.goal.limits):
        is_further = limit.shown is not None and not problem.quantities[limit.shown].is_attribute
        if is_further and (limit.shown not in by_quantity or limit.constraint.label or limit.constraint.unit):
            by_quantity[limit.shown or 0] = c
    for q, c in by_quantity.items():
        title, unit, _ = shown_as(found, c)
        title = f"{title} ({unit})" if unit else title
        columns[f"{title}: {problem.quantities[q].name}" if title in columns else title] = c
    return columns


def shown_as(found: Findings, c: int) -> tuple[str, str | None, int]:
    """The title and the unit of what constraint `c` bounds, and what multiplies its values."""
    limit, unit = found.goal.limits[c], found.goal.limits[c].constraint.unit
    quantity = None if limit.shown is None else found.problem.quantities[limit.shown]
    title = limit.constraint.label or (quantity.name if quantity else terms_of(limit.constraint.text).name)
    if quantity and quantity.attribute is not None and not unit:
        return title, unit, found.valuation.measures[quantity.attribute].factor
    if unit == "%" and (limit.statistic.kind == "share" or limit.shown in found.outcomes.shares):
        return title, unit, 100
    return title, None if limit.statistic.kind == "share" else unit, 1


def bounded_text(found: Findings, i: int, c: int) -> str:
    """The estimate of what constraint `c` bounds, for alternative `i`."""
    return with_reach(*shown_as(found, c)[2] * found.outcomes.bounded[:, i, c])
