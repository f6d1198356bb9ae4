"""What is being decided: alternatives, attributes, constraints, trials and their observations."""

from .alternatives import Params, SampledPoint, grid, parse_alternatives
from .attributes import (
    TABLE_COLUMNS,
    Attribute,
    Scale,
    arguments_given,
    as_attribute,
    base_scale,
    parse_attributes,
    statistic_of,
    with_known_values,
)
from .contributions import (
    Contributions,
    empty_runs,
    is_share,
    moved_limits,
    observed_statistics,
    runs_to_see_tails,
    with_contributions,
)
from .costs import RunCost
from .data import Data, rank_within
from .goal import SAFE, Constraint, Goal, Limit, Standard, linear_terms, parse_constraints, terms_of, with_limit
from .guess import RANGE_IN_SDS, Entry, Guess, relative_doubt, score_name
from .problem import Problem, knowing
from .proposals import allowed_points, made_allowed, point_keys, unlike, with_some_points
from .quantities import Quantity
from .search import Axis, Categories, SearchSpace, near, space, through
from .spreading import sample
from .statistics import MAX_MAGNITUDE, Items, RunItems, Sample, Statistic, distance_to_tail, is_many, parse_statistic
from .trial import Trial, measured, observe, observe_async, observe_timed

__all__ = [
    "MAX_MAGNITUDE",
    "RANGE_IN_SDS",
    "SAFE",
    "TABLE_COLUMNS",
    "Attribute",
    "Axis",
    "Categories",
    "Constraint",
    "Contributions",
    "Data",
    "Entry",
    "Goal",
    "Guess",
    "Items",
    "Limit",
    "Params",
    "Problem",
    "Quantity",
    "RunCost",
    "RunItems",
    "Sample",
    "SampledPoint",
    "Scale",
    "SearchSpace",
    "Standard",
    "Statistic",
    "Trial",
    "allowed_points",
    "arguments_given",
    "as_attribute",
    "base_scale",
    "distance_to_tail",
    "empty_runs",
    "grid",
    "is_many",
    "is_share",
    "knowing",
    "linear_terms",
    "made_allowed",
    "measured",
    "moved_limits",
    "near",
    "observe",
    "observe_async",
    "observe_timed",
    "observed_statistics",
    "parse_alternatives",
    "parse_attributes",
    "parse_constraints",
    "parse_statistic",
    "point_keys",
    "rank_within",
    "relative_doubt",
    "runs_to_see_tails",
    "sample",
    "score_name",
    "space",
    "statistic_of",
    "terms_of",
    "through",
    "unlike",
    "with_contributions",
    "with_known_values",
    "with_limit",
    "with_some_points",
]
