"""The question that a study asks, and the constraints that are part of it."""

from .constraints import Constraint, parse_constraints, terms_of, with_limit
from .goal import SAFE, Goal, Standard
from .limit import Limit
from .linear import linear_terms

__all__ = [
    "SAFE",
    "Constraint",
    "Goal",
    "Limit",
    "Standard",
    "linear_terms",
    "parse_constraints",
    "terms_of",
    "with_limit",
]
