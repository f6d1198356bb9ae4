"""A space of alternatives to search: its `axes`, and the `moves` by which points of it are proposed."""

from .axes import Axis, Categories
from .moves import anywhere, near, through
from .space import SearchSpace, space

__all__ = ["Axis", "Categories", "SearchSpace", "anywhere", "near", "space", "through"]
