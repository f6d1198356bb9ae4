"""The decision as it would be with other runs, other cases or other priors."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._problem import point_keys, through, unlike, with_contributions
from .._util import Bools, Floats, Ints
from ..beliefs import beyond_instances, modelled_part, posterior_of, power_scaled, rescaled_beliefs, traits_of
from ..preferences import rescaled_weights
from .decision import Decision
from .estimate import Estimate
from .search import amid_failures
from .snapshot import Snapshot

# By change, the factor on a prior's variance.
_CHANGES = {"broader": 2.0, "as stated": 1.0, "narrower": 0.5}
_REFIT = "Unreliable, since {}. Give the changed prior to a new study with the same runs."


class Slices(NamedTuple):
    """A rough decision that also covers the points which differ from a search's choice in one parameter."""

    decision: Decision
    # By parameter, those points in the order of its values, with the choice among them.
    rows: dict[str, Ints]


_slices: WeakKeyDictionary[Decision, Slices] = WeakKeyDictionary()


class Variation(NamedTuple):
    """What would be chosen under one change to one prior."""

    prior: str
    change: str
    chosen: Ints
    p_best: float
    # The expected utility that the present choice would give up there.
    loss: float
    reliable: bool
    note: str


def after(decision: Decision, count: int) -> Decision | None:
    """A rough decision on the first `count` observations, under the present weights and ranges, if they suffice."""
    snapshot = replace(decision.snapshot, rough=True, weighing=lambda fit: decision.estimate._replace(posterior=fit))
    return _refitted(snapshot, slice(count), [*snapshot.seed, count])


def without(decision: Decision, rows: Ints) -> Decision | None:
    """The decision if these rows of the data were retracted, and if the others suffice."""
    kept = np.ones(len(decision.snapshot.trials), dtype=bool)
    kept[rows] = False
    return _refitted(decision.snapshot, kept, decision.snapshot.seed)


def _refitted(snapshot: Snapshot, kept: slice | Bools, seed: list[int]) -> Decision | None:
    data = with_contributions(snapshot.data.part(kept))
    posterior = posterior_of(snapshot.belief, data, np.random.default_rng(seed))
    if not np.isfinite(modelled_part(posterior).mu_sd).all():
        return None
    estimate = snapshot.weighing(posterior)
    return Decision(replace(snapshot, data=data, trials=snapshot.trials[kept], estimate=estimate, conclusion=None))


def slices_of(decision: Decision) -> Slices:
    """Along each parameter of the choice."""
    if decision not in _slices:
        _slices[decision] = _cut(decision, through(decision.problem.searched, decision.problem.codes[decision.choice]))
    return _slices[decision]


def plane_of(decision: Decision, across: str, up: str) -> tuple[Decision, Ints]:
    """Likewise over two parameters together."""
    space, point = decision.problem.searched, decision.problem.codes[decision.choice]
    lines, is_across = through(space, point), np.array([name == across for name in space.axes])
    codes = np.where(is_across, lines[across][:, None], lines[up]).reshape(-1, len(point))
    there, rows = _cut(decision, {across: codes})
    return there, rows[across]


def _cut(decision: Decision, parts: dict[str, Floats]) -> Slices:
    """Points that the search would not run are left out, unless one is the choice."""
    problem, left_out = decision.problem, decision.snapshot.left_out
    space, point = problem.searched, problem.codes[decision.choice]
    worked = problem.codes[decision.snapshot.progress.runs > 0]
    assert left_out is not None

    def is_open(codes: Floats) -> Bools:
        return space.pass_where(space.points(codes)) & ~amid_failures(space, codes, left_out.failed, worked)

    parts = {name: codes[is_open(codes) | ~space.gaps(codes, point).any(axis=1)] for name, codes in parts.items()}
    further = unlike(np.concatenate(list(parts.values())), problem.codes)
    there = Decision(replace(decision.beside(further).snapshot, rough=True))
    row_of = dict(zip(point_keys(there.problem.codes), itertools.count()))
    row_of[point_keys(point[None])[0]] = decision.choice
    return Slices(there, {name: np.array([row_of[key] for key in point_keys(codes)]) for name, codes in parts.items()})


