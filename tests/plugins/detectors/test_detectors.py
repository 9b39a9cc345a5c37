import contextlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import afx
from support import heartbeats

both = pytest.mark.parametrize("detector", ["adaptive", "pan_tompkins"])


def assert_finds(x, fs, times, detector="adaptive", tolerance_s=0.015):
    found = afx.detect(afx.Recording(x, fs), detector=detector) / fs
    assert len(found) == len(times)
    np.testing.assert_allclose(found, times, atol=tolerance_s)


@both
@pytest.mark.parametrize("fs", [100, 128, 360, 512.4, 1000, 2000])
@pytest.mark.parametrize("gain", [1, -1, 0.1])
def test_marks_lie_on_the_qrs(detector, fs, gain):
    ecg, times = heartbeats.af(10, fs)
    assert_finds(gain * ecg.signal, fs, times, detector)


@both
def test_beats_at_the_very_ends(detector):
    times = np.linspace(0.05, 9.95, 13)
    assert_finds(heartbeats.lead(times, 10, 500), 500, times, detector)


@pytest.mark.parametrize("rr_s", [0.27, 0.35, 2.0])
def test_fast_and_slow_rhythms(rr_s):
    times = heartbeats.regular(20, rr_s)
    assert_finds(heartbeats.lead(times, 20, 250, t_mv=0.15), 250, times)


@pytest.mark.parametrize("waves", [{"t_mv": 1.2}, {"f_mv": 0.25, "f_hz": 4.8}, {"f_mv": 0, "p_mv": 0.3}])
def test_other_waves_are_not_beats(waves):
    ecg, times = heartbeats.af(**waves)
    assert_finds(ecg.signal, 250, times, tolerance_s=0.04)


def test_small_beats_between_large_ectopic_ones():
    normal, t = heartbeats.regular(29, 1.6), np.arange(7500) / 250
    ectopic = 4 * heartbeats.bumps(t, normal + 0.55, 0.025) - 1.5 * heartbeats.bumps(t, normal + 0.8, 0.06)
    assert_finds(heartbeats.lead(normal, 30, 250) + ectopic, 250, np.sort(np.r_[normal, normal + 0.55]))


def test_leads_stand_in_for_each_other():
    ecg, times = heartbeats.af(60)
    x = ecg.signal * [1, -0.5, 0]
    x[2000:4500, 0] = 2 * np.random.default_rng(0).standard_normal(2500)
    x[9000:11500, 1] = np.nan
    assert_finds(x, 250, times)


@both
@pytest.mark.parametrize("fill", [np.nan, 0.0, 5.0, 0.5 * np.random.default_rng(0).standard_normal((2500, 1))])
def test_a_lost_stretch_is_blind_and_no_interval_spans_it(detector, fill):
    ecg, times = heartbeats.af(60)
    ecg.signal[5000:7500] = fill
    found = afx.detect(ecg, detector=detector) / 250
    clear = times[(times < 18.5) | (times > 34.5)]
    assert heartbeats.matches(found, clear, 0.015) == len(clear)
    assert not np.any((found > 21) & (found < 29))
    assert afx.extract(ecg, detector=detector, canceller="average").masked[5250:7250].all()
    assert afx.analyze(ecg, detector=detector, features="rr")["mean_rr_s"] == pytest.approx(0.76, abs=0.05)


def test_a_pause_is_not_blind():
    times = np.r_[heartbeats.regular(10), 13 + heartbeats.regular(10)]
    ecg = afx.Recording(heartbeats.lead(times, 23, 250), 250)
    beats = afx.create("detector", "adaptive")(ecg)
    assert len(beats) == len(times) and not len(beats.blind)


@both
@given(length=st.integers(2, 3000), fs=st.floats(20, 2000), power=st.sampled_from([0, 1, 9]), leads=st.integers(1, 2))
def test_any_signal_gives_beats_or_a_reason(detector, length, fs, power, leads):
    x = np.random.default_rng(length).standard_normal((length, leads)) ** power
    with contextlib.suppress(afx.Declined):
        found = afx.detect(afx.Recording(x, fs), detector=detector)
        assert np.all(np.diff(found, prepend=-1, append=length) > 0)


@pytest.mark.parametrize(
    ("detector", "tolerance_s", "least"), [("adaptive", 0.05, 0.99), ("pan_tompkins", 0.15, 0.975)]
)
def test_the_hardest_mit_bih_records(data, detector, tolerance_s, least):
    hits = total = 0
    for name in ("108", "203", "208", "217"):
        ecg = afx.read(data / "mitdb" / f"{name}.hea")
        found = afx.detect(afx.Recording(ecg.signal[:, 0], ecg.fs), detector=detector)
        hits += 2 * heartbeats.matches(found / ecg.fs, ecg.reference_beats / ecg.fs, tolerance_s)
        total += len(found) + len(ecg.reference_beats)
    assert hits / total > least


def test_pan_tompkins_takes_the_named_lead():
    first, second = heartbeats.regular(10), heartbeats.irregular(10)
    x = np.column_stack([heartbeats.lead(times, 10, 250) for times in (first, second)])
    assert_finds(x, 250, second, afx.create("detector", "pan_tompkins", lead="ECG2"))


def test_annotations_stand_in_for_a_detector():
    ecg = afx.Recording(np.zeros(1000), 250)
    annotated = replace(ecg, reference_beats=np.array([700, -3, 100, 100, 1000]))
    assert afx.detect(annotated, detector="annotations").tolist() == [100, 700]
    with pytest.raises(afx.Declined, match="no beat annotations"):
        afx.detect(ecg, detector="annotations")


def test_a_p_wave_whose_qrs_is_excluded_is_no_beat(data):
    ecg = afx.read(next((data / "cpsc2021").rglob("data_101_9.hea")))
    signal = ecg.signal.copy()
    signal[round(142 * ecg.fs) : round(148 * ecg.fs)] = np.nan
    times_s = afx.detect(ecg.with_signal(signal)) / ecg.fs
    assert times_s[times_s < 142][-1] == pytest.approx(141.23, abs=0.02)  # the publishers' last beat before the gap
