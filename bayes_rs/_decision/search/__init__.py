"""The points that a search has not run: `scouting` finds the promising ones, and `untried` allows for the rest."""

from .scouting import MOST_RIVALS, LeftOut, amid_failures, proposals, rivals
from .untried import Untried

__all__ = ["MOST_RIVALS", "LeftOut", "Untried", "amid_failures", "proposals", "rivals"]
