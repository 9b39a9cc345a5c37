import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import afx
from support.known_waves import SPECTRA, noise, tone


def test_welch_is_scipys_where_the_windows_fit():
    x = noise(6000) + 3
    freqs, power = scipy.signal.welch(x, 250, nperseg=1000, nfft=5000)
    spectrum = afx.create("spectrum", "welch", window_s=4)(x, 250)
    np.testing.assert_allclose(spectrum.freqs, freqs)
    np.testing.assert_allclose(spectrum.power, power, atol=1e-10)


def test_welch_sees_the_end_of_the_signal():
    x = np.r_[np.zeros(2100), tone(6, 1.6, 250)]
    spectrum = afx.create("spectrum", "welch")(x, 250)
    assert spectrum.freqs[spectrum.power.argmax()] == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("taper", ["boxcar", "hann"])
def test_periodogram_is_scipys(taper):
    x = noise(2500)
    _, power = scipy.signal.periodogram(x, 250, taper, nfft=5000)
    np.testing.assert_allclose(afx.create("spectrum", "periodogram", taper=taper)(x, 250).power, power, atol=1e-10)


def test_multitaper_is_a_weighted_mean_of_periodograms():
    x = noise(1000)
    each = [scipy.signal.periodogram(x, 100, taper, nfft=2000)[1] for taper in scipy.signal.windows.dpss(1000, 2, 3)]
    power = afx.create("spectrum", "multitaper", tapers=3)(x, 100).power
    np.testing.assert_allclose(power, np.average(each, 0, [3, 2, 1]), atol=1e-10)


@pytest.mark.parametrize("name", SPECTRA)
@given(fs=st.floats(100, 600), duration_s=st.floats(3, 40), hz=st.floats(4, 9))
def test_a_tone_keeps_its_power_and_frequency(name, fs, duration_s, hz):
    spectrum = afx.create("spectrum", name)(tone(hz, duration_s, fs, [2]), fs)
    assert np.trapezoid(spectrum.power, spectrum.freqs) == pytest.approx(2, rel=0.03)
    assert spectrum.freqs[spectrum.power.argmax()] == pytest.approx(hz, abs=0.1)


@pytest.mark.parametrize("name", SPECTRA)
def test_a_band_is_a_part_of_the_whole(name):
    x = noise(1280)
    whole, band = afx.create("spectrum", name)(x, 128), afx.create("spectrum", name, low_hz=3, high_hz=12)(x, 128)
    np.testing.assert_allclose(band.freqs, whole.freqs[60:241])
    np.testing.assert_allclose(band.power, whole.power[60:241], atol=1e-10)


@pytest.mark.parametrize("name", SPECTRA)
def test_refusals(name):
    with pytest.raises(afx.Declined, match="Nyquist"):
        afx.create("spectrum", name, high_hz=70)(noise(1000), 128)
    with pytest.raises(afx.InputError, match="must be below"):
        afx.create("spectrum", name, low_hz=9, high_hz=4)
    with pytest.raises(afx.InputError, match="1-D"):
        afx.create("spectrum", name)(np.zeros((1000, 2)), 128)
    with pytest.raises(afx.InputError, match="NaN"):
        afx.create("spectrum", name)(np.full(1000, np.nan), 128)
