"""The public face of a decision."""

from .result import Result

__all__ = ["Result"]
