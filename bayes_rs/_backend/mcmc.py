"""Sampling PyMC models quietly and repeatably, compiling each as seldom as possible."""

from __future__ import annotations

import dataclasses
import logging
import os
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._text import printable
from .._util import Floats
from .stacks import CHAINS, import_arviz

DRAWS = 1000
MAX_R_HAT = 1.05
MIN_ESS = 100 * CHAINS

_TUNE = 400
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


def sample_density(
    density: Callable[[Floats], tuple[float, Floats]],
    expand: Callable[[Floats], Floats],
    size: int,
    draws: int,
    seed: int,
) -> Chains:
    """Draws of `values`, which `expand` makes of a point; `density` gives a point's log density and gradient."""
    import_arviz()
    from nutpie.compiled_pyfunc import from_pyfunc

    model = from_pyfunc(
        size,
        lambda: density,
        lambda *_: lambda point: {"values": expand(point)},
        [np.dtype(float)],
        [(size,)],
        ["values"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
    )
    # Threads would only queue for the interpreter.
    return _sample_with_nutpie(model, ["values"], draws=draws, seed=seed, cores=1)


def _sample_with_nutpie(model: Any, names: Sequence[str], **settings: Any) -> Chains:
    import nutpie

    settings |= {"tune": _TUNE, "chains": CHAINS, "save_warmup": False, "progress_bar": False}
    for target_accept in _TARGET_ACCEPT:
        run: Any = nutpie.sample(model, target_accept=target_accept, blocking=False, **settings)
        try:
            trace = run.wait()
        except KeyboardInterrupt:  # A blocking call would swallow it, and return half a trace.
            run.cancel()
            raise
        if not 0 < trace.sample_stats["diverging"].values[:, :DRAWS].mean() <= _FEW_DIVERGENCES:
            break
    stats = {ours: trace.sample_stats[theirs].values for theirs, ours in _STATS.items()}
    return Chains({name: trace.posterior[name].values for name in names}, stats)


class _Graph:
    """What a model computes, apart from the values of its `pm.Data`."""

    def __init__(self, model: Any, names: Sequence[str]) -> None:
        from pymc.initial_point import make_initial_point_fn

        self.outputs = [model.logp(), *model.replace_rvs_by_values([model[name] for name in names])]
        self.shared = shared_inputs(self.outputs)
        self.values = [model.rvs_to_values[rv] for rv in model.free_RVs]
        self._point = make_initial_point_fn(model=model, jitter_rvs=set(model.free_RVs), return_transformed=True)
        self._lock = threading.Lock()
        point = self._point(0)
        self.layout = (
            list(names),
            [(value.name, value.type, point[value.name].shape) for value in self.values],
            [(shared.name, shared.type) for shared in self.shared],
            [len(model.coords.get(dim) or ()) for name in names for dim in model.named_vars_to_dims.get(name, ())],
            model.check_bounds,
        )

    def matches(self, other: _Graph) -> bool:
        from pytensor.graph.basic import equal_computations

        inputs = ([*graph.values, *graph.shared] for graph in (self, other))
        return self.layout == other.layout and equal_computations(self.outputs, other.outputs, *inputs)

    def data(self) -> dict[str, Any]:
        data = {shared.name: shared.get_value() for shared in self.shared}
        if len(data) < len(self.shared):
            raise ValueError("nutpie tells shared variables apart by name.")
        return data

    def start(self, seed: int) -> Floats:
        with self._lock:  # Each chain asks from its own thread.
            point = self._point(seed)
            return np.concatenate([np.ravel(point[value.name]) for value in self.values], dtype=float)


_recent: deque[tuple[_Graph, Any]] = deque(maxlen=8)


def sample(model: Any, names: Sequence[str], draws: int, seed: int) -> Chains:
    """The free variables of any model, and those of `names`.

    nutpie samples it, without compiling if a recent model differed only in its `pm.Data`. What nutpie cannot
    take, such as discrete variables or operations with no gradient, goes to `pm.sample`.
    """
    names = list(dict.fromkeys([*(rv.name for rv in model.free_RVs), *names]))
    with quiet():
        if not model.discrete_value_vars:
            graph = _Graph(model, names)
            try:
                compiled = _compiled(model, names, graph)
            except Exception:  # If the fault is the model's, `pm.sample` reports it in more familiar words.
                pass
            else:
                try:
                    return _sample_with_nutpie(compiled, names, draws=draws, seed=seed)
                except RuntimeError:
                    model.check_start_vals(model.initial_point(0))  # Names the variable at fault.
                    raise
        return _sample_with_pymc(model, names, draws, seed)


def _compiled(model: Any, names: Sequence[str], graph: _Graph) -> Any:
    import nutpie

    data = graph.data()
    compiled: Any = next((compiled for known, compiled in list(_recent) if known.matches(graph)), None)
    if compiled is None:
        compiled = nutpie.compile_pymc_model(model, var_names=names)
        _recent.appendleft((graph, compiled))
    used = {shared.name for function in (compiled.logp_func, compiled.expand_func) for shared in function.get_shared()}
    compiled = compiled.with_data(**{name: data[name] for name in used})
    # Its starting points and labels are those of the model that it was compiled from.
    return dataclasses.replace(compiled, initial_point_func=graph.start, dims={}, _coords={})


def _sample_with_pymc(model: Any, names: Sequence[str], draws: int, seed: int) -> Chains:
    import pymc as pm

    trace = pm.sample(
        draws,
        tune=_TUNE,
        chains=CHAINS,
        cores=1,
        model=model,
        var_names=names,
        random_seed=seed,
        nuts_sampler="pymc",
        progressbar=False,
        compute_convergence_checks=False,
    )
    # `pm.sample` swallows Ctrl-C and returns what it has.
    if trace.posterior[names[0]].shape[:2] != (CHAINS, draws):
        raise KeyboardInterrupt
    stats = {str(name): stat.values for name, stat in trace.sample_stats.data_vars.items() if stat.ndim == 2}
    return Chains({name: trace.posterior[name].values for name in names}, stats)


def shared_inputs(outputs: Sequence[Any]) -> list[Any]:
    """The `pm.Data`, lengths of dimensions and random generators that `outputs` depend on."""
    from pytensor.compile import SharedVariable
    from pytensor.graph.traversal import graph_inputs

    return [variable for variable in graph_inputs(outputs) if isinstance(variable, SharedVariable)]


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


def warn_of_doubts(chains: Chains, subject: str, advice: str) -> None:
    """One warning for divergences, poor R-hat and low effective sample size together."""
    doubts = []
    if divergences := int(np.sum(chains.stats.get("diverging", 0))):
        doubts.append(f"{divergences:,} of {chains.stats['diverging'].size:,} draws diverged")
    if diagnosed := _diagnose(chains.draws):
        name, (r_hat, _) = max(diagnosed.items(), key=lambda item: item[1][0])
        if r_hat > MAX_R_HAT:
            doubts.append(f"the chains disagree on '{printable(name)}' (R-hat {r_hat:.3g}, above {MAX_R_HAT})")
        name, (_, ess) = min(diagnosed.items(), key=lambda item: item[1][1])
        if ess < MIN_ESS:
            doubts.append(f"'{printable(name)}' has an effective sample size (ESS) of {ess:.0f}, below {MIN_ESS}")
    if doubts:
        warnings.warn(f"{subject} may be unreliable: {'; '.join(doubts)}. {advice}", stacklevel=_user_level())


def _diagnose(draws: Arrays) -> dict[str, tuple[float, float]]:
    """Each variable's worst R-hat and bulk ESS, over those of its entries that vary."""
    import xarray as xr

    diagnosed = {}
    arviz = import_arviz()
    with warnings.catch_warnings(action="ignore"):
        for name, values in draws.items():
            flat = values.reshape(*values.shape[:2], -1).astype(float)
            if (varies := np.ptp(flat, axis=(0, 1)) > 0).any():
                entries = xr.Dataset({"x": (("chain", "draw", "entry"), flat[..., varies])})
                diagnosed[name] = float(arviz.rhat(entries)["x"].max()), float(arviz.ess(entries)["x"].min())
    return diagnosed


def _user_level() -> int:
    """The `stacklevel`, for the caller, of the nearest frame outside this package."""
    inside = (os.path.dirname(os.path.dirname(__file__)) + os.sep, sys.modules["functools"].__file__ or "")
    frame, level = sys._getframe(1), 1  # noqa: SLF001 - documented by Python, despite its name
    while frame.f_back and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    return level