def on_new_cases(decision: Decision) -> float | None:
    """The chance that the picks are the best on further cases, if their other chances are about a list of them."""
    snapshot, top = decision.snapshot, decision.top()
    if not decision.problem.instances or traits_of(snapshot.belief).compares_within_blocks or not len(top):
        return None
    rng = np.random.default_rng(snapshot.seed)
    posterior = beyond_instances(snapshot.belief, decision.estimate.posterior, snapshot.data, rng)
    return Decision(replace(snapshot, estimate=decision.estimate._replace(posterior=posterior))).p_very_best(top)


def variations(decision: Decision) -> Iterator[Variation]:
    if decision.snapshot.conclusion is not None:  # A procedure's selection has no prior, so the belief's is varied.
        decision = Decision(replace(decision.snapshot, conclusion=None))
    for prior, varied in _estimates(decision):
        others = dict(zip(("broader", "narrower"), varied, strict=True)) if isinstance(varied, list) else {}
        for change in _CHANGES:
            estimate, doubt = others.get(change, (None, ""))
            there = decision
            if estimate is not None:
                there = Decision(replace(decision.snapshot, estimate=estimate))
            note = _REFIT.format(doubt) if doubt else varied if isinstance(varied, str) else ""
            chance = there.p_very_best(there.top())
            yield Variation(prior, change, there.top(), chance, _loss(decision, there), not doubt, note)
    if decision.problem.guess is not None:
        yield from _without_guess(decision)


def _without_guess(decision: Decision) -> Iterator[Variation]:
    snapshot, top = decision.snapshot, decision.top()
    yield Variation("guess", "as stated", top, decision.p_very_best(top), 0.0, True, "")
    data = snapshot.data._replace(problem=decision.problem.changed(guess=None))
    posterior = posterior_of(snapshot.belief, data, np.random.default_rng(snapshot.seed))
    if not np.isfinite(modelled_part(posterior).mu_sd).all():
        yield Variation("guess", "without", top[:0], 0.0, 0.0, False, "Without it there are too few runs to choose.")
        return
    there = Decision(replace(snapshot, data=data, estimate=decision.estimate._replace(posterior=posterior)))
    yield Variation("guess", "without", there.top(), there.p_very_best(there.top()), _loss(decision, there), True, "")


def _estimates(decision: Decision) -> Iterator[tuple[str, list[tuple[Estimate, str]] | str]]:
    """By prior, the estimates under a broader and a narrower one with any doubt of them, or why there are none."""
    snapshot, estimate = decision.snapshot, decision.estimate
    factors = [_CHANGES["broader"], _CHANGES["narrower"]]
    if len(estimate.weights.points) == 1 and not snapshot.progress.answers:
        yield "weights", "The weights are known, so they have no prior to change."
    else:
        margins = snapshot.answer_differences * estimate.scale.slope
        given = snapshot.preferences, decision.problem.attributes.pinned(estimate.scale), margins
        rescaled = (rescaled_weights(*given, factor**0.5, np.random.default_rng(snapshot.seed)) for factor in factors)
        yield "weights", [(estimate._replace(weights=weights), doubt) for weights, doubt in rescaled]
    powers, rng = [1 / factor for factor in factors], np.random.default_rng(snapshot.seed)
    for name, beliefs in rescaled_beliefs(snapshot.belief, factors):
        yield name, [(estimate._replace(posterior=posterior_of(each, snapshot.data, rng)), "") for each in beliefs]
    for name, scaled in power_scaled(estimate.posterior, snapshot.data, powers, rng):
        label = f"model_{name}" if name == "weights" else name
        if scaled is None:
            yield label, "This prior is flat, and so is every power of it. To test its bounds, fit with others."
        else:
            yield label, [(estimate._replace(posterior=posterior), doubt) for posterior, doubt in scaled]


def _loss(present: Decision, there: Decision) -> float:
    if not (len(present.top()) and len(there.top())):
        return 0.0
    return max(0.0, float(there.expected_utility[there.top()].mean() - there.expected_utility[present.top()].mean()))
