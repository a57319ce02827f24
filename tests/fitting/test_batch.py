import joblib
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from distributed import Client, LocalCluster
from numba.core import event

import wavepos as wp

ROWS = np.random.default_rng(0).exponential(size=(3, 16))
SHORT = {"draws": 30, "tune": 30, "chains": 2, "random_seed": 0, "progressbar": False}
pytestmark = pytest.mark.filterwarnings("ignore:.*have warnings")


def means(**options):
    class Laplace(wp.Prior):  # local, like a class in a notebook
        def slab(self, scale):
            return pm.Laplace.dist(0, scale)

    return [fit.mean for fit in wp.denoise_many(ROWS, prior=Laplace(), **SHORT, **options)]


def test_one_bad_series_is_reported_and_the_rest_finish():
    frame = pd.DataFrame({"a": ROWS[0], "broken": np.inf, "b": ROWS[1]})
    with pytest.warns(wp.WaveposWarning, match=r"1 of 3 series failed.*'broken': y is infinite"):
        results = wp.denoise_many(frame, workers=1, **SHORT)
    assert [type(each) for each in results.values()] == [wp.Fit, ValueError, wp.Fit]
    np.testing.assert_array_equal(results["b"].y, ROWS[1])


def test_nothing_is_compiled_for_each_series():
    means(workers=1)
    with event.install_recorder("numba:compile") as recorder:
        means(workers=1)
    assert not recorder.buffer


def test_a_mistake_in_the_call_is_raised():
    with pytest.raises(TypeError, match="wavelets"):
        wp.denoise_many(ROWS, wavelets="haar")
    with pytest.raises(ValueError, match="Use denoise"):
        wp.denoise_many(ROWS[0])


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers():
    alone = means(workers=1)
    np.testing.assert_array_equal(means(workers=2), alone)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        np.testing.assert_array_equal(means(), alone)
