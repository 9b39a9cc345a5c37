"""The features that follow the main frequency over time."""

import numpy as np
import pytest

import afx
from support.known_waves import clock, feature, measure, tone, wave

TRACKING = ["stft", "choi_williams", "wigner_ville", "stockwell", "cwt"]


def of_track(hz, features, masked=()):
    """From a map whose peak lies at these frequencies, one a second."""
    freqs = np.arange(30, 121) * 0.1
    tf = afx.TimeFrequency(np.exp(-((freqs[:, None] - hz) ** 2)), freqs, np.arange(len(hz)) + 0.5)
    return measure(np.zeros(100 * len(hz)), 100, features, transform=lambda x, fs: tf, masked=masked)


@pytest.mark.parametrize("transform", TRACKING)
def test_a_wandering_frequency(transform):
    hz = 6.2 + 0.5 * np.sin(2 * np.pi * clock(30, 128) / 10)
    row = measure(wave(hz, 128, [0.05, 0.02]), 128, ["peak_frequency", "main_frequency"], transform=transform)
    assert row["peak_frequency_hz"] == pytest.approx(6.2, abs=0.03)
    assert row["main_frequency_hz"] == pytest.approx(6.2, abs=0.03)
    assert row["peak_frequency_sd_hz"] == pytest.approx(0.5 / np.sqrt(2), rel=0.1)


@pytest.mark.parametrize("transform", TRACKING)
def test_stability_of_a_sinusoidal_frequency(transform):
    """Its changes over a step follow the arcsine law."""
    depth, period_s, threshold = 1.5, 9.73, 0.6
    x = wave(6.5 + depth * np.sin(2 * np.pi * clock(120, 50) / period_s), 50)
    expected = 200 / np.pi * np.arcsin(threshold / (2 * depth * np.sin(np.pi / period_s)))
    row = measure(x, 50, feature("stability", threshold_hz=threshold), transform=transform)
    assert row["stability_percent"] == pytest.approx(expected, abs=5)


def test_a_change_equal_to_the_threshold_counts():
    thresholds = [round(0.1 * k, 1) for k in range(1, 21)]
    hz = np.ravel([[5.3, 5.3 + change] for change in thresholds])[:-1]
    row = of_track(np.r_[hz, 7.3, 5.3], feature("stability", thresholds_hz=thresholds))
    assert [row[f"stability_1s_{at:g}hz_percent"] for at in thresholds] == pytest.approx(np.arange(1, 21) * 5)


def test_no_change_is_counted_across_masked_time():
    row = of_track(np.array([5, 5, 9, 7, 7]), ["stability", "main_frequency"], masked=np.arange(500) // 100 == 2)
    assert row == pytest.approx({"stability_percent": 100, "main_frequency_hz": 6})


def test_each_step_sees_its_own_change():
    x, steps = wave(4 + 0.8 * clock(8, 100), 100), [0.1, 0.25, 0.5, 1]
    stability = feature("stability", threshold_hz=0.3, steps_s=steps)
    row = measure(x, 100, stability, transform=afx.create("transform", "stft", step_s=0.05))
    assert [row[f"stability_{step:g}s_0.3hz_percent"] for step in steps] == [100, 100, 0, 0]


def test_declines():
    x = tone(6, 10, 100)
    with pytest.raises(afx.Declined, match=r"Lower transform\.step_s"):
        measure(x, 100, feature("stability", step_s=0.05))
    with pytest.raises(afx.Declined, match="too far to place a peak"):
        measure(x, 100, "peak_frequency", transform="gft")
    with pytest.raises(afx.Declined, match=r"Widen transform\.low_hz"):
        measure(x, 100, "peak_frequency", transform=afx.create("transform", "stft", high_hz=8))
