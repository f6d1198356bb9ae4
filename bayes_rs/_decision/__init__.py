"""From a posterior and weights to utilities, dominance, chances and losses."""

from .decision import SHORTLIST_LEVEL, Decision
from .dominance import nondominated, undominated
from .draws import Sampling, best_by_weights
from .estimate import Estimate
from .feasibility import bounded_values, margins_of, sunk, verdicts_on
from .holder import DecisionHolder, decision_of
from .questions import best_question
from .ranges import POLICY_REACH, RESULT_REACH, Errors, scale_of
from .sensitivity import variations
from .snapshot import Conclusion, Snapshot, Table
from .stances import Agreement, Stance, agreement_of, easing
from .stopping import is_confident, may_stop, runs_before_choosing

__all__ = [
    "POLICY_REACH",
    "RESULT_REACH",
    "SHORTLIST_LEVEL",
    "Agreement",
    "Conclusion",
    "Decision",
    "DecisionHolder",
    "Errors",
    "Estimate",
    "Sampling",
    "Snapshot",
    "Stance",
    "Table",
    "agreement_of",
    "best_by_weights",
    "best_question",
    "bounded_values",
    "decision_of",
    "easing",
    "is_confident",
    "margins_of",
    "may_stop",
    "nondominated",
    "runs_before_choosing",
    "scale_of",
    "sunk",
    "undominated",
    "variations",
    "verdicts_on",
]
