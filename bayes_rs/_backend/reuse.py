"""Sampling users' models, compiling each as seldom as possible."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from .mcmc import Chains, Compiled, Sampling, differentiable, quiet, sample_with_pymc, shared_inputs
from .pickling import copy_of


def sample(model: Any, names: Sequence[str], sampling: Sampling, seed: int) -> Chains:
    """The free variables of any model, and those of `names`.

    nutpie samples it, without compiling if a recent model differed only in its `pm.Data`. What nutpie cannot
    take, such as discrete variables or operations with no gradient, goes to `pm.sample`.
    """
    names = list(dict.fromkeys([*(rv.name for rv in model.free_RVs), *names]))
    with quiet():
        graph = _Graph(model, names)
        if (reusable := next((each for each in list(_recent) if each.graph.matches(graph)), None)) is None:
            if not (graph.has_distinct_names and all(differentiable(model))):
                return sample_with_pymc(model, names, sampling, seed)
            from numba.core.errors import NumbaError

            try:
                _recent.appendleft(reusable := _Reusable(model, names))
            except (NumbaError, NotImplementedError):  # An operation has no form in Numba.
                return sample_with_pymc(model, names, sampling, seed)
        try:
            return reusable.sample(graph, sampling, seed)
        except RuntimeError:
            model.check_start_vals(model.initial_point(0))  # Names the variable at fault.
            raise


class _Graph:
    """What a model computes, apart from the values of its `pm.Data` and where its chains start."""

    def __init__(self, model: Any, names: Sequence[str]) -> None:
        self.outputs = [model.logp(), *model.replace_rvs_by_values([model[name] for name in names])]
        self.shared = shared_inputs(self.outputs)
        # nutpie tells shared variables apart by name.
        self.has_distinct_names = len({shared.name for shared in self.shared} - {None}) == len(self.shared)
        self.values = [model.rvs_to_values[rv] for rv in model.free_RVs]
        point, given = model.initial_point(0), [model.rvs_to_initial_values[rv] for rv in model.free_RVs]
        self.starts = {
            rv.name: np.asarray(start.eval(mode="FAST_COMPILE") if hasattr(start, "eval") else start, rv.dtype)
            for rv, start in zip(model.free_RVs, given, strict=True)
            if start is not None and not isinstance(start, str)
        }
        self.layout = (
            list(names),
            [(value.name, value.type, point[value.name].shape) for value in self.values],
            [(shared.name, shared.type) for shared in self.shared],
            [len(model.coords.get(dim) or ()) for name in names for dim in model.named_vars_to_dims.get(name, ())],
            [start if isinstance(start, str) else None for start in given],
            {name: start.shape for name, start in self.starts.items()},
            model.check_bounds,
        )

    def matches(self, other: _Graph) -> bool:
        from pytensor.graph.basic import equal_computations

        inputs = ([*graph.values, *graph.shared] for graph in (self, other))
        return self.layout == other.layout and equal_computations(self.outputs, other.outputs, *inputs)


class _Reusable:
    """A compiled copy of a model. nutpie starts its chains from that copy, so it is given each later model's data."""

    def __init__(self, model: Any, names: Sequence[str]) -> None:
        import pytensor

        model = copy_of(model)
        for dim, labels in model.coords.items():
            if labels is not None:  # nutpie refuses some labels, such as those of mixed type.
                model.set_dim(dim, len(labels), range(len(labels)))
        self.graph, self._lock = _Graph(model, names), threading.Lock()
        self._starts = {name: pytensor.shared(start, shape=start.shape) for name, start in self.graph.starts.items()}
        self._compiled = Compiled(model, names, {model[name]: start for name, start in self._starts.items()})

    def sample(self, graph: _Graph, sampling: Sampling, seed: int) -> Chains:
        data = {shared.name: shared.get_value() for shared in graph.shared}
        with self._lock:
            for shared in self.graph.shared:
                shared.set_value(data[shared.name])
            for name, start in self._starts.items():
                start.set_value(graph.starts[name])
            return self._compiled.sample(data, sampling, seed)


_recent: deque[_Reusable] = deque(maxlen=8)
