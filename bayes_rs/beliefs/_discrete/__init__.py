"""True values from a finite set, whose posterior and chances are exact sums."""

from .categorical import Categorical, error_model_of
from .convolution import Lattice, Links, Tables, convolve, distinct, winning
from .posterior import Discrete, ErrorModel

__all__ = [
    "Categorical",
    "Discrete",
    "ErrorModel",
    "Lattice",
    "Links",
    "Tables",
    "convolve",
    "distinct",
    "error_model_of",
    "winning",
]
