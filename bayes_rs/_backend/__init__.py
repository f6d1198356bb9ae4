"""The calls to PyMC, nutpie and ArviZ that beliefs, preferences and the export share. Each is imported on first use."""

from .densities import importance, log_priors, too_few, top_level, with_deterministics
from .doubts import warn_of_doubts
from .groups import (
    SAMPLE,
    Predictions,
    has_room_for_predictions,
    labelled,
    predictive_groups,
    prior_predictive_group,
    summed_by_trial,
    variable_names,
)
from .mcmc import (
    DRAWS,
    TUNE,
    Arrays,
    Chains,
    Compiled,
    Sampling,
    draw_forward,
    quiet,
    shared_inputs,
    with_constant_data,
)
from .pickling import ByValue, copy_of, without_initial_values
from .reuse import sample
from .stacks import CHAINS, dataset, import_arviz, inference_data, with_upper_bound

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
    "copy_of",
    "dataset",
    "draw_forward",
    "has_room_for_predictions",
    "import_arviz",
    "importance",
    "inference_data",
    "labelled",
    "log_priors",
    "predictive_groups",
    "prior_predictive_group",
    "quiet",
    "sample",
    "shared_inputs",
    "summed_by_trial",
    "too_few",
    "top_level",
    "variable_names",
    "warn_of_doubts",
    "with_constant_data",
    "with_deterministics",
    "with_upper_bound",
    "without_initial_values",
]
