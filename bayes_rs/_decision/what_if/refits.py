"""The decision as it would be with fewer runs, or on other cases."""

from dataclasses import replace

import numpy as np

from ..._problem import with_contributions
from ..._util import Bools, Ints
from ...beliefs import beyond_instances, modelled_part, posterior_of, traits_of
from ..decision import Decision
from ..snapshot import Snapshot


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


def on_new_cases(decision: Decision) -> float | None:
    """The chance that the picks are the best on further cases, if their other chances are about a list of them."""
    snapshot, top = decision.snapshot, decision.top()
    if not decision.problem.instances or traits_of(snapshot.belief).compares_within_blocks or not len(top):
        return None
    rng = np.random.default_rng(snapshot.seed)
    posterior = beyond_instances(snapshot.belief, decision.estimate.posterior, snapshot.data, rng)
    return Decision(replace(snapshot, estimate=decision.estimate._replace(posterior=posterior))).p_very_best(top)
