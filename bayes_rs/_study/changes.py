"""Changing a study that is under way. Each change is checked whole before any of it is made."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import cloudpickle
import numpy as np

from .._problem import (
    Params,
    Problem,
    Trial,
    as_attribute,
    knowing,
    parse_alternatives,
    parse_attributes,
    with_known_values,
)
from .._record import Record, are_same, changes_of_meaning, check_same_outputs
from .._util import Label, integer, is_mapping, listing, unknown
from .guess import refuse_own_result, with_guess
from .intake import lowest_values
from .setup import Setup
from .state import State
from .summaries import refuse_summaries


class KnownSources(dict[str, Any]):
    """By attribute, `known=` as it was given. The problem keeps only the numbers that it gave."""

    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> KnownSources:
        given = ((name, as_attribute(attribute).known) for name, attribute in attributes.items())
        return cls({name: known for name, known in given if known is not None})

    def updated_from(self, attributes: Mapping[str, Any]) -> KnownSources:
        """Numbers that were read from the study and given back do not replace the function that made them."""
        given = self.of(attributes).items()
        return KnownSources(self | {name: new for name, new in given if is_mapping(self[name]) or not is_mapping(new)})

    def with_further(self, known: Mapping[str, Any] | None) -> KnownSources:
        if known is not None and not is_mapping(known):
            raise TypeError(f"known must be a mapping by attribute, as in {{'cost': {{'new': 5}}}}, not {known!r}.")
        for name in (further := {} if known is None else dict(known)):
            if name not in self:
                raise unknown("known attribute", name, self) if self else ValueError("No attribute is known.")
        return KnownSources(self | further)

    def __deepcopy__(self, memo: dict[int, Any]) -> KnownSources:
        return KnownSources(self)  # A function may refer to the study, and packing it would never end.

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (cloudpickle.dumps(dict(self)),)  # They are often lambdas.

    def values_for(self, problem: Problem, new: dict[Label, Any]) -> dict[str, Any]:
        values = {}
        for name, source in self.items():
            j = problem.names.index(name)
            if is_mapping(source) and not set(map(str, source.keys())) >= set(map(str, new)):
                # A file keeps known=True as its numbers.
                if problem.parameters.get(name) != problem.attributes.known[j].tolist():
                    raise ValueError(
                        f"The known {name!r} of {listing(new)} is needed; give extend known={{{name!r}: ...}}, "
                        "with a mapping by label or a function of the parameters."
                    )
                source = True
            attribute = with_known_values(
                name, replace(problem.attributes.described[j], known=source), [*new], [*new.values()]
            )
            values[name] = as_attribute(attribute).known
        return values


def _unpacked(packed: bytes) -> KnownSources:
    return KnownSources(cloudpickle.loads(packed))


def extend(state: State, alternatives: Any, known: KnownSources, run_cost: Mapping[Any, Any] | None) -> None:
    record, given = state.record, dict(zip(*parse_alternatives(alternatives), strict=True))
    with record.writing():
        setup = state.setup
        if run_cost is not None and not (is_mapping(run_cost) and setup.run_cost and is_mapping(setup.run_cost.given)):
            raise ValueError("extend takes run_cost as a mapping by label, and only if the study's own is one.")
        problem, texts = setup.problem, set(map(str, setup.problem.labels))
        new = {label: params for label, params in given.items() if str(label) not in texts}
        named = {_held_position(problem, label, params) for label, params in given.items() if label not in new}
        if not new and named <= record.dropped:
            return _set_dropped(state, record.dropped - named)
        if new and problem.space is not None:
            checked = {label: problem.space.checked(label, params) for label, params in new.items()}
            hold_given(state, setup.grown(problem.over(problem.alternatives | checked, {}), problem.shape[0]))
        elif new:
            wider = problem.over(problem.alternatives | new, known.values_for(problem, new))
            _take_in(state, setup.with_problem(wider, record.dropped, None if run_cost is None else dict(run_cost)))
        still_out = [problem.labels[i] for i in sorted(named & record.dropped)]
    if still_out:
        warnings.warn(f"Still dropped: {listing(still_out)}. To bring one back, extend by it alone.", stacklevel=3)


def with_points(state: State, points: Sequence[Params]) -> Setup:
    """That of a search that also holds these, under labels that count its points. `hold` then makes the change."""
    problem = state.setup.problem
    labels = (f"p{number}" for number in itertools.count(problem.shape[0] + 1))
    taken = set(problem.labels)
    new = dict(zip((label for label in labels if label not in taken), points, strict=False))
    return state.setup.grown(problem.over(problem.alternatives | new, {}), problem.shape[0])


def hold(state: State, setup: Setup) -> None:
    problem = setup.problem
    state.record.save(
        alternatives=problem.alternatives, **{"attributes": problem.attributes} if problem.attributes.known else {}
    )
    state.grow(setup)


def hold_given(state: State, setup: Setup) -> None:
    """With points that the user has given."""
    _refuse_unguessable(setup.problem)
    hold(state, setup)


def drop(state: State, labels: tuple[Any, ...]) -> None:
    record = state.record
    if strange := [label for label in labels if np.iterable(label) and not isinstance(label, str)]:
        raise TypeError(f"drop takes each label apart, as in drop('a', 'b') or drop(*labels), not {strange[0]!r}.")
    with record.writing():
        dropped = record.dropped | set(map(record.problem.position, labels))
        if len(dropped) == record.problem.shape[0] and record.problem.space is None:
            raise ValueError("That would drop every alternative; keep one, or extend the study first.")
        if dropped != record.dropped:
            _set_dropped(state, dropped)


def retract(record: Record, trials: Any, reason: str) -> None:
    listed: Iterable[Any] = trials if np.iterable(trials) and not isinstance(trials, str | bytes) else [trials]
    ids = {trial.id if isinstance(trial, Trial) else integer("A trial's id", trial) for trial in listed}
    if not isinstance(reason, str):
        raise TypeError(f"reason must be text, not {reason!r}; give several trials as a list.")
    with record.writing():
        ids -= record.retracted.keys()
        if strange := ids - set(record.log.rows().trial.tolist()):
            if (id := min(strange)) in record.settled:
                raise ValueError(f"Trial {id} is part of a summary; retract that by its own id in observations.")
            state = (
                "is still out" if id in record.open_trials else "failed" if id < record.next_id else "does not exist"
            )
            raise ValueError(f"Trial {id} {state}, so it has no observation to retract. Nothing was retracted.")
        if ids:
            record.retract(sorted(ids), reason)
            record.plan.clear()


def retract_answer(record: Record, number: int) -> None:
    number = integer("An answer's number", number)
    with record.writing():
        if number in record.retracted_answers:
            return
        if number not in (numbers := record.answer_numbers()):
            raise ValueError(f"There is no answer {number}; the answers are {listing(numbers) or 'none'}.")
        record.retract_answer(number)
        record.plan.clear()


def set_preferences(state: State, preferences: Any) -> None:
    record = state.record
    with record.lock:
        with record.writing():
            setup = state.setup.with_preferences(preferences)
            record.save(preferences=setup.preferences)
            record.plan.clear()
        state.use(setup)


def set_constraints(state: State, constraints: Any) -> None:
    record = state.record
    with record.lock:
        with record.writing():
            outputs = record.problem.columns.further if record.outputs_are_settled() else None
            setup = _checked(state, record.problem.changed(constraints=constraints, outputs=outputs))
            record.save(constraints=list(setup.problem.goal.constraints), outputs=list(setup.problem.columns.further))
            _save_guess(record, setup.problem)
            record.plan.clear()
        _adopt(state, setup)


def _save_guess(record: Record, problem: Problem) -> None:
    """The names that it may have follow the constraints and the attributes."""
    if problem.guess is not None:
        record.save(guess=problem.stored_guess)


def set_guess(state: State, given: Any) -> None:
    record = state.record
    with record.lock:
        with record.writing():
            refuse_own_result(given, record.log.rows().raw)
            setup = state.setup.with_problem(with_guess(record.problem, given), record.dropped)
            record.save(guess=setup.problem.stored_guess)
            record.plan.clear()
        _adopt(state, setup)


def set_baseline(state: State, label: Any) -> None:
    record = state.record
    with record.lock:
        with record.writing():
            if label is not None:
                record.problem.position(label)
            setup = state.setup.with_problem(record.problem.changed(baseline=label), record.dropped)
            record.save(baseline=setup.problem.goal.baseline_label)
            record.plan.clear()
        _adopt(state, setup)


def set_attributes(state: State, attributes: Any) -> None:
    record = state.record
    with record.lock:
        with record.writing():
            if changed := changes_of_meaning(record.problem.attributes, parse_attributes(attributes)):
                raise ValueError(
                    f"These attributes would change what the study is about: {'; '.join(changed[:5])}. Only labels, "
                    "units, known values, if_failed and of can change, and a direction can become a range."
                )
            outputs = record.problem.columns.further if record.outputs_are_settled() else None
            space = record.problem.space and knowing(record.problem.space, attributes)
            problem = record.problem.changed(attributes=attributes, outputs=outputs, space=space)
            if outputs is not None:
                check_same_outputs(record.problem.attributes, problem)
            setup = _checked(state, problem)
            record.save(
                attributes=problem.attributes,
                outputs=list(problem.columns.further),
                **{"space": space} if space else {},
            )
            _save_guess(record, problem)
            record.plan.clear()
        _adopt(state, setup)


def _checked(state: State, problem: Problem) -> Setup:
    """The setup for `problem`, unless the runs so far cannot serve it."""
    record = state.record
    if record.has_summaries:
        refuse_summaries(problem)
    if record.log.size:
        problem.refuse_without_logarithm(lowest_values(record.log.rows(), record.items), of_runs=True)
    return state.setup.with_problem(problem, record.dropped)


def _held_position(problem: Problem, label: Label, params: Mapping[str, Any]) -> int:
    position = problem.position(str(label))
    held = problem.params[position]
    try:
        differs = bool(params) and not are_same(held, params)
    except TypeError:  # In memory, parameters may be any objects.
        differs = repr(sorted(held.items())) != repr(sorted(params.items()))
    if differs:
        raise ValueError(
            f"The study already has {label!r}, with the parameters {held} and not {params}; give it another label."
        )
    return position


def _take_in(state: State, setup: Setup) -> None:
    """Store the new alternatives, and whatever else has an entry for each or was chosen to suit them."""
    problem, cost = setup.problem, setup.stored_parts()["run_cost"]
    _refuse_unguessable(problem)
    changed: dict[str, Any] = {"alternatives": problem.alternatives, "sampled": problem.is_sampled}
    changed |= {"run_cost": cost} if is_mapping(cost) or state.record.stated_costs else {}
    changed |= {"attributes": problem.attributes} if problem.attributes.known else {}
    changed |= {"guess": problem.stored_guess} if problem.guess else {}
    changed |= {"belief": setup.belief} if type(setup.belief) is not type(state.setup.belief) else {}
    state.record.save(**changed)
    state.record.plan.clear()
    _adopt(state, setup)


def _refuse_unguessable(problem: Problem) -> None:
    """A guess that fails at a new alternative must do so before anything is stored."""
    _ = problem.guessed


def _set_dropped(state: State, dropped: frozenset[int]) -> None:
    setup = state.setup.with_problem(state.record.problem, dropped)
    state.record.save(dropped=[setup.problem.labels[i] for i in sorted(dropped)])
    state.record.plan.clear()
    _adopt(state, setup)


def _adopt(state: State, setup: Setup) -> None:
    state.record.redefine(setup.problem, setup.dropped)
    state.use(setup)
