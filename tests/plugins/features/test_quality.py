"""Bad signals give the right result, a flag or a reason. Never a clean-looking wrong number."""

import numpy as np
import pytest
import scipy

import afx
from support import heartbeats

FS = 128
RANDOM = np.random.default_rng(0).standard_normal(60 * FS)


def analyze(x, fs=FS, **choices):
    return afx.analyze(afx.Recording(x, fs), **choices)


def flags(row):
    return {name.removeprefix("flag_") for name, value in row.items() if name.startswith("flag_") and value}


@pytest.fixture(scope="module")
def real(data):
    """A minute of AF with large f-waves near 4.6 Hz, and its features."""
    x = afx.read(data / "aftdb/learning-set/t06.hea").signal[:, 0]
    return x, analyze(x)


def changed(x, where, value):
    x = x.copy()
    x[where] = value
    return x


def resampled(x, up, down):
    return scipy.signal.resample_poly(x, up, down, padtype="line"), FS * up / down


def paced(x):
    x, fs = resampled(x, 4, 1)
    return x + 4 * (np.arange(len(x)) % 431 == 200), fs


HARMLESS = {
    "1000 Hz": lambda x: resampled(x, 125, 16),
    "fractional rate": lambda x: resampled(x, 10, 3),
    "inverted": lambda x: (-x, FS),
    "ten missing samples": lambda x: (changed(x, slice(3000, 3010), np.nan), FS),
    "pacing spikes": paced,
    "60 Hz mains": lambda x: (x + 0.5 * np.sin(2 * np.pi * 60 * np.arange(len(x)) / FS), FS),
    "a flat lead beside it": lambda x: (np.column_stack([0 * x, x]), FS),
    "a noisy lead beside it": lambda x: (np.column_stack([RANDOM, x]), FS),
}


@pytest.mark.parametrize("fault", HARMLESS)
def test_harmless_faults_change_nothing(real, fault):
    x, clean = real
    row = analyze(*HARMLESS[fault](x))
    assert row["dominant_frequency_hz"] == pytest.approx(clean["dominant_frequency_hz"], abs=0.05)
    assert row["mean_rr_s"] == pytest.approx(clean["mean_rr_s"], abs=0.01)
    assert not flags(row)


@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_a_long_gap_is_masked_and_flagged(real, value):
    x, clean = real
    row = analyze(changed(x, slice(20 * FS, 30 * FS), value))
    assert row["dominant_frequency_hz"] == pytest.approx(clean["dominant_frequency_hz"], abs=0.15)
    assert 100 / 6 <= row["quality_gap_percent"] <= row["quality_masked_percent"] < 30
    assert flags(row) == {"gaps"}


def test_a_flat_stretch_of_the_chosen_lead_alone_is_flagged(real):
    x = np.column_stack([changed(real[0], slice(20 * FS, 30 * FS), 0), real[0]])
    assert "gaps" in flags(analyze(x, lead="ECG1"))


@pytest.mark.parametrize("scale", [1000, 0.001])
def test_an_array_in_another_unit_is_refused(scale):
    with pytest.raises(afx.InputError, match="unit must be mV"):
        analyze(scale * heartbeats.af(10, FS)[0].signal)


@pytest.mark.parametrize(("rival_mv", "flagged"), [(0.03, False), (0.049, True)])
def test_two_peaks_of_one_height_are_flagged(rival_mv, flagged):
    t = np.arange(60 * FS) / FS
    waves = 0.05 * np.sin(2 * np.pi * 7 * t) + rival_mv * np.sin(2 * np.pi * 5 * t)
    by_rival = afx.create("features", "quality", max_frequency_risk=1)  # steady sines have the risk of a tremor
    row = analyze(heartbeats.af(60, FS)[0].signal, canceller=lambda *_: afx.Atrial(waves, FS), features=by_rival)
    assert row["quality_rival"] == pytest.approx((rival_mv / 0.05) ** 2, rel=0.03)
    assert row["flag_unclear_peak"] == flagged


def test_an_impossible_value_is_a_missing_sample(real):
    marked, missing = (analyze(changed(real[0], slice(3000, 3010), value)) for value in (-32.768, np.nan))
    assert (marked["dominant_frequency_hz"], marked["amplitude_mv"]) == (
        missing["dominant_frequency_hz"],
        missing["amplitude_mv"],
    )


def test_clipping_is_measured(real):
    x, (low, high) = real[0], np.percentile(real[0], [1, 99])
    row = analyze(x.clip(low, high))
    assert row["flag_clipping"] and row["quality_clipped_percent"] == pytest.approx(
        100 * np.mean((x <= low) | (x >= high))
    )


def test_coarse_quantisation_is_not_clipping():
    assert not analyze(np.round(heartbeats.af()[0].signal * 50) / 50, 250)["flag_clipping"]


@pytest.mark.parametrize(
    ("x", "reason"),
    [
        (0.1 * RANDOM, "only noise"),
        (0.01 * RANDOM.cumsum(), "only noise"),
        (np.sin(2 * np.pi * 6 * np.arange(60 * FS) / FS), "only noise"),
        (np.full(60 * FS, 0.3), "flat"),
        (heartbeats.af(1, FS)[0].signal, "longer"),
        (heartbeats.af(1, FS)[0].signal[:20], "too short"),
    ],
    ids=["white noise", "brown noise", "sine", "flat", "1 s", "20 samples"],
)
def test_no_ecg_gets_a_reason(x, reason):
    with pytest.raises(afx.Declined, match=reason):
        analyze(x)


def test_noise_is_flagged():
    x, t = heartbeats.af(60, FS, f_mv=0.02, wander_hz=0.7)[0].signal[:, 0], np.arange(60 * FS) / FS
    assert not flags(analyze(x))
    assert analyze(np.column_stack([0.01 * RANDOM.cumsum(), x]), lead="ECG1")["flag_noise"]
    assert analyze(x + 0.1 * RANDOM)["quality_snr_db"] < 6
    assert analyze(x + 0.1 * np.sin(2 * np.pi * 2.7 * t))["quality_wander_db"] > 1.5
    burst = 0.12 * np.sin(2 * np.pi * 7 * t) * (np.abs(t - 30) < 2)
    assert analyze(x + burst, canceller="average")["quality_burst_percent"] > 50


def test_a_steady_sine_in_one_lead_may_be_a_tremor():
    assert "noise" in flags(analyze(heartbeats.af(20, FS)[0].signal))


def test_few_beats_and_residue_are_flagged():
    assert analyze(heartbeats.af(3.5, FS)[0].signal)["flag_few_beats"]
    assert analyze(heartbeats.af(20, FS)[0].signal, canceller="none")["flag_high_residue"]


def test_a_peak_on_a_harmonic_of_the_heart_rate_is_flagged():
    x = heartbeats.lead(heartbeats.regular(20), 20, FS, f_mv=0)
    assert flags(analyze(x, canceller="none")) >= {"regular_rhythm", "rate_harmonic"}
    assert flags(analyze(heartbeats.lead(heartbeats.regular(20), 20, FS, f_hz=5.6, wander_hz=0.7))) == {
        "regular_rhythm"
    }
