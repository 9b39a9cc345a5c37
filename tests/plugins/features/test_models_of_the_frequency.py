from itertools import product

import numpy as np
import pytest

import afx
from support.known_waves import clock, feature, measure, noise, tone, wave


def test_the_harmonic_model_follows_a_wandering_wave_and_rates_it():
    hz = 6 + 0.5 * np.sin(2 * np.pi * 0.2 * clock(10, 250))
    rows = [
        measure(wave(hz, 250, (0.05, 0.02)) + level * noise(2500), 250, "harmonic_model") for level in (0, 0.05, 0.5)
    ]
    assert rows[0]["harmonic_frequency_hz"] == pytest.approx(6, abs=0.05)
    assert rows[0]["harmonic_frequency_sd_hz"] == pytest.approx(hz.std(), abs=0.05)
    clean, noisy, drowned = (row["quality_harmonic_index"] for row in rows)
    assert clean > 0.85 and clean > noisy > 0.4 > drowned


def test_a_fast_tone_is_no_harmonic_of_a_slow_one():
    assert measure(tone(9, 10, 250), 250, "harmonic_model")["harmonic_frequency_hz"] == pytest.approx(9, abs=0.05)


def test_viterbi_finds_the_best_of_all_tracks():
    method, observed = (
        feature("frequency_tracking", low_hz=5, high_hz=5.6, step_sd_hz=0.15),
        np.array([5.0, 5.6, 5.1, 5.2]),
    )

    def log_likelihood(track):
        near = np.exp(-0.5 * ((observed - track) / 0.2) ** 2) / 0.2 / np.sqrt(2 * np.pi)
        return np.log(0.7 * near + 0.3 / 0.6).sum() - 0.5 * np.sum((np.diff(track) / 0.15) ** 2)

    best = max(map(np.array, product(np.linspace(5, 5.6, 7), repeat=4)), key=log_likelihood)
    assert method.track(observed, np.ones(3)) == pytest.approx(best)


def test_tracking_passes_over_a_stretch_of_noise():
    x = tone(6, 30, 250)
    x[2500:3500] += tone(10, 4, 250, (0.2,))
    row = measure(x, 250, ["frequency_tracking", "peak_frequency"])
    assert row["tracked_frequency_hz"] == pytest.approx(6, abs=0.05) and row["peak_frequency_hz"] > 6.4
    assert 10 < row["quality_off_track_percent"] < 30


def test_an_ending_that_slows_and_fades():
    is_last = clock(20, 250) >= 19
    row = measure(wave(np.where(is_last, 4.5, 5.5), 250) * np.where(is_last, 0.5, 1), 250, "ending")
    assert row["ending_slowing_hz"] == pytest.approx(1, abs=0.1)
    assert row["ending_fading_db"] == pytest.approx(6 + 10 * np.log10(5.5 / 4.5), abs=0.7)
    assert measure(tone(5.5, 20, 250), 250, "ending") == pytest.approx(
        {"ending_slowing_hz": 0, "ending_fading_db": 0}, abs=0.3
    )
    with pytest.raises(afx.Declined, match="needs 2 s"):
        measure(tone(5.5, 1.5, 250), 250, "ending")
