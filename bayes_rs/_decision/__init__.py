"""Applies a study's goal to draws of what may be true: what to choose, how sure that is, and what it may lose."""

from .comparisons import (
    Differences,
    chances_ahead,
    differences,
    nondominated_in,
    p_best_under,
    p_nondominated,
    pairwise_chances,
    rank_chances,
)
from .decision import SHORTLIST_LEVEL, Decision, DecisionHolder, assessed, decision_of, one_of_each_group
from .dominance import nondominated, undominated
from .estimate import Estimate, best_by_weights
from .exports import drawn_means, drawn_scores, intervals, scored_draws
from .questions import best_question
from .ranges import POLICY_REACH, RESULT_REACH, Errors, scale_of
from .search import LeftOut, amid_failures, proposals
from .snapshot import Conclusion, Progress, Snapshot, Table
from .stances import Agreement, Stance, agreement_of
from .stopping import Gaps
from .what_if import Outlook, Verdict, after, on_new_cases, plane_of, slices_of, variations, without

__all__ = [
    "POLICY_REACH",
    "RESULT_REACH",
    "SHORTLIST_LEVEL",
    "Agreement",
    "Conclusion",
    "Decision",
    "DecisionHolder",
    "Differences",
    "Errors",
    "Estimate",
    "Gaps",
    "LeftOut",
    "Outlook",
    "Progress",
    "Snapshot",
    "Stance",
    "Table",
    "Verdict",
    "after",
    "agreement_of",
    "amid_failures",
    "assessed",
    "best_by_weights",
    "best_question",
    "chances_ahead",
    "decision_of",
    "differences",
    "drawn_means",
    "drawn_scores",
    "intervals",
    "nondominated",
    "nondominated_in",
    "on_new_cases",
    "one_of_each_group",
    "p_best_under",
    "p_nondominated",
    "pairwise_chances",
    "plane_of",
    "proposals",
    "rank_chances",
    "scale_of",
    "scored_draws",
    "slices_of",
    "undominated",
    "variations",
    "without",
]
