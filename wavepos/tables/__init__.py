"""Reading series from a table as people save it, and writing results as CSV."""

from wavepos.tables.series import Reading, read_file, read_groups, read_series
from wavepos.tables.table import Request
from wavepos.tables.writing import write_table

__all__ = ["Reading", "Request", "read_file", "read_groups", "read_series", "write_table"]
