"""Pickling what holds a user's function or PyMC model."""

import copy
from typing import Any


class ByValue(dict[str, Any]):
    """An object's state, to return from `__getstate__`. cloudpickle takes the lambdas and models that pickle cannot."""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return cloudpickle.loads, (cloudpickle.dumps(dict(self)),)

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        return copy.deepcopy(dict(self), memo)
