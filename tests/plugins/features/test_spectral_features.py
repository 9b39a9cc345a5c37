"""The features of a spectrum, against closed forms."""

import numpy as np
import pytest

import afx
from support.known_waves import SPECTRA, clock, feature, measure, noise, tone

FREQS = np.arange(0, 50, 0.05)
PEAK, AMPLITUDE, CONCENTRATION = (
    feature(name, estimator="plain") for name in ("dominant_frequency", "amplitude", "spectral_concentration")
)


def of_density(power, features):
    return measure(np.zeros(100), 100, features, spectrum=lambda x, fs: afx.Spectrum(power, FREQS))


def bump(hz, sd):
    return np.exp(-0.5 * ((FREQS - hz) / sd) ** 2)


@pytest.mark.parametrize("spectrum", SPECTRA)
def test_dominant_frequency_lies_between_grid_points(spectrum):
    row = measure(tone(6.123, 10, 250), 250, "dominant_frequency", spectrum=spectrum)
    assert row["dominant_frequency_hz"] == pytest.approx(6.123, abs=0.01)


def test_a_band_edge_is_not_a_peak():
    slope = 10 * np.exp(-FREQS / 2)
    assert of_density(slope + bump(8, 0.3), PEAK)["dominant_frequency_hz"] == pytest.approx(8, abs=0.02)
    assert np.isnan(of_density(slope, PEAK)["dominant_frequency_hz"])


def test_a_peak_on_the_edge_is_one():
    assert of_density(bump(3.5, 0.3), PEAK)["dominant_frequency_hz"] == pytest.approx(3.5)


def test_bandwidth_of_a_gaussian_peak():
    row = of_density(
        bump(6, 0.4) + 0.95 * bump(9, 0.2), feature("bandwidth", level_percent=70, levels_percent=[40, 90])
    )
    for column, level in {"bandwidth_hz": 0.7, "bandwidth_40pct_hz": 0.4, "bandwidth_90pct_hz": 0.9}.items():
        assert row[column] == pytest.approx(0.8 * np.sqrt(-2 * np.log(level)), rel=0.01)


def test_bandwidth_of_a_tone_is_that_of_the_hann_window():
    assert measure(tone(6, 30, 250), 250, "bandwidth")["bandwidth_hz"] == pytest.approx(1.44 / 4.096, rel=0.01)


def test_bandwidth_ends_at_the_valley_before_something_higher():
    power = np.interp(FREQS, [0, 4.5, 6, 8], [5, 0.7, 1, 0])
    assert of_density(power, "bandwidth")["bandwidth_hz"] == pytest.approx(7 - 4.5)
    assert np.isnan(of_density(1 + 0.5 * bump(6, 0.3), "bandwidth")["bandwidth_hz"])


def test_shares_of_power():
    x = tone(6, 20, 250, [2, 1]) + tone(0.7, 20, 250, [1])
    row = measure(x, 250, ["band_power", CONCENTRATION])
    assert row == pytest.approx({"band_power_percent": 100 * 4 / 6, "spectral_concentration": 4 / 5}, rel=0.01)


def test_harmonic_decay():
    x = tone(5.5, 20, 250, np.exp(-0.8 * np.arange(3)))
    assert measure(x, 250, "harmonic_decay")["harmonic_decay"] == pytest.approx(0.8, abs=0.01)


def test_organisation_index():
    x = tone(6, 20, 250, [2, 1]) + tone(9, 20, 250, [1])
    assert measure(x, 250, "organisation_index")["organisation_index"] == pytest.approx(5 / 6, abs=0.01)
    assert of_density(1 + 1e-6 * bump(5, 0.3), "organisation_index")["organisation_index"] == pytest.approx(1 / 5)


def test_median_frequency_of_a_ramp():
    assert of_density(FREQS, "median_frequency")["median_frequency_hz"] == pytest.approx(np.sqrt(153 / 2), abs=1e-3)


def test_spectral_entropy():
    assert of_density(np.ones(len(FREQS)), "spectral_entropy")["spectral_entropy"] == pytest.approx(1)
    gaussian = np.log(0.6 * np.sqrt(2 * np.pi * np.e) / 0.25) / np.log(36)
    assert of_density(bump(7, 0.6), "spectral_entropy")["spectral_entropy"] == pytest.approx(gaussian, abs=0.005)


def test_a_spectrum_that_lacks_the_band_is_declined():
    narrow = afx.create("spectrum", "welch", high_hz=13)
    with pytest.raises(afx.Declined, match=r"Widen spectrum\.low_hz"):
        measure(tone(6, 10, 250), 250, "harmonic_decay", spectrum=narrow)


def test_amplitude_leaves_out_the_qrs_and_masked_time():
    x, beats = tone(6.3, 20, 250), np.arange(100, 5000, 190)
    x[beats[:, None] + np.arange(-10, 11)] += 0.2 * noise(21)
    row = measure(x, 250, AMPLITUDE, beats=beats, masked=clock(20, 250) % 5 < 1)
    assert row == pytest.approx({"amplitude_mv": 0.1, "amplitude_rms_mv": 0.05 / np.sqrt(2)}, rel=0.01)


def test_amplitude_is_spared_noise_above_the_harmonics():
    x = tone(6.3, 10, 500) + tone(47, 10, 500, [0.02])
    assert measure(x, 500, "amplitude")["amplitude_mv"] == pytest.approx(0.1, rel=0.05)
    assert measure(x, 500, feature("amplitude", harmonics=None))["amplitude_mv"] > 0.13


def test_amplitude_withstands_a_missed_beat():
    x = tone(6.3, 10, 250) + 1.5 * np.exp(-(((clock(10, 250) - 5) / 0.02) ** 2))
    assert measure(x, 250, AMPLITUDE)["amplitude_mv"] == pytest.approx(0.1, rel=0.03)
    assert measure(x, 250, "amplitude")["amplitude_mv"] == pytest.approx(0.1, rel=0.06)


def test_amplitude_is_undefined_where_no_cycle_fits():
    assert np.isnan(measure(tone(4, 10, 250), 250, "amplitude", beats=np.arange(10, 2500, 75))["amplitude_mv"])


def test_sample_entropy_of_white_noise():
    """Two independent points match with the probability erf(r / 2)."""
    from scipy.special import erf

    x, masked = noise(3000), clock(30, 100) % 3 < 1
    for mask in (), masked:
        row = measure(x, 100, "sample_entropy", masked=mask)
        assert row["sample_entropy"] == pytest.approx(-np.log(erf(0.25 / 2)), abs=0.05)
        assert row["sample_entropy_main"] < 0.8


def test_sample_entropy_is_the_direct_count():
    x = tone(6, 3, 100, [1]) + 0.3 * noise(300)
    close = np.abs(x[:, None] - x) <= 0.25 * x.std()
    two = close[:-2, :-2] & close[1:-1, 1:-1]
    expected = np.log(np.triu(two, 1).sum() / np.triu(two & close[2:, 2:], 1).sum())
    assert measure(x, 100, "sample_entropy")["sample_entropy"] == pytest.approx(expected)
