"""The calls to PyMC, nutpie and ArviZ that beliefs, preferences and the export share. Each is imported on first use."""

from .mcmc import DRAWS, Arrays, Chains, draw_forward, quiet, sample, sample_density, shared_inputs, warn_of_doubts
from .stacks import CHAINS, dataset, import_arviz, inference_data

__all__ = [
    "CHAINS",
    "DRAWS",
    "Arrays",
    "Chains",
    "dataset",
    "draw_forward",
    "import_arviz",
    "inference_data",
    "quiet",
    "sample",
    "sample_density",
    "shared_inputs",
    "warn_of_doubts",
]
