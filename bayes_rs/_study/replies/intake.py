"""Reading the replies to a report into its study."""

import os
from collections.abc import Sequence

import numpy as np

from ..._decision import Decision, Stance, agreement_of, assessed, decision_of
from ..._display import Panel, Respondent
from ..._problem import Constraint, Problem, terms_of
from ..._record import Record
from ..._util import Label
from ..state import State
from .file import Reply, read_reply


def take_replies(state: State, paths: Sequence[str | os.PathLike[str]], record: bool) -> Panel:
    """Check all files, record what is new in them unless told not to, and compare them."""
    if not paths:
        raise TypeError("Name at least one file, as in read_replies('reply.json').")
    with state.record.reading():
        problem = state.setup.problem
        replies = _distinct([read_reply(path, problem, state.setup.seed) for path in paths])
        assessed(state.result(shown=False))
    if record:
        with state.record.writing():
            numbers = [_recorded(state.record, reply) for reply in replies]
    with state.record.reading():
        decision = decision_of(state.result())
    stances = [_stance(decision, reply) for reply in replies]
    people = [
        Respondent(
            reply.name,
            stance.weights,
            reply.settled,
            _pairs(problem, reply),
            [each.text for each in reply.limits if _is_new(decision, each)],
            numbers[k] if record else None,
        )
        for k, (reply, stance) in enumerate(zip(replies, stances, strict=True))
    ]
    return Panel(decision, people, agreement_of(decision, stances))


def _distinct(replies: list[Reply]) -> list[Reply]:
    """Without copies, and with namesakes numbered."""
    named: dict[str, Reply] = {}
    for reply in {reply.digest: reply for reply in replies}.values():
        name, count = reply.name, 1
        while name in named:
            count += 1
            name = f"{reply.name} ({count})"
        named[name] = reply._replace(name=name)
    return list(named.values())


def _recorded(record: Record, reply: Reply) -> list[int]:
    """Record the answers that the study has never held, and return their numbers. A retracted one was held."""
    start = len(record.answers)
    for answer in reply.answers:
        if answer.source not in record.answer_sources:
            record.answer(answer)
            record.plan.clear()
    return record.answer_numbers()[start:]


def _pairs(problem: Problem, reply: Reply) -> list[tuple[Label, Label]]:
    pairs = (answer.alternatives for answer in reply.answers)
    return [(problem.labels[a], problem.labels[b]) for a, b in pairs if a is not None and b is not None]


def _stance(decision: Decision, reply: Reply) -> Stance:
    weights = reply.worth / np.abs(decision.estimate.scale.slope)
    moved = {_subject(each): terms_of(each.text).bound.number for each in reply.limits}
    limits = [moved.get(_subject(limit.constraint), limit.bound.number) for limit in decision.goal.limits]
    return Stance(weights / weights.sum(), limits)


def _subject(constraint: Constraint) -> tuple[object, ...]:
    """All of a constraint but its number."""
    name, _, event, bound, factor = terms_of(constraint.text)
    return name, event, bound.symbol, factor


def _is_new(decision: Decision, asked: Constraint) -> bool:
    """Whether the study has yet to take up this limit."""
    key = _subject(asked), terms_of(asked.text).bound
    return all((_subject(limit.constraint), limit.bound) != key for limit in decision.goal.limits)
