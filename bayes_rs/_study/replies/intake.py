"""Reading the replies to a report into its study."""

import os
from collections.abc import Sequence

import numpy as np

from ..._decision import Decision, Stance, agreement_of, assessed, decision_of
from ..._display import Panel, Receipt, Respondent
from ..._problem import Constraint, Problem, terms_of
from ..._record import Record, Sitting
from ..._util import Label
from ..state import State
from .file import Reply, digest_of, read_reply, source_of


def take_replies(state: State, paths: Sequence[str | os.PathLike[str]], record: bool) -> Panel:
    """Check all files, record what is new in them unless told not to, and compare them."""
    if not paths:
        raise TypeError("Name at least one file, as in read_replies('reply.json').")
    with state.record.reading():
        problem = state.setup.problem
        replies = _latest([read_reply(path, problem, state.setup.seed) for path in paths], paths)
        assessed(state.result(shown=False))
    receipts: list[Receipt | None] = [None] * len(replies)
    if record:
        with state.record.writing():
            receipts = [_recorded(state.record, *each) for each in replies]
    with state.record.reading():
        decision = decision_of(state.result())
    latest = _with_distinct_names([reply for reply, _ in replies])
    stances = [_stance(decision, reply) for reply in latest]
    people = [
        Respondent(
            reply.name,
            stance.weights,
            reply.settled,
            _pairs(problem, reply),
            [each.text for each in reply.limits if _is_new(decision, each)],
            receipt,
        )
        for reply, stance, receipt in zip(latest, stances, receipts, strict=True)
    ]
    return Panel(decision, people, agreement_of(decision, stances))


def _latest(replies: list[Reply], paths: Sequence[str | os.PathLike[str]]) -> list[tuple[Reply, list[str]]]:
    """Each sitting's latest reply, and the digests of its others. Files without a time go by when they were written."""
    sittings: dict[str, list[Reply]] = {reply.sitting: [] for reply in replies}
    for k in sorted(range(len(replies)), key=lambda k: (replies[k].saved, os.stat(paths[k]).st_mtime_ns)):
        sittings[replies[k].sitting].append(replies[k])
    return [(own[-1], [each.digest for each in own[:-1]]) for own in sittings.values()]


def _with_distinct_names(replies: list[Reply]) -> list[Reply]:
    named: dict[str, Reply] = {}
    for reply in replies:
        name, count = reply.name, 1
        while name in named:
            count += 1
            name = f"{reply.name} ({count})"
        named[name] = reply._replace(name=name)
    return list(named.values())


def _recorded(record: Record, reply: Reply, earlier: list[str]) -> Receipt:
    """Put the reply's answers in place of its sitting's. One that the analyst has retracted stays so."""
    key = digest_of(reply.sitting)
    known = record.sittings.get(key) or _sitting_among_answers(record, reply)
    if reply.digest in known.digests or reply.saved < known.saved:
        return Receipt([], [], is_outdated=known.digests[-1:] != [reply.digest])
    sources, start = [each.source or "" for each in reply.answers], len(record.answers)
    held, withdrawn = zip(record.answer_numbers(), record.answers, strict=True), set(known.sources) - set(sources)
    replaced = [number for number, each in held if each.source in withdrawn]
    for number in replaced:
        record.retract_answer(number)
    for answer in reply.answers:
        if answer.source not in known.sources:
            record.answer(answer)
    digests = [each for each in dict.fromkeys([*known.digests, *earlier]) if each != reply.digest]
    record.set_sitting(key, Sitting(reply.saved, sources, [*digests, reply.digest]))
    if (added := record.answer_numbers()[start - len(replaced) :]) or replaced:
        record.plan.clear()
    return Receipt(added, replaced)


def _sitting_among_answers(record: Record, reply: Reply) -> Sitting:
    """A study of an earlier release has kept no sittings, but the sources of its answers show what it can."""
    given = [each for each in record.answers if each.source == source_of(each, reply.sitting)]
    given += [each for each in reply.answers if each.source in record.answer_sources]
    return Sitting(0.0, [each.source or "" for each in given], [])


def _pairs(problem: Problem, reply: Reply) -> list[tuple[Label, Label]]:
    pairs = (answer.alternatives for answer in reply.answers)
    return [(problem.labels[a], problem.labels[b]) for a, b in pairs if a is not None and b is not None]


def _stance(decision: Decision, reply: Reply) -> Stance:
    weights = reply.worth / np.abs(decision.estimate.scale.slope)
    moved = {_subject(each): each for each in reply.limits}
    constraints = tuple(moved.get(_subject(each), each) for each in decision.goal.constraints)
    return Stance(weights / weights.sum(), constraints)


def _subject(constraint: Constraint) -> tuple[object, ...]:
    """All of a constraint but its numbers."""
    name, _, event, bound, factor = terms_of(constraint.text)
    return name, event, bound.symbol, bool(factor)


def _is_new(decision: Decision, asked: Constraint) -> bool:
    """Whether the study has yet to take up this limit."""
    terms = terms_of(asked.text)
    key = _subject(asked), terms.bound, terms.factor
    return all((_subject(limit.constraint), limit.bound, limit.factor) != key for limit in decision.goal.limits)
