"""Rules that choose the next trial."""

from ._base import Policy
from ._fixed import Equal, Proportional
from ._information import ExpectedPCS, Hybrid, KnowledgeGradient, Shortlist
from ._kn import KN
from ._ocba import MOCBA, OCBA, MOCBAp, OCBAa, OCBAm, TrendOCBA
from ._view import View

# isort: split
# For the other packages of bayes_rs. Only the names in `__all__` are supported.
from ._base import checked_plan as checked_plan
from ._base import checked_scores as checked_scores
from ._coarse import plan_coarsely as plan_coarsely
from ._ocba import chosen_by as chosen_by
from ._view import over_arms as over_arms

__all__ = [
    "KN",
    "MOCBA",
    "OCBA",
    "Equal",
    "ExpectedPCS",
    "Hybrid",
    "KnowledgeGradient",
    "MOCBAp",
    "OCBAa",
    "OCBAm",
    "Policy",
    "Proportional",
    "Shortlist",
    "TrendOCBA",
    "View",
]


def __dir__() -> list[str]:
    return list(__all__)
