"""All the f-wave features: with every spectrum and transform, through the whole pipeline, and at every rate."""

import numpy as np
import pytest
import scipy

import afx
from afx_plugins._simulation.ecg import SimulatedEcg
from afx_plugins._simulation.ventricles import Ventricles
from support.known_waves import SPECTRA, TRANSFORMS, clock, feature, measure, noise, tone, wave

OF_SPECTRUM = [
    *("dominant_frequency", "spectral_concentration", "amplitude", "band_power", "bandwidth", "sample_entropy"),
    *("harmonic_decay", "organisation_index", "median_frequency", "spectral_entropy"),
]
TRACKED = ["peak_frequency", "main_frequency", "stability"]
RATES = (128, 250, 500, 1000, 2000)
X = tone(6.3, 12, 128, [0.05, 0.02, 0.01]) + 0.003 * noise(12 * 128)


@pytest.mark.parametrize("spectrum", SPECTRA)
def test_every_spectrum_serves(spectrum):
    row = measure(X, 128, OF_SPECTRUM, spectrum=spectrum)
    assert np.isfinite(list(row.values())).all()
    assert row["median_frequency_hz"] == pytest.approx(6.3, abs=0.05)


@pytest.mark.parametrize("name", [*TRACKED, "phase_variation"])
@pytest.mark.parametrize("transform", TRANSFORMS)
def test_every_transform_serves_or_is_declined(transform, name):
    if transform in (("choi_williams", "wigner_ville") if name == "phase_variation" else ("gft",)):
        with pytest.raises(afx.Declined, match="transform"):
            measure(X, 128, name, transform=transform)
    else:
        assert np.isfinite(list(measure(X, 128, name, transform=transform).values())).all()


@pytest.mark.filterwarnings("error")
def test_silence_has_no_features():
    row = measure(np.zeros(1280), 128, [*OF_SPECTRUM, *TRACKED, "phase_variation"])
    assert np.isnan(list(row.values())).all()


def test_masked_time_changes_nothing():
    x = tone(6.3, 60, 128, [0.05, 0.02, 0.01]) + 0.003 * noise(60 * 128)
    whole = measure(x, 128, OF_SPECTRUM + TRACKED)
    part = measure(x, 128, OF_SPECTRUM + TRACKED, masked=np.abs(clock(60, 128) - 30) < 10)
    assert part.pop("peak_frequency_sd_hz") < 0.05
    assert part == pytest.approx({name: whole[name] for name in part}, rel=0.08)


def ecg_with(f_waves, fs):
    """A simulated ECG with noise and breathing, whose own f-waves are swapped for these."""
    ecg = SimulatedEcg(duration_s=len(f_waves) / fs, fs=fs, ventricles=Ventricles(70, 0), noise_mv=0.003)()
    return (ecg.signal - ecg.true_atrial)[:, ecg.column("V1")] + f_waves


@pytest.mark.parametrize(("hz", "heights"), [(4.4, [0.05]), (6.1, [0.04, 0.02, 0.01]), (8.3, [0.06, 0.02])])
def test_known_f_waves_are_recovered_from_an_ecg(hz, heights):
    f_waves = tone(hz, 30, 250, heights)
    row = afx.analyze(
        afx.Recording(ecg_with(f_waves, 250), 250), features=["dominant_frequency", "amplitude", *TRACKED]
    )
    for column in "dominant_frequency_hz", "peak_frequency_hz", "main_frequency_hz":
        assert row[column] == pytest.approx(hz, abs=0.1)
    assert row["amplitude_mv"] == pytest.approx(np.ptp(f_waves), rel=0.1)


def test_one_ecg_gives_the_same_features_at_every_rate():
    f_waves = wave(6.2 + 0.25 * np.sin(2 * np.pi * clock(30, 2000) / 7), 2000, [0.05, 0.02, 0.01])
    x, features = ecg_with(f_waves, 2000), [*OF_SPECTRUM, *TRACKED[:2], feature("stability", threshold_hz=0.3)]
    rows = [afx.analyze(afx.Recording(scipy.signal.resample_poly(x, fs, 2000), fs), features=features) for fs in RATES]
    for column in rows[0]:
        values = [row[column] for row in rows]
        assert np.ptp(values) < (0.1 if column.endswith("_hz") else 0.1 * np.mean(values)), column


def test_v1_beats_at_the_rate_measured_inside_the_heart(data):
    """The electrograms of this record's first minute beat at 5.3 to 5.8 Hz."""
    ecg = afx.read(data / "iafdb/iaf1_afw.hea")
    minute = afx.Recording(ecg.signal[: round(60 * ecg.fs)], ecg.fs, ecg.leads)
    assert 5.0 <= afx.analyze(minute, lead="V1", features="dominant_frequency")["dominant_frequency_hz"] <= 6.1
