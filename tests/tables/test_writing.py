import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from wavepos.tables import read_series, write_table

POINTS = st.lists(st.floats(allow_infinity=False) | st.just(np.nan), min_size=1, max_size=12)


@settings(derandomize=True, deadline=None, database=None)
@given(values=POINTS.filter(lambda values: np.isfinite(values).any()), indexed=st.booleans())
def test_what_is_written_reads_back_exactly(tmp_path_factory, values, indexed):
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    frame = pd.DataFrame({"x": np.arange(len(values)), "y": values})
    write_table(frame if indexed else frame[["y"]], str(path))
    series = read_series(path)
    assert_array_equal(series, values)
    assert_array_equal(series.index, frame["x"])


def test_text_stays_text_and_numbers_stay_numbers(capsys):
    frame = pd.DataFrame({"=1+1": [-1.5, 0.1 + 0.2, -3], "note": [" @A1", -2, "a\r=1"]})
    frame["group"] = pd.Categorical(["-a", "b", "+c"])
    original = frame.copy()
    write_table(frame, None)
    assert capsys.readouterr().out == (
        "'=1+1,note,group\n-1.5,' @A1,'-a\n0.30000000000000004,-2,b\n-3.0,\"a\n=1\",'+c\n"
    )
    pd.testing.assert_frame_equal(frame, original)
