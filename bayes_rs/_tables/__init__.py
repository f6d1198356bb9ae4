"""Tables of runs, read from and written to files."""

from .header import KNOWN_COLUMNS, name_key
from .reading import read_coded_table, read_table
from .writing import write_table

__all__ = ["KNOWN_COLUMNS", "name_key", "read_coded_table", "read_table", "write_table"]
