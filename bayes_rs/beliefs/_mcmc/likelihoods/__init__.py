"""What `Hierarchical` needs to know of each likelihood besides its model, which is in `models.py`."""

from .table import LIKELIHOODS

__all__ = ["LIKELIHOODS"]
