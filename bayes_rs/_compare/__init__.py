"""Policies side by side, on problems whose truth is known."""

from .compare import compare

__all__ = ["compare"]
