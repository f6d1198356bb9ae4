"""The model of one attribute, compiled once and then given other data."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pytensor.compile.mode import Mode
from pytensor.graph import clone_replace, vectorize_graph

from ..._backend import Arrays, Chains, Compiled, Sampling, draw_forward, shared_inputs
from ..._util import Floats
from .estimates import Estimates, Runs
from .models import MODELS
from .priors import Part

# How many values are predicted at a time.
_BLOCK = 1_000_000

# How many models with stated priors stay compiled.
_KEPT = 8

_templates: dict[tuple[Any, ...], Template] = {}
_lock = threading.RLock()


def template(kind: str, runs: Runs, estimates: Estimates, stated: Mapping[str, Any]) -> Template:
    """The one for this likelihood, these very priors, and as many alternatives and seeds as the `estimates` have."""
    room = len(estimates.locations.estimate), len(estimates.seeds.normal) if estimates.seeds else 0
    key = (kind, room, estimates.locations.guess is None, frozenset(stated.items()))
    with _lock:
        _templates[key] = _templates.pop(key) if key in _templates else Template(kind, *room, runs, estimates, stated)
        for oldest in [each for each in _templates if each[-1]][:-_KEPT]:
            del _templates[oldest]
        return _templates[key]


class Template:
    """Draws are by (draw, ...), and their names lack the attribute's. Only the sampler takes long to compile."""

    def __init__(
        self, kind: str, alternatives: int, seeds: int, runs: Runs, estimates: Estimates, stated: Mapping[str, Any]
    ) -> None:
        runs = runs.part(np.arange(len(runs.value)) < 2)
        coords = {"alternative": range(alternatives), "seed": range(seeds or 1), "obs": range(len(runs.value))}
        # The values were checked when they were told, and the parameters are valid as they are built.
        with pm.Model(coords=coords, check_bounds=False, model=None) as self._model:
            self._part = Part("y", runs._replace(weight=np.ones(len(runs.value))), estimates, stated)
            mean, within, between = MODELS[kind](self._part)
        for z in self._part.standardised:
            dims = self._model.named_vars_to_dims.get(z.name, ())
            self._model.set_initval(z, np.zeros([len(coords[dim]) for dim in dims]))
        moments = {"mu": mean, "sigma": pt.sqrt(within + between), "shared_sigma": pt.sqrt(between + 0 * mean)}
        self._derived = moments | {_bare(variable): variable for variable in self._model.deterministics}
        self._derived |= {name: self._model[f"y_{name}"] for name in stated}

    def sample(self, runs: Runs, estimates: Estimates, sampling: Sampling, seed: int) -> Chains:
        """The free variables, by (chain, draw, ...)."""
        with _lock:
            sampler = self._sampler
        return sampler.sample(_data(runs, estimates), sampling, seed)

    def prior(self, draws: int, rng: np.random.Generator) -> Arrays:
        """The free variables, in the coordinates of `Estimates.non_centred`."""
        standard = {z.name: self._model.rvs_to_initial_values[z].shape for z in self._part.standardised}
        others = [rv for rv in self._model.free_RVs if rv.name not in standard]
        free = draw_forward(others, draws, int(rng.integers(2**31)))
        free = {name: np.reshape(values, draws) for name, values in free.items()}
        return free | {name: rng.standard_normal((draws, *shape)) for name, shape in standard.items()}

    def derive(self, free: Arrays, estimates: Estimates) -> Arrays:
        """The moments and the named variables at draws of the `free` ones."""
        return self._derive(free, estimates)

    def log_priors(self, free: Arrays, estimates: Estimates) -> Arrays:
        """Likewise, the log density of each named prior."""
        return self._log_priors(free, estimates)

    def predict(
        self, free: Arrays, runs: Runs, estimates: Estimates, rng: np.random.Generator
    ) -> tuple[np.ndarray, Floats]:
        """For each draw and run, a new outcome and the log likelihood of the observed one."""
        inputs, values = self._over_draws(list(self._part.parameters.values()))
        columns = [value[:, None] if value.ndim == 1 else value for value in values]
        parameters = dict(zip(self._part.parameters, columns, strict=True))
        outcome = self._part.distribution.dist(**parameters)
        pointwise = pm.logp(outcome, runs.value)
        if "psi" in parameters:  # PyMC draws from a hurdle one value at a time.
            outcome = pm.Bernoulli.dist(parameters.pop("psi")) * pm.LogNormal.dist(**parameters)
        function = _interpreted(inputs, [outcome, pointwise], random_seed=rng.integers(2**31))
        data = {
            variable.name: _data(runs, estimates)[variable.name] for variable in inputs if variable.name not in free
        }
        count, size = len(next(iter(free.values()))), max(1, _BLOCK // len(runs.value))
        predicted, logp = np.empty((count, len(runs.value)), outcome.dtype), np.empty((count, len(runs.value)))
        for start in range(0, count, size):
            block = slice(start, start + size)
            predicted[block], logp[block] = function(**{name: each[block] for name, each in free.items()}, **data)
        return predicted, logp

    @cached_property
    def _sampler(self) -> Compiled:
        return Compiled(self._model, [rv.name for rv in self._model.free_RVs])

    @cached_property
    def _derive(self) -> Callable[[Arrays, Estimates], Arrays]:
        return self._evaluator(self._derived)

    @cached_property
    def _log_priors(self) -> Callable[[Arrays, Estimates], Arrays]:
        return self._evaluator(self._part.log_priors)

    def _evaluator(self, named: Mapping[str, Any]) -> Callable[[Arrays, Estimates], Arrays]:
        inputs, outputs = self._over_draws(list(named.values()))
        function = _interpreted(inputs, outputs)

        def evaluate(free: Arrays, estimates: Estimates) -> Arrays:
            given = free | {"y_estimates": estimates.flat()}
            with _lock:
                return dict(zip(named, function(*(given[each.name] for each in inputs)), strict=True))

        return evaluate

    def _over_draws(self, outputs: list[Any]) -> tuple[list[Any], list[Any]]:
        """Inputs for the free variables and the data, and `outputs` in terms of those, with an axis for the draws."""
        single = {rv: rv.type(rv.name) for rv in self._model.free_RVs}
        outputs = clone_replace(outputs, single)
        data = {shared: shared.type(shared.name) for shared in shared_inputs(outputs)}
        many = {each: pt.tensor(each.name, shape=(None,) * (1 + each.ndim)) for each in single.values()}
        return [*many.values(), *data.values()], list(vectorize_graph(clone_replace(outputs, data), many))


def _interpreted(inputs: list[Any], outputs: list[Any], **options: Any) -> Any:
    """A function that NumPy evaluates. That needs no compiler, and on whole arrays of draws it is quick enough."""
    # Rewriting would join products into ones of three factors, which PyTensor 2 evaluates value by value.
    options |= {"mode": Mode(linker="py", optimizer="merge"), "on_unused_input": "ignore", "allow_input_downcast": True}
    return compile_graph(inputs, outputs, **options)


def _data(runs: Runs, estimates: Estimates) -> dict[str, Any]:
    data = {"alternative": runs.alternative, "observed": runs.value, "seed": runs.seed, "weight": runs.weight}
    return {f"y_{name}": values for name, values in (data | {"estimates": estimates.flat()}).items()}


def _bare(variable: Any) -> str:
    return variable.name.removeprefix("y_")
