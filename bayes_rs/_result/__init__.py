"""The public face of a decision."""

from .replies import Replies
from .result import Result

__all__ = ["Replies", "Result"]
