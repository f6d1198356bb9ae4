"""A plain record of everything that a result says. Text, notebook, JSON and page are all written from it."""

from .baseline import SHOWN, SOUGHT, Baseline, are_mixed
from .outcomes import Outcomes, outcomes_of
from .record import MUCH_SAFER, SAFE, Account, Findings, account_of, findings_of
from .statement import ENOUGH, LEVEL, NOTICEABLE, REACH, Statement, Winner
from .valuation import Amount, Measure, Valuation

__all__ = [
    "ENOUGH",
    "LEVEL",
    "MUCH_SAFER",
    "NOTICEABLE",
    "REACH",
    "SAFE",
    "SHOWN",
    "SOUGHT",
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
    "are_mixed",
    "findings_of",
    "outcomes_of",
]
