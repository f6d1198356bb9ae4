"""The decision as it would be with other runs, other cases, other priors or other points."""

from .outlook import Outlook, Verdict
from .priors import variations
from .refits import after, on_new_cases, without
from .slices import plane_of, slices_of

__all__ = ["Outlook", "Verdict", "after", "on_new_cases", "plane_of", "slices_of", "variations", "without"]
