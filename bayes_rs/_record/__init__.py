"""Everything that has happened in a study, in memory or in a file. All else is derived from it."""

from .blocks import Summed
from .definition import define, from_json
from .encoding import Custom
from .failures import PATIENCE
from .found import Found, are_same, changes_of_meaning, check_same_outputs
from .log import Rows
from .record import ASKED, Answer, OpenTrial, Record, Sitting, items_among
from .stored import StoredRecord
from .summaries import MAX_SUMMED_RUNS, STAND_IN, Summary

__all__ = [
    "ASKED",
    "MAX_SUMMED_RUNS",
    "PATIENCE",
    "STAND_IN",
    "Answer",
    "Custom",
    "Found",
    "OpenTrial",
    "Record",
    "Rows",
    "Sitting",
    "StoredRecord",
    "Summary",
    "Summed",
    "are_same",
    "changes_of_meaning",
    "check_same_outputs",
    "define",
    "from_json",
    "items_among",
]
