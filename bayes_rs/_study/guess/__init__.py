"""Taking in a guess, and starting where it is good."""

from .first_stage import guided_first_stage, promising
from .sources import refuse_own_result, with_guess

__all__ = ["guided_first_stage", "promising", "refuse_own_result", "with_guess"]
