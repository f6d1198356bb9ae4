"""Tables of runs, read from and written to files."""

from .design import names_rows, names_time
from .header import KNOWN_COLUMNS, name_key
from .reading import read_coded_table, read_rows, read_table
from .request import Request
from .writing import write_table

__all__ = [
    "KNOWN_COLUMNS",
    "Request",
    "name_key",
    "names_rows",
    "names_time",
    "read_coded_table",
    "read_rows",
    "read_table",
    "write_table",
]
