"""Helpers that know nothing of ranking and selection."""

from .checks import by_attribute, by_label, flag, integer, is_mapping, listing, number, one_of, unknown
from .compile import kernel
from .covariance import covariance_root, variance_rounding
from .files import replace_file
from .lattice import lattice
from .linking import linked_groups
from .part import Part, arguments_of, overrides
from .resampling import apportioned, systematic
from .scales import spans_magnitudes, stretch
from .ties import first_best, highest_few, rounding, without_rounding
from .two_way import Cells, TwoWay, levels_of_rows, totals
from .types import Bools, Floats, Ints, Label

__all__ = [
    "Bools",
    "Cells",
    "Floats",
    "Ints",
    "Label",
    "Part",
    "TwoWay",
    "apportioned",
    "arguments_of",
    "by_attribute",
    "by_label",
    "covariance_root",
    "first_best",
    "flag",
    "highest_few",
    "integer",
    "is_mapping",
    "kernel",
    "lattice",
    "levels_of_rows",
    "linked_groups",
    "listing",
    "number",
    "one_of",
    "overrides",
    "replace_file",
    "rounding",
    "spans_magnitudes",
    "stretch",
    "systematic",
    "totals",
    "unknown",
    "variance_rounding",
    "without_rounding",
]
