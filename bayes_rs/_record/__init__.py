"""Everything that has happened in a study, in memory or in a file. All else is derived from it."""

from .definition import define, from_json, read_definition
from .encoding import Custom
from .log import Rows
from .record import ASKED, Answer, Record
from .stored import StoredRecord, with_recorded_outputs

__all__ = [
    "ASKED",
    "Answer",
    "Custom",
    "Record",
    "Rows",
    "StoredRecord",
    "define",
    "from_json",
    "read_definition",
    "with_recorded_outputs",
]
