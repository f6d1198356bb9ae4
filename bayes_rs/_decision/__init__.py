"""From a posterior and weights to utilities, dominance, chances and losses."""

from .contenders import Prospects, among, limit_scores, low_rank_part, narrowed, prospects_of
from .decision import SHORTLIST_LEVEL, Decision
from .dominance import nondominated, undominated
from .estimate import Estimate
from .feasibility import bounded_values, margins_of, sunk, verdicts_on
from .holder import DecisionHolder, decision_of
from .questions import best_question
from .ranges import POLICY_REACH, RESULT_REACH, Errors, scale_of
from .sampling import Sampling, best_by_weights
from .snapshot import Conclusion, Snapshot
from .stances import Agreement, Stance, agreement_of, easing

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
    "Prospects",
    "Sampling",
    "Snapshot",
    "Stance",
    "agreement_of",
    "among",
    "best_by_weights",
    "best_question",
    "bounded_values",
    "decision_of",
    "easing",
    "limit_scores",
    "low_rank_part",
    "margins_of",
    "narrowed",
    "nondominated",
    "prospects_of",
    "scale_of",
    "sunk",
    "undominated",
    "verdicts_on",
]
