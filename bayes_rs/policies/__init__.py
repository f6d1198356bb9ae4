"""Rules that choose the next trial."""

from ._base import Policy
from ._view import View
from ._fixed import Equal
from ._information import ExpectedPCS
from ._information import Hybrid
from ._information import KnowledgeGradient
from ._ocba import MOCBA, MOCBAp
from ._ocba import OCBA, OCBAa, OCBAm, TrendOCBA
from ._fixed import Proportional
from ._information import Shortlist

__all__ = [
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
