"""Repeating whole studies under each policy."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._decision import decision_of
from .._execution import make_pool, progress_bar
from .._study import Study
from .._util import Floats, flag, integer
from ..beliefs import NormalGamma, NormalWishart
from ..policies import Policy
from ..problems import Known
from .scoring import score

if TYPE_CHECKING:
    import xarray as xr

Maker = Callable[[np.random.Generator], Known]
Options = Mapping[str, Any]


def compare(
    problem: Known | Maker,
    policies: Sequence[Policy] | Mapping[str, Policy | Options],
    budgets: Sequence[int],
    *,
    repeats: int = 200,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run several policies many times on a problem with known truth.

    Within a repeat all policies meet the same problem and the same seeds, so differences between them are
    measured more sharply than the standard errors of each suggest.

    Parameters
    ----------
    problem : Known or callable
        From `bayes_rs.problems`, or a function that draws a `Known` from a NumPy generator for each repeat.
    policies : sequence or mapping
        Policies, or name to policy. In place of a policy, a mapping of arguments of `Study` overrules the
        problem's own, as in ``{"GP": {"belief": GaussianProcess()}}``.
    budgets : sequence of int
        Where to score each study on its way to the largest.
    repeats : int
    seed : int, optional
    workers : int, optional
        Local processes; all cores by default. The outcome is the same for any number.
    executor, progress : optional
        As in `Study.run`.

    Returns
    -------
    xarray.Dataset
        Over (policy, budget): `pcs`, how often the selection was correct; `loss`, the true best utility less
        that of the highest posterior mean, averaged over the weights; and their standard errors `pcs_se`
        and `loss_se`. `pcs_by_repeat` and `loss_by_repeat` hold the single values.

    Examples
    --------
    >>> import bayes_rs as brs
    >>> policies = [brs.policies.Equal(), brs.policies.OCBA()]
    >>> table = compare(brs.problems.classic(), policies, [150, 300], repeats=10, seed=1, workers=1)
    >>> dict(table.pcs.sizes)
    {'policy': 2, 'budget': 2}
    """
    import loky

    options = _named_options(policies)
    budgets = sorted({integer("A budget", budget) for budget in np.ravel(budgets).tolist()})
    if not budgets:
        raise ValueError("Give at least one budget.")
    seeds = np.random.SeedSequence(None if seed is None else integer("seed", seed)).spawn(
        integer("repeats", repeats, 2)
    )
    if workers is None:
        workers = min(loky.cpu_count(), repeats) if executor is None else 1
    pool = make_pool(partial(_repeat, problem, list(options.values()), budgets), workers, executor)
    try:
        with progress_bar(None if progress is None else flag("progress", progress), "Comparing", 0, repeats) as show:
            for job in enumerate(seeds):
                pool.submit(*job)
            while len(pool.outcomes) < repeats:
                pool.wait()
                for outcome in pool.outcomes.values():
                    if isinstance(outcome, BaseException):
                        raise outcome
                if show is not None:
                    show(len(pool.outcomes))
    finally:
        pool.close()
    return _dataset(np.array([pool.outcomes[repeat] for repeat in range(repeats)]), list(options), budgets)


def _named_options(policies: Sequence[Policy] | Mapping[str, Policy | Options]) -> dict[str, Options]:
    if not np.iterable(policies) or not len(policies):
        raise TypeError("policies must be a list of policies, or a mapping of name to policy.")
    named = policies if isinstance(policies, Mapping) else {repr(p).removesuffix("()"): p for p in policies}
    if len(named) < len(policies):
        raise ValueError("Two policies have the same name; give a mapping of name to policy.")
    return {name: given if isinstance(given, Mapping) else {"policy": given} for name, given in named.items()}


def _repeat(problem: Known | Maker, options: list[Options], budgets: list[int], seed: np.random.SeedSequence) -> Floats:
    """By (policy, budget): whether the selection was correct, and the loss."""
    rng = np.random.default_rng(seed)
    known = problem(rng) if callable(problem) else problem
    if not isinstance(known, Known):
        raise TypeError(f"problem must be or return a brs.problems.Known, as brs.problems.arcs() does, not {known!r}.")
    shared = {"preferences": known.preferences, **known.options, "seed": int(rng.integers(2**63))}
    scores = []
    for own in options:
        arguments = {**shared, **own}
        if own.get("separate") and "belief" not in own and type(arguments.get("belief")) is NormalWishart:
            arguments["belief"] = NormalGamma()  # The papers' belief for attributes that are measured apart.
        study = Study(known.alternatives, known.attributes, **arguments)
        scores.append(
            [score(decision_of(study.run(known.simulate, budget, progress=False)), known) for budget in budgets]
        )
    return np.array(scores)


def _dataset(scores: Floats, names: list[str], budgets: list[int]) -> xr.Dataset:
    import xarray as xr

    table = xr.Dataset(coords={"policy": names, "budget": budgets})
    for name, values in zip(("pcs", "loss"), np.moveaxis(scores, -1, 0), strict=True):
        single = xr.DataArray(values, dims=("repeat", "policy", "budget"))
        table[name] = single.mean("repeat")
        table[f"{name}_se"] = single.std("repeat", ddof=1) / np.sqrt(len(values))
        table[f"{name}_by_repeat"] = single
    return table
