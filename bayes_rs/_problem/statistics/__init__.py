"""Statistics of the values that runs return: how they are written, kept and worked out."""

from .influence import Anchors, Moments, anchors_of, continuity_corrections, distance_to_tail, item_values
from .items import MAX_MAGNITUDE, Items, RunItems, is_many
from .parsing import MAX_LENGTH, NUMBER, Comparison, Statistic, parse_statistic
from .values import Sample

__all__ = [
    "MAX_LENGTH",
    "MAX_MAGNITUDE",
    "NUMBER",
    "Anchors",
    "Comparison",
    "Items",
    "Moments",
    "RunItems",
    "Sample",
    "Statistic",
    "anchors_of",
    "continuity_corrections",
    "distance_to_tail",
    "is_many",
    "item_values",
    "parse_statistic",
]
