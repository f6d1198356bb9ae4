"""A plain record of everything that a result says. Text, notebook, JSON and page are all written from it."""

from .._problem import SAFE
from .baseline import SHOWN, SOUGHT, Baseline, are_mixed
from .leeway import Leeway
from .outcomes import Outcomes, outcomes_of
from .record import MUCH_SAFER, Account, Findings, account_of, findings_of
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
    "Leeway",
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
