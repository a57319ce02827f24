"""Reading a series from a table as people save it, and writing results as CSV."""

from wavepos.tables.request import Request
from wavepos.tables.series import Reading, read_file, read_series
from wavepos.tables.writing import write_table

__all__ = ["Reading", "Request", "read_file", "read_series", "write_table"]
