"""The classical analysis of runs in blocks."""

from .belief import Paired, why_unlinked

__all__ = ["Paired", "why_unlinked"]
