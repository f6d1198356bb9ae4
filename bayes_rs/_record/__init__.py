"""Everything that has happened in a study, in memory or in a file. All else is derived from it."""

from .definition import define, from_json
from .encoding import Custom
from .found import Found, are_same
from .log import Rows
from .record import ASKED, Answer, Record
from .stored import StoredRecord
from .summaries import MAX_SUMMED_RUNS, STAND_IN, Summary

__all__ = [
    "ASKED",
    "MAX_SUMMED_RUNS",
    "STAND_IN",
    "Answer",
    "Custom",
    "Found",
    "Record",
    "Rows",
    "StoredRecord",
    "Summary",
    "are_same",
    "define",
    "from_json",
]
