import numpy as np
import pytest

from wavepos.tables import read_series


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file, and return the series and its notes."""

    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        series = read_series(path, **options)
        assert series.dtype == np.float64
        assert not any("\n" in note for note in series.attrs["notes"])
        return series, " ".join(series.attrs["notes"])

    return read
