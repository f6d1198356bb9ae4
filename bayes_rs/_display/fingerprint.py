"""What ties a reply to the study whose report it came from."""

import hashlib
import json
from typing import Any

import numpy as np

from .._problem import Problem

_WITNESSES = 20


def fingerprint(problem: Problem, seed: int) -> dict[str, Any]:
    """Nothing in it changes with more runs, other preferences, limits or ranges.

    A study can gain alternatives, so they are not part of the `id`. The study must have those that are named.
    """
    attributes = [
        [name, bool(slope > 0), each.log, each.curve and list(each.curve.items())]
        for name, slope, each in zip(
            problem.names, problem.attributes.base_scale.slope, problem.attributes.described, strict=True
        )
    ]
    rows = np.unique(np.linspace(0, len(problem.labels) - 1, _WITNESSES).round().astype(int))
    return {
        "id": hashlib.sha256(json.dumps([int(seed), sorted(attributes)]).encode()).hexdigest()[:16],
        "attributes": list(problem.names),
        "alternatives": [str(problem.labels[i]) for i in rows],
    }
