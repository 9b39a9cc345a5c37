"""The estimators that resist noise, their intervals and their flags."""

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import afx
from afx_plugins._simulation.atria import Atria
from afx_plugins._simulation.ecg import SimulatedEcg
from afx_plugins.features._steady_spectra import FREQS, SteadySpectra
from support.known_waves import feature, measure, noise, tone

NAMES = ("dominant_frequency", "amplitude", "spectral_concentration")
PLAIN = [feature(name, estimator="plain") for name in NAMES]


def with_noise(ecg, x, *leads):
    signal = ecg.signal.copy()
    signal[:, [ecg.column(lead) for lead in leads]] += x[:, None]
    return afx.Recording(signal, ecg.fs, ecg.leads)


def coloured(low_hz, high_hz, rms_mv, seed=0):
    x = scipy.signal.sosfilt(
        scipy.signal.butter(2, (low_hz, high_hz), "band", fs=250, output="sos"), noise(3000, seed)
    )[500:]
    return rms_mv * x / x.std()


@given(st.floats(3.8, 9), st.sampled_from([100, 128, 250, 512.4]), st.sampled_from([(0.05,), (0.05, 0.025, 0.017)]))
def test_a_clean_wave_has_its_plain_values(hz, fs, heights):
    x = tone(hz, 10, fs, heights)
    robust, plain = measure(x, fs, list(NAMES)), measure(x, fs, PLAIN)
    assert robust["dominant_frequency_low_hz"] < hz < robust["dominant_frequency_high_hz"]
    assert robust["dominant_frequency_hz"] == pytest.approx(hz, abs=0.05)
    assert robust["amplitude_mv"] == pytest.approx(plain["amplitude_mv"], rel=0.05)
    assert robust["spectral_concentration"] == pytest.approx(plain["spectral_concentration"], abs=0.03)
    assert robust["amplitude_low_mv"] < robust["amplitude_mv"] < robust["amplitude_high_mv"]


def test_only_the_amplitude_follows_the_scale():
    x = tone(6, 10, 250) + 0.03 * noise(2500)
    small, large = (measure(scale * x, 250, list(NAMES)) for scale in (0.1, 10))
    assert {name: value * (100 if "amplitude" in name else 1) for name, value in small.items()} == pytest.approx(
        large, rel=1e-3
    )


def test_the_steady_spectrum_is_a_density():
    x = noise(25_000)
    beats, ecg = afx.Beats([], 100), afx.Recording(x, 100, ["V1"])
    assert SteadySpectra.of(afx.Atrial(x, 100, lead="V1"), beats, ecg).own[FREQS > 4].mean() == pytest.approx(
        2 / 100, rel=0.1
    )


@pytest.mark.parametrize("name", ["dominant_frequency", "atrial_rate"])
@pytest.mark.parametrize("second", [0.7, 1.0, 1.3])
def test_slow_organised_af_is_not_read_at_its_harmonic(name, second):
    row = measure(tone(4.05, 10, 250, (0.05, 0.05 * second)) + 0.01 * noise(2500), 250, name)
    assert row[f"{name}_hz"] == pytest.approx(4.05, abs=0.1)


def test_muscle_noise_does_not_raise_the_amplitude():
    ecg = SimulatedEcg(duration_s=10, noise_mv=0.002)()
    noisy = with_noise(ecg, coloured(12, 60, 0.06), "V1")
    robust, plain = (
        [afx.analyze(each, features=features)["amplitude_mv"] for each in (ecg, noisy)]
        for features in (list(NAMES), PLAIN)
    )
    assert plain[1] > 1.35 * plain[0] and robust[1] == pytest.approx(robust[0], rel=0.2)


def test_a_burst_does_not_take_the_frequency():
    x = tone(6.5, 10, 250, (0.03,))
    x[1000:1400] += 0.25 * np.hanning(400) * np.sin(2 * np.pi * 4 * np.arange(400) / 250)
    assert measure(x, 250, PLAIN)["dominant_frequency_hz"] == pytest.approx(4, abs=0.2)
    assert measure(x, 250, "dominant_frequency")["dominant_frequency_hz"] == pytest.approx(6.5, abs=0.1)


def test_noise_in_another_lead_changes_little():
    ecg = SimulatedEcg(duration_s=10, atria=Atria(6.5))()
    clean, noisy = (afx.analyze(each) for each in (ecg, with_noise(ecg, coloured(1, 6, 0.3), "V2", "II")))
    assert noisy["dominant_frequency_hz"] == pytest.approx(clean["dominant_frequency_hz"], abs=0.3)
    assert noisy["amplitude_mv"] == pytest.approx(clean["amplitude_mv"], rel=0.2)


def test_a_rival_peak_widens_the_interval_and_a_longer_recording_narrows_it():
    def interval(x):
        row = measure(x, 250, "dominant_frequency")
        return row["dominant_frequency_low_hz"], row["dominant_frequency_high_hz"]

    low, high = interval(tone(5, 10, 250) + tone(7.5, 10, 250, (0.049,)))
    assert low < 5 and high > 7.5
    assert np.ptp(interval(tone(6, 60, 250))) < np.ptp(interval(tone(6, 10, 250)))


def test_every_limit_of_the_flags_can_be_set():
    ecg = SimulatedEcg(duration_s=10, atria=Atria(6, 0.05, 0.8), noise_mv=0.002)()
    assert not any(value for name, value in afx.analyze(ecg, features="quality").items() if name.startswith("flag_"))
    strict = {"max_frequency_risk": "unclear_peak", "max_amplitude_risk": "noise", "max_residue": "high_residue"}
    for limit, flag in strict.items():
        assert afx.analyze(ecg, features=feature("quality", **{limit: 0}))[f"flag_{flag}"]


def test_on_real_af_the_columns_keep_their_meaning(data):
    records = [r for r in afx.create("dataset", "chapman")(data / "chapman").records if r.label == "AF"][:30]
    # One record more or less moves a correlation of so few, so fixed weights choose the clean ones.
    judges = [feature("quality", learnt="estimators-2", max_amplitude_risk=0.25), "flutter", "electrodes"]
    rows = []
    for ecg in (afx.read(record.source.origin) for record in records):
        if not any(value for name, value in afx.analyze(ecg, features=judges).items() if name.startswith("flag_")):
            rows.append([afx.analyze(ecg, features=chosen) for chosen in (None, PLAIN)])
    for name in ("dominant_frequency_hz", "amplitude_mv", "spectral_concentration"):
        robust, plain = np.transpose([[row[name] for row in pair] for pair in rows])
        assert np.median(robust / plain) == pytest.approx(1, abs=0.1) and np.corrcoef(robust, plain)[0, 1] > (
            0.9 if name == "amplitude_mv" else 0.85
        )
