import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st

import wavepos as wp
from wavepos.wavelets.basis import layout_of

bases = st.builds(
    wp.WaveletBasis,
    length=st.integers(8, 150),
    wavelet=st.sampled_from(["haar", "db2", "db7", "sym4", "sym10", "coif2"]),
    primary_level=st.integers(0, 2),
    boundary=st.sampled_from(["open", "periodic"]),
    shift=st.integers(0, 40),
)


@given(bases)
def test_the_columns_are_orthonormal(basis):
    np.testing.assert_allclose(basis.matrix.T @ basis.matrix, np.eye(basis.length), atol=1e-9)


@given(bases)
def test_the_transforms_are_the_matrix_and_undo_each_other(basis):
    f = np.random.default_rng(0).normal(size=basis.length)
    np.testing.assert_allclose(basis.analyze(f), basis.matrix @ f, atol=1e-9)
    for theta in (basis.analyze(f), layout_of(basis).empirical(f)):
        np.testing.assert_allclose(basis.synthesize(theta), f, atol=1e-9)


@given(bases)
def test_a_parent_is_one_level_coarser_and_has_at_most_two_children(basis):
    child = np.flatnonzero(layout_of(basis).parent >= 0)
    assert (basis.level[layout_of(basis).parent[child]] == basis.level[child] - 1).all()
    assert np.bincount(layout_of(basis).parent[child], minlength=1).max() <= 2


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("wavelet", ["haar", "db2", "sym10"])
def test_the_periodic_transform_is_that_of_pywavelets(wavelet):
    f = np.random.default_rng(0).normal(size=64)
    basis = wp.WaveletBasis(64, wavelet, 3, "periodic")
    expected = np.concatenate(pywt.wavedec(f, wavelet, "periodization", level=3))
    np.testing.assert_allclose(basis.analyze(f), expected, atol=1e-12)
    assert list(basis.levels) == [3, 4, 5]
    assert basis.level.tolist() == [-1] * 8 + [3] * 8 + [4] * 16 + [5] * 32


def test_open_ends_carry_a_ramp_with_no_details():
    basis = wp.WaveletBasis(101, "db2", 2)
    scaling, ramp = basis.matrix[basis.level < 0].T, np.arange(101.0)
    np.testing.assert_allclose(scaling @ np.linalg.lstsq(scaling, ramp)[0], ramp, atol=1e-8)


def test_a_large_offset_keeps_its_digits():
    basis = wp.WaveletBasis(64)
    np.testing.assert_allclose(basis.synthesize(1e9 * layout_of(basis).constant), 1e9, rtol=1e-15)


def test_the_tensor_transform_and_its_gradient():
    basis, rng = wp.WaveletBasis(20, "db2"), np.random.default_rng(0)
    theta, value, weights = pt.dvector(), rng.normal(size=basis.size), rng.normal(size=20)
    f = basis.synthesize(theta)
    found, gradient = pytensor.function([theta], [f, pt.grad((f * weights).sum(), theta)])(value)
    np.testing.assert_allclose(found, basis.matrix.T @ value, atol=1e-12)
    np.testing.assert_allclose(gradient, basis.matrix @ weights, atol=1e-12)


def test_a_long_series_has_no_dense_matrix():
    basis = wp.WaveletBasis(2**16)
    assert layout_of(basis).waveforms.pool.size < 3 * 2**16
    with pytest.raises(ValueError, match=r"34\.\d GB"):
        _ = basis.matrix


@pytest.mark.parametrize(
    ("wavelet", "cause"),
    [
        ("dmey", "not orthonormal"),
        ("bior2.2", "not orthonormal"),
        ("morl", "Unknown"),
        (4, "Unknown"),
    ],
)
def test_other_wavelets_are_refused(wavelet, cause):
    with pytest.raises(ValueError, match=cause):
        wp.WaveletBasis(64, wavelet)


def test_the_default_level_follows_the_length():
    lengths = (8, 32, 63, 64, 4096, 4097, 65_536)
    assert [wp.WaveletBasis(n).primary_level for n in lengths] == [1, 3, 3, 4, 4, 5, 8]
