"""Pickling and copying what holds a user's function or PyMC model."""

import copy
from typing import Any


def copy_of(model: Any) -> Any:
    """Unlike `pm.Model.copy`, it takes a model with initial values."""
    import cloudpickle

    return cloudpickle.loads(cloudpickle.dumps(model))


def without_initial_values(model: Any) -> Any:
    """PyMC computes log likelihoods only for such a model."""
    if any(start is not None for start in model.rvs_to_initial_values.values()):
        model = copy_of(model)
        for rv in model.free_RVs:
            model.set_initval(rv, None)
    return model


class ByValue(dict[str, Any]):
    """An object's state, to return from `__getstate__`. cloudpickle takes the lambdas and models that pickle cannot."""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return cloudpickle.loads, (cloudpickle.dumps(dict(self)),)

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        return copy.deepcopy(dict(self), memo)
