"""What is being decided: alternatives, attributes, constraints, trials and their observations."""

from .alternatives import grid, parse_alternatives
from .attributes import Attribute, Scale, arguments_given, as_attribute, base_scale, parse_attributes, with_known_values
from .constraints import Constraint, parse_constraints, terms_of
from .costs import RunCost
from .data import Data, rank_within
from .problem import Problem
from .quantities import Limit
from .trial import MAX_MAGNITUDE, Trial, measured, observe, observe_timed

__all__ = [
    "MAX_MAGNITUDE",
    "Attribute",
    "Constraint",
    "Data",
    "Limit",
    "Problem",
    "RunCost",
    "Scale",
    "Trial",
    "arguments_given",
    "as_attribute",
    "base_scale",
    "grid",
    "measured",
    "observe",
    "observe_timed",
    "parse_alternatives",
    "parse_attributes",
    "parse_constraints",
    "rank_within",
    "terms_of",
    "with_known_values",
]
