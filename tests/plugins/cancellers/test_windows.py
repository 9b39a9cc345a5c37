from fractions import Fraction

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from afx_plugins.cancellers._resampling import resample
from afx_plugins.cancellers._windows import Windows, rows, sliding, summit


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.floats(-40, 140), min_size=1, max_size=5), st.integers(1, 30), st.booleans())
def test_adding_is_the_transpose_of_cutting(starts, width, shared):
    rng, windows = np.random.default_rng(0), Windows(np.array(starts), width)
    x, beats = rng.standard_normal((2, 100)), rng.standard_normal((2, 1 if shared else len(starts), width))
    added = np.zeros_like(x)
    windows.add(beats, added)
    assert (added * x).sum() == pytest.approx((beats * windows.cut(x, "zero")).sum(), abs=1e-9)


@pytest.mark.parametrize("cycles_per_sample", [0.02, 0.1, 0.3])
def test_a_tone_is_read_between_its_samples_and_moved_back(cycles_per_sample):
    def tone(n):
        return np.sin(2 * np.pi * cycles_per_sample * n)

    starts = np.array([20.0, 50.25, 80.5])
    windows = Windows(starts, 30)
    cut = windows.cut(tone(np.arange(200)))
    np.testing.assert_allclose(cut, tone(starts[:, None] + np.arange(30)), atol=0.012)
    back = tone(np.floor(starts)[:, None] + np.arange(1, 31))
    np.testing.assert_allclose(windows.on_samples(cut)[:, 4:-4], back[:, 4:-4], atol=0.024)


def test_rows_continue_beyond_the_ends():
    x, starts = np.array([1.0, 2, 3]), np.array([-2, 2])
    assert rows(x, starts, 3).tolist() == [[1, 1, 1], [3, 3, 3]]
    assert rows(x, starts, 3, "zero").tolist() == [[0, 0, 1], [3, 0, 0]]


def test_sliding_agrees_with_numpy_on_a_strided_array():
    x = np.arange(60.0).reshape(10, 6).T[::2]
    np.testing.assert_array_equal(sliding(x, 4), np.lib.stride_tricks.sliding_window_view(x, 4, -1))


def test_summit_of_a_parabola():
    assert summit(-((np.arange(9.0)[None] - 3.3) ** 2)) == pytest.approx([3.3])


@given(st.integers(1, 16), st.integers(1, 16), st.integers(2, 700))
def test_resampling_equals_scipys(up, down, length):
    x = np.random.default_rng(length).normal(size=(2, length))
    expected = scipy.signal.resample_poly(x, up, down, axis=1, padtype="edge")
    np.testing.assert_allclose(resample(x, Fraction(up, down)), expected, atol=1e-12)
