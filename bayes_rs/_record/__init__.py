"""Everything that has happened in a study, in memory or in a file. All else is derived from it."""

from .record import ASKED, Answer, Ledger
from .log import Rows

__all__ = ["ASKED", "Answer", "Ledger", "Rows"]
