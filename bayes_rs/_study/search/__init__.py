"""What a search of a space adds to a study: its `first_stage`, and then a `frontier` for the policy to choose from."""

from .first_stage import FirstStage, Point
from .frontier import Frontier
from .progress import Search

__all__ = ["FirstStage", "Frontier", "Point", "Search"]
