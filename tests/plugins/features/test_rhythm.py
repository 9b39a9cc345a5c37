from types import SimpleNamespace

import numpy as np
import pytest
import scipy

import afx
from support import heartbeats


def rr(intervals_ms, blind=()):
    beats = afx.Beats(np.cumsum([100, *intervals_ms]), 1000, blind)
    return afx.create("features", "rr")(SimpleNamespace(beats=beats))


def test_rr_by_hand():
    row = rr([600, 800, 850, 550])
    assert row["mean_rr_s"] == pytest.approx(0.7)
    assert row["sdnn_s"] == pytest.approx(np.sqrt(0.065 / 3))
    assert row["rr_cv"] == pytest.approx(np.sqrt(0.065 / 3) / 0.7)
    assert row["rmssd_s"] == pytest.approx(np.sqrt(0.1325 / 3))
    assert row["pnn50_percent"] == pytest.approx(200 / 3)
    assert row["rr_irregularity"] == pytest.approx(np.log(8 / 6))


def test_cosen_of_independent_intervals():
    # For intervals uniform over a width w, two lie within r of each other with probability 1 - (1 - r/w)^2.
    intervals = np.random.default_rng(0).integers(400, 1000, 5000)
    expected = -np.log(1 - (1 - 30.5 / 600) ** 2) + np.log(0.06 / 0.7)
    assert rr(intervals)["rr_cosen"] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("pattern", [[500, 1100], [800, 500, 1100], [800] * 6 + [500, 1100]])
def test_ectopic_patterns_are_not_irregular(pattern):
    row = rr(pattern * 4)
    assert row["rr_irregularity"] == 0 and row["rr_cv"] > 0.15


def test_rr_leaves_out_blind_stretches():
    row = rr([800, 800, 5000, 600, 600], blind=[(2000, 6000)])
    assert row["mean_rr_s"] == pytest.approx(0.7) and row["rmssd_s"] == 0
    with pytest.raises(afx.Declined, match="three beats"):
        rr([800])


@pytest.mark.parametrize("fs", [100, 512.4])
def test_p_waves_are_told_from_f_waves_in_the_same_rhythm(fs):
    def consistency(**waves):
        return afx.analyze(heartbeats.af(60, fs, **waves)[0], features="p_wave")["p_wave_consistency"]

    assert consistency(f_mv=0, p_mv=0.1) > 0.9
    assert consistency(f_mv=0, noise_mv=0.02) < 0.1
    assert consistency(f_mv=0.1) < 0.1


def atrial_rate(x, fs=250, **parameters):
    method = afx.create("features", "atrial_rate", **parameters)
    return afx.analyze(afx.Recording(x, fs), canceller="average", features=method)


@pytest.mark.parametrize(("fs", "hz"), [(100, 4.2), (128, 5.5), (512.4, 7), (2000, 8.3)])
def test_atrial_rate_of_a_known_wave(fs, hz):
    row = atrial_rate(heartbeats.af(20, fs, f_hz=hz)[0].signal, fs)
    assert row["atrial_rate_hz"] == pytest.approx(hz, abs=0.05)
    assert row["atrial_cycle_s"] == pytest.approx(1 / hz, rel=0.01)


def test_atrial_rate_pools_leads_and_ignores_bursts_and_flat_leads():
    slow, fast = (heartbeats.af(f_hz=hz)[0].signal[:, 0] for hz in (6, 7))
    slow[3000:3500] += 0.3 * np.hanning(500) * np.sin(2 * np.pi * 4 * np.arange(500) / 250)
    assert atrial_rate(slow)["atrial_rate_hz"] == pytest.approx(6, abs=0.05)
    assert atrial_rate(np.column_stack([slow, 0 * slow, 3 * fast]))["atrial_rate_hz"] == pytest.approx(6.5, abs=0.25)


def test_half_life_favours_the_end():
    x = np.r_[heartbeats.af(f_hz=7)[0].signal[:5000], heartbeats.af(f_hz=5)[0].signal[5000:]]
    assert atrial_rate(x)["atrial_rate_hz"] > 6.8
    assert atrial_rate(x, half_life_s=3)["atrial_rate_hz"] == pytest.approx(5, abs=0.05)


def test_wander_that_reaches_into_the_band_is_no_atrial_rate():
    x = heartbeats.af(60, f_hz=7)[0].signal[:, 0]
    noise = np.random.default_rng(0).standard_normal(len(x))
    wander = scipy.signal.sosfiltfilt(scipy.signal.butter(3, 3, fs=250, output="sos"), noise)
    assert atrial_rate(x + 0.4 * wander / wander.std())["atrial_rate_hz"] == pytest.approx(7, abs=0.1)
