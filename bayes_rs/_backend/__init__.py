"""The calls to PyMC, nutpie and ArviZ that beliefs, preferences and the export share. Each is imported on first use."""

from .doubts import warn_of_doubts
from .groups import SAMPLE, Predictions, has_room_for_predictions, predictive_groups, summed_by_trial, variable_names
from .mcmc import DRAWS, TUNE, Arrays, Chains, Compiled, Sampling, draw_forward, quiet, shared_inputs
from .pickling import ByValue, without_initial_values
from .reuse import sample
from .stacks import CHAINS, dataset, import_arviz, inference_data

__all__ = [
    "CHAINS",
    "DRAWS",
    "SAMPLE",
    "TUNE",
    "Arrays",
    "ByValue",
    "Chains",
    "Compiled",
    "Predictions",
    "Sampling",
    "dataset",
    "draw_forward",
    "has_room_for_predictions",
    "import_arviz",
    "inference_data",
    "predictive_groups",
    "quiet",
    "sample",
    "shared_inputs",
    "summed_by_trial",
    "variable_names",
    "warn_of_doubts",
    "without_initial_values",
]
