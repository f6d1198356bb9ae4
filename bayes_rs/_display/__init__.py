"""A decision as text and for ArviZ. `plots` and `report` load Matplotlib, so they are imported by name when needed."""

from .export import to_arviz
from .wording import Dialect, attribute_titles, describe, estimate_text, limits, misfits

__all__ = ["Dialect", "attribute_titles", "describe", "estimate_text", "limits", "misfits", "to_arviz"]
