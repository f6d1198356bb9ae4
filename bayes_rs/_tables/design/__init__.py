"""How the rows of a table came about: as steps, copies, blocks, means or separate files."""

from .arranging import arrange
from .files import file_labels, join_files
from .names import names_rows, names_time

__all__ = ["arrange", "file_labels", "join_files", "names_rows", "names_time"]
