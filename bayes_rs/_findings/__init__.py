"""A plain record of everything that a result says. Text, notebook, JSON and page are all written from it."""

from .baseline import SHOWN, Baseline
from .outcomes import Outcomes, outcomes_of
from .record import Account, Findings, account_of, findings_of
from .statement import ENOUGH, LEVEL, Statement, Winner
from .valuation import Amount, Measure, Valuation

__all__ = [
    "ENOUGH",
    "LEVEL",
    "SHOWN",
    "Account",
    "Amount",
    "Baseline",
    "Findings",
    "Measure",
    "Outcomes",
    "Statement",
    "Valuation",
    "Winner",
    "account_of",
    "findings_of",
    "outcomes_of",
]
