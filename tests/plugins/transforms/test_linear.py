"""The STFT, the wavelet transform, the S-transform and the GFT, each against its definition or a peer."""

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import afx
from support.known_waves import noise, tone


def test_stft_is_scipys():
    x, window = noise(1000), scipy.signal.windows.hann(101)
    peer = scipy.signal.ShortTimeFFT(window, 10, 100, mfft=2000, scale_to="magnitude").stft(x, p0=0, p1=100)
    tf = afx.create("transform", "stft")(x, 100)
    expected = 2 * peer[60:241] * np.exp(-2j * np.pi * np.outer(tf.freqs, tf.times))
    np.testing.assert_allclose(tf.values, expected, atol=1e-10)


@pytest.mark.parametrize("cycles", [5, 7, 15])
def test_cwt_is_the_direct_sum(cycles):
    x = noise(400)
    tf = afx.create("transform", "cwt", cycles=cycles, step_s=1, resolution_hz=0.02)(x, 64)
    lag_s = np.arange(400) / 64 - tf.times[:, None]
    for hz, row in zip(tf.freqs, tf.values):
        sd = cycles / (2 * np.pi * hz)
        wavelet = np.exp(-0.5 * (lag_s / sd) ** 2 - 2j * np.pi * hz * lag_s) / (np.sqrt(2 * np.pi) * sd * 64)
        np.testing.assert_allclose(row, 2 * wavelet @ x, atol=1e-6)


@pytest.mark.parametrize(
    ("length", "fs", "settings"),
    [
        (3000, 50, {}),
        (1283, 128, {}),
        (512, 50, {"low_hz": 0, "high_hz": None, "step_s": None}),
        (301, 50, {"low_hz": 0, "high_hz": None}),
        (2000, 1000, {"step_s": None}),
        (2000, 50, {"resolution_hz": 0.25}),
    ],
)
def test_stockwell_is_the_package_of_that_name(length, fs, settings):
    peer, x = pytest.importorskip("stockwell.st"), noise(length) + 1
    tf = afx.create("transform", "stockwell", **settings)(x, fs)
    rows, columns = np.round(tf.freqs * length / fs).astype(int), np.round(tf.times * fs).astype(int)
    expected = peer.st(x, int(rows[0]), int(rows[-1]))[np.ix_(rows - rows[0], columns)]
    assert np.abs(tf.values - expected).max() < 1e-6 * np.abs(expected).max()


def test_stockwell_is_its_definition():
    x, m = noise(600), scipy.fft.fftfreq(600, 1 / 600)
    spectrum = scipy.fft.fft(scipy.signal.hilbert(x))
    expected = [scipy.fft.ifft(np.roll(spectrum, -k) * np.exp(-2 * (np.pi * m / k) ** 2)) for k in range(36, 145)]
    np.testing.assert_allclose(afx.create("transform", "stockwell", step_s=None)(x, 50).values, expected, atol=1e-7)


@given(
    fs=st.sampled_from([100, 128, 250, 360, 512.4]),
    segment_s=st.sampled_from([None, 1.0, 4.096]),
    demodulate=st.sampled_from(["centre", "edge"]),
)
def test_gft_inverts(fs, segment_s, demodulate):
    gft = afx.create("transform", "gft", low_hz=0, high_hz=None, segment_s=segment_s, demodulate=demodulate)
    x = noise(round(10 * fs)) + 1
    whole = round(8.192 * fs) if segment_s == 4.096 else len(x)
    np.testing.assert_allclose(gft.inverse(gft(x, fs), fs), x[:whole], atol=1e-9)


def test_the_inverse_of_some_bands_is_their_part_of_the_signal():
    inside, gft = tone(25 / 4.096, 4.096, 250), afx.create("transform", "gft")
    np.testing.assert_allclose(gft.inverse(gft(inside + tone(100 / 4.096, 4.096, 250), 250), 250), inside, atol=1e-12)
    with pytest.raises(afx.InputError, match="lacks coefficients"):
        gft.inverse(afx.create("transform", "gft", step_s=1)(inside, 250), 250)


@pytest.mark.parametrize(("row", "width"), [(0, 8), (1, 16), (2, 32)])
def test_gft_samples_the_s_transform(row, width):
    """Each band cuts the Gaussian off at its edges, so the two agree for a signal within the band."""
    spectrum = np.zeros(513, complex)
    spectrum[width : 2 * width] = noise(width) + 1j * noise(width, 1)
    x = scipy.fft.irfft(spectrum)
    full = afx.create("transform", "stockwell", low_hz=2, step_s=None)(x, 250)
    centre, edge = (afx.create("transform", "gft", demodulate=way)(x, 250) for way in ("centre", "edge"))
    expected = full.values[np.abs(full.freqs - centre.freqs[row]).argmin(), :: 1024 // width]
    np.testing.assert_allclose(centre.values[row, :: 32 // width], expected, atol=1e-8)
    np.testing.assert_allclose(edge.values[row, :: 32 // width], expected * (-1.0) ** np.arange(width), atol=1e-8)
