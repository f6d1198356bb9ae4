"""Optimal computing budget allocation, and its variants for sets and trends."""

from .mocba import MOCBA, MOCBAp
from .ocba import OCBA, OCBAa, OCBAm, TrendOCBA, chosen_by

__all__ = ["MOCBA", "OCBA", "MOCBAp", "OCBAa", "OCBAm", "TrendOCBA", "chosen_by"]
