"""What is being decided: alternatives, attributes, trials and their observations."""

from .alternatives import grid
from .attributes import Attribute, Scale, base_scale, parse_attributes
from .data import Data, rank_within
from .problem import Problem
from .trial import MAX_MAGNITUDE, Trial, measured, observe

__all__ = [
    "MAX_MAGNITUDE",
    "Attribute",
    "Data",
    "Problem",
    "Scale",
    "Trial",
    "base_scale",
    "grid",
    "measured",
    "observe",
    "parse_attributes",
    "rank_within",
]
