"""Reading a series from a table as people save it, and writing results as CSV."""

from wavepos.tables.series import read_series
from wavepos.tables.writing import write_table

__all__ = ["read_series", "write_table"]
