"""Allocations that do not depend on what is observed."""

from .equal import Equal
from .proportional import Proportional

__all__ = ["Equal", "Proportional"]
