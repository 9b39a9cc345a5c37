import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import afx
from support.known_waves import TRANSFORMS, clock, noise, tone, wave

FINE = [name for name in TRANSFORMS if name != "gft"]


@pytest.mark.parametrize("fs", [50, 128, 512.4, 2000])
@pytest.mark.parametrize("name", FINE)
def test_follows_a_chirp(name, fs):
    tf = afx.create("transform", name)(wave(4 + 0.25 * clock(20, fs), fs), fs)
    inner = (tf.times > 2) & (tf.times < 18)
    np.testing.assert_allclose(tf.freqs[tf.power.argmax(0)][inner], 4 + 0.25 * tf.times[inner], atol=0.06)


@pytest.mark.parametrize("fs", [50, 128, 512.4])
def test_the_gft_follows_a_chirp_from_band_to_band(fs):
    tf = afx.create("transform", "gft")(wave(2 * 2 ** (clock(30, fs) / 10), fs), fs)
    for row, centre in enumerate(tf.freqs):
        near = np.abs(tf.times - 10 * np.log2(centre / 2)) < 2
        assert (tf.power.argmax(0)[near] == row).mean() > 0.9


@pytest.mark.parametrize("name", ["stft", "stockwell", "cwt"])
def test_a_tone_has_its_amplitude(name):
    tf = afx.create("transform", name)(tone(6, 10, 250), 250)
    np.testing.assert_allclose(np.abs(tf.values[np.abs(tf.freqs - 6).argmin(), 20:80]), 0.05, rtol=1e-3)


@pytest.mark.parametrize("name", FINE)
def test_a_band_and_a_step_are_a_part_of_the_whole(name):
    x = noise(500)
    whole = afx.create("transform", name, low_hz=1, high_hz=None, step_s=None)(x, 50)
    part = afx.create("transform", name, low_hz=4, high_hz=9, step_s=0.25)(x, 50)
    np.testing.assert_allclose(part.times, np.arange(40) * 0.25, atol=0.0101)
    np.testing.assert_allclose(part.freqs[[0, -1]], [4, 9])
    rows, columns = np.searchsorted(whole.freqs, part.freqs - 1e-9), np.round(part.times * 50).astype(int)
    np.testing.assert_allclose(part.values, whole.values[np.ix_(rows, columns)], atol=1e-6)


@pytest.mark.parametrize("name", TRANSFORMS)
@given(fs=st.floats(30, 1000), duration_s=st.floats(0.3, 12), step_s=st.floats(0.02, 3))
def test_any_length_rate_and_step(name, fs, duration_s, step_s):
    x = noise(round(fs * duration_s))
    x.flags.writeable = False
    tf = afx.create("transform", name, step_s=step_s)(x, fs)
    assert tf.values.shape == (len(tf.freqs), len(tf.times))
    assert np.isfinite(tf.values).all()
    assert (np.diff(tf.times) > 0).all()
    assert 0 == tf.times[0] <= tf.times[-1] < len(x) / fs


@pytest.mark.parametrize("name", TRANSFORMS)
def test_memory_is_that_of_the_signal_and_the_output(name):
    x, transform = noise(900 * 250), afx.create("transform", name, step_s=1)
    transform(x[:2500], 250)
    tracemalloc.start()
    tf = transform(x, 250)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < tf.values.nbytes + 3 * x.nbytes + 5e6


@pytest.mark.parametrize("name", TRANSFORMS)
def test_a_band_above_nyquist_is_refused(name):
    with pytest.raises(afx.Declined, match="Nyquist"):
        afx.create("transform", name)(noise(200), 20)
    with pytest.raises(afx.InputError, match="Nyquist"):
        afx.create("transform", name, high_hz=70)(noise(1280), 128)
