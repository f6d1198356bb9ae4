"""The audit's studies of random options, for tests that need no truth."""

import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[2] / "examples" / "benchmarks"))

from auditing import development, options

from bayes_rs._decision import decision_of


def random_study(seed, **fixed):
    """A small study that has had its runs and can be assessed, and its case."""
    rng = np.random.default_rng(seed)
    quick = {"alternatives": str(rng.choice(["3", "8", "25"])), "end": "60 runs", "forecast": "none"}
    while True:
        choices, simulator = options.draw_choices(rng, quick | fixed), rng.choice(development.SIMULATORS)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            case, result = options.study_with(choices, simulator, rng)
        if decision_of(result).snapshot.estimate is not None:
            return case.made, case
