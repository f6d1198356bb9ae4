"""How the rows of a table came about: as steps, copies, blocks, means, counts or separate files."""

from .account import account_of
from .arranging import arrange
from .files import file_labels, join_files
from .names import names_rows, names_summary, names_time

__all__ = ["account_of", "arrange", "file_labels", "join_files", "names_rows", "names_summary", "names_time"]
