"""Sampling PyMC models quietly and repeatably."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._util import integer, number
from .stacks import CHAINS, import_arviz

DRAWS = 1000
TUNE = 400

# A run with a few divergences is repeated with the second, which takes smaller steps.
_TARGET_ACCEPT = (0.85, 0.98)
_FEW_DIVERGENCES = 0.02
# nutpie's statistics under the names that PyMC and ArviZ use.
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}

Arrays = dict[str, np.ndarray]


class Chains(NamedTuple):
    """Variables and the sampler's statistics, each by (chain, draw, ...)."""

    draws: Arrays
    stats: Arrays

    def first(self, count: int) -> Chains:
        return Chains(*({name: values[:, :count] for name, values in arrays.items()} for arrays in self))


class Sampling(NamedTuple):
    """The arguments of `pm.sample` that a user may set."""

    draws: int = DRAWS
    tune: int = TUNE
    chains: int = CHAINS
    target_accept: float | None = None

    @classmethod
    def checked(cls, draws: int, tune: int, chains: int, target_accept: float | None) -> Sampling:
        if target_accept is not None and not 0 < (target_accept := number("target_accept", target_accept)) < 1:
            raise ValueError(f"target_accept must be between 0 and 1, as in 0.95, not {target_accept}.")
        return cls(integer("draws", draws, 10), integer("tune", tune, 10), integer("chains", chains, 1), target_accept)


@contextmanager
def quiet() -> Iterator[None]:
    """Silence PyMC's log and the warnings of its stack; what matters in them is told by `warn_of_doubts`."""
    import_arviz()
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        import pymc  # noqa: F401 - it sets its logger's level on import

        levels = {logger: logger.level for logger in map(logging.getLogger, ("pymc", "pytensor"))}
        for logger in levels:
            logger.setLevel(logging.CRITICAL)
        try:
            yield
        finally:
            for logger, level in levels.items():
                logger.setLevel(level)


class Compiled:
    """A model that nutpie has compiled, to be sampled with any values of its shared variables.

    Its coordinates must be numbers or text, and the draws of `names` must keep their shapes.
    """

    def __init__(self, model: Any, names: Sequence[str], initial_points: dict[Any, Any] | None = None) -> None:
        import nutpie

        self._names = list(names)
        self._compiled: Any = nutpie.compile_pymc_model(model, var_names=names, initial_points=initial_points)
        functions = self._compiled.logp_func, self._compiled.expand_func
        self._used = {shared.name for function in functions for shared in function.get_shared()}

    def sample(self, data: Mapping[str, Any], sampling: Sampling, seed: int) -> Chains:
        import nutpie

        model = self._compiled.with_data(**{name: data[name] for name in self._used})
        settings = sampling._asdict() | {"seed": seed, "save_warmup": False, "progress_bar": False, "blocking": False}
        for target_accept in _TARGET_ACCEPT if sampling.target_accept is None else [sampling.target_accept]:
            run: Any = nutpie.sample(model, **settings | {"target_accept": target_accept})
            try:
                trace = run.wait()
            except KeyboardInterrupt:  # A blocking call would swallow it, and return half a trace.
                run.cancel()
                raise
            if not 0 < trace.sample_stats["diverging"].values[:, :DRAWS].mean() <= _FEW_DIVERGENCES:
                break
        stats = {ours: trace.sample_stats[theirs].values for theirs, ours in _STATS.items()}
        return Chains({name: trace.posterior[name].values for name in self._names}, stats)


def sample_with_pymc(model: Any, names: Sequence[str], sampling: Sampling, seed: int) -> Chains:
    """For what nutpie cannot take."""
    import pymc as pm

    has_nuts = sampling.target_accept is not None and any(differentiable(model))
    trace = pm.sample(
        sampling.draws,
        tune=sampling.tune,
        chains=sampling.chains,
        cores=1,
        model=model,
        var_names=names,
        random_seed=seed,
        nuts_sampler="pymc",
        progressbar=False,
        compute_convergence_checks=False,
        **({"target_accept": sampling.target_accept} if has_nuts else {}),
    )
    # `pm.sample` swallows Ctrl-C and returns what it has.
    if trace.posterior[names[0]].shape[:2] != (sampling.chains, sampling.draws):
        raise KeyboardInterrupt
    stats = {str(name): stat.values for name, stat in trace.sample_stats.data_vars.items() if stat.ndim == 2}
    return Chains({name: trace.posterior[name].values for name in names}, stats)


def differentiable(model: Any) -> list[bool]:
    """For each free variable, whether NUTS can move it."""
    from pytensor.gradient import NullTypeGradError, grad

    def has_gradient(value: Any) -> bool:
        try:
            grad(logp, value, disconnected_inputs="ignore")
        except (NotImplementedError, NullTypeGradError):
            return False
        return True

    logp = model.logp()
    return [value not in model.discrete_value_vars and has_gradient(value) for value in model.value_vars]


def shared_inputs(outputs: Sequence[Any]) -> list[Any]:
    """The `pm.Data`, lengths of dimensions and random generators that `outputs` depend on."""
    from pytensor.compile import SharedVariable
    from pytensor.graph.traversal import graph_inputs

    return [variable for variable in graph_inputs(outputs) if isinstance(variable, SharedVariable)]


def with_constant_data(outputs: Sequence[Any]) -> list[Any]:
    """`outputs` with each `pm.Data` fixed at its present value."""
    import pytensor.tensor as pt
    from pytensor.graph import clone_replace

    data = [shared for shared in shared_inputs(outputs) if isinstance(shared.type, pt.TensorType)]
    return list(clone_replace(list(outputs), {shared: pt.constant(shared.get_value()) for shared in data}))


def draw_forward(variables: Sequence[Any], count: int, seed: int) -> Arrays:
    """Independent draws from the prior, by (draw, ...)."""
    import pymc as pm
    import pytensor
    from pytensor.graph import clone_replace

    # Drawing reseeds the generators in a graph, and those are the caller's.
    copies = {shared: pytensor.shared(shared.get_value()) for shared in shared_inputs(variables)}
    outputs = clone_replace(list(variables), copies)
    values = pm.draw(outputs, count, random_seed=seed, mode="FAST_COMPILE")
    return {variable.name: value for variable, value in zip(variables, values, strict=True)}
