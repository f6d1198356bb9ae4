"""A decision's posterior and predictions, for ArviZ."""

from .groups import to_arviz

__all__ = ["to_arviz"]
