"""The default model, under which alternatives learn from each other: `Pooled` and `GaussianProcess`.

For each attribute, the `design` reduces the runs to averages. These meet a `prior` on the `means` in a `solver`, which
is `dense` or of `low_rank`. The `evidence` chooses its `warps` and weighs its hyperparameters. The `posterior` puts
the attributes together.
"""

from .beliefs import GaussianProcess, Pooled, check_size, fit_flat, suits_a_process
from .posterior import Structured, agreements, poorly_fitted
from .space import Space
from .surface import Surface, widened

__all__ = [
    "GaussianProcess",
    "Pooled",
    "Space",
    "Structured",
    "Surface",
    "agreements",
    "check_size",
    "fit_flat",
    "poorly_fitted",
    "suits_a_process",
    "widened",
]
