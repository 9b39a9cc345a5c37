"""What holds for every canceller."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import afx
from support.heart import ECTOPIC, NORMAL, band, drawn, irregular_times, simulated

BY_BEAT = ["bayes", "average", "median", "pca", "adaptive_svd", "spatiotemporal"]
LEADS = ("V1", "II", "V2", "V5")


def test_none_returns_the_lead():
    case = simulated()
    np.testing.assert_array_equal(case.cancel("none").signal, case.ecg.lead("V1"))


@pytest.mark.parametrize("name", BY_BEAT)
def test_the_error_is_small_and_alike_at_any_rate(name):
    errors = [simulated(0, LEADS, 10.0, fs).error_uv(name) for fs in (100.0, 128.0, 360.0, 512.4, 2000.0)]
    assert max(errors) < min(1.35 * min(errors), 0.25 * simulated(0, LEADS, 10.0).error_uv("none"))


@pytest.mark.parametrize("name", BY_BEAT)
def test_sign_and_scale_carry_over(name):
    case = simulated(0, LEADS)
    scaled = case.with_signal(-8 * case.ecg.signal).cancel(name)
    np.testing.assert_allclose(scaled.signal / -8, case.cancel(name).signal, atol=1e-4)


@pytest.mark.parametrize("name", BY_BEAT)
def test_marks_may_be_off_missed_or_false(name):
    case = simulated(1, LEADS)
    marks = case.beats.samples + np.random.default_rng(0).integers(-10, 11, len(case.beats))
    sloppy = case.with_marks(np.append(np.delete(marks, 7), marks[15] + 110))
    assert sloppy.error_uv(name) < 1.25 * case.error_uv(name)
    assert sloppy.cancel(name).masked.mean() < 0.05


@pytest.mark.parametrize("name", ["bayes", "average"])
def test_beats_cut_by_the_ends_are_cancelled(name):
    times = irregular_times(20)
    case = drawn([-0.1, *times, times[-1] + 0.7], times[-1] + 0.7)
    atrial = case.cancel(name)
    assert not atrial.masked.any()
    assert np.abs(atrial.signal - case.truth).max() < 0.12


@pytest.mark.parametrize("name", ["bayes", "average"])
def test_a_lone_ectopic_beat_and_a_gap_are_masked(name):
    case = drawn(irregular_times(30), 30, shapes={5: ECTOPIC})
    gaps = np.zeros(case.ecg.signal.shape, bool)
    gaps[3000:5500] = True
    case = replace(case, ecg=replace(case.ecg, signal=np.where(gaps, 0, case.ecg.signal), gaps=gaps))
    masked = case.cancel(name).masked
    assert masked[case.beats.samples[5]]
    assert masked[3000:5500].all()
    assert masked.mean() < 0.38
    assert case.error_uv(name) < 7


@pytest.mark.parametrize("name", ["bayes", "average"])
def test_templates_follow_a_changing_qrs_in_bounded_memory(name):
    def run(duration_s):
        times = irregular_times(duration_s)
        shapes = {i: [(c, w, (1 + t / 3000) * h) for c, w, h in NORMAL] for i, t in enumerate(times)}
        case = drawn(times, duration_s, shapes=shapes, fs=128.0)
        tracemalloc.start()
        atrial = case.cancel(name)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert not atrial.masked.any()
        return peak - 2 * atrial.signal.nbytes, np.abs(atrial.signal - case.truth).max()

    (short_memory, _), (long_memory, worst) = run(480), run(1920)
    assert long_memory < 1.2 * short_memory
    assert worst < 0.1  # one template for all would be 0.3 mV off at each end


def test_ica_finds_a_source_of_f_waves():
    case = drawn(irregular_times(20), 20, atrial=np.zeros_like, noise_mv=0)
    other = drawn(irregular_times(20), 20, shapes=dict.fromkeys(range(99), ECTOPIC), atrial=np.zeros_like).ecg.signal
    wave = 0.05 * np.sin(2 * np.pi * 6 * np.arange(5000) / 250)
    x = np.c_[wave, case.ecg.signal, other] @ [[1, 0.4, -0.3], [0.5, 1, 0.2], [-0.4, 0.3, 1]]
    got = replace(case, ecg=afx.Recording(x, 250)).cancel("ica").signal
    assert band(got - wave, 250).std() < 0.15 * wave.std()


@pytest.mark.parametrize(
    ("name", "leads"), [("spatiotemporal", ("V1",)), ("ica", ("V1", "II")), ("ica", ("I", "II", "III", "aVF"))]
)
def test_too_few_independent_leads_are_declined(name, leads):
    with pytest.raises(afx.Declined, match="independent leads"):
        simulated(0, leads).cancel(name)


@pytest.mark.parametrize("name", BY_BEAT)
def test_too_few_beats_are_declined(name):
    with pytest.raises(afx.Declined, match="Found 2 beats"):
        simulated(0, LEADS).with_marks([300, 500]).cancel(name)


@pytest.mark.filterwarnings("error")
@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    name=st.sampled_from(BY_BEAT),
    length=st.integers(40, 1500),
    shares=st.lists(st.floats(0, 1), min_size=3, max_size=25),
    content=st.sampled_from(["ecg", "noise", "spikes", "half flat"]),
    blind=st.tuples(st.floats(0, 1), st.floats(0, 1)),
)
@example(name="adaptive_svd", length=162, shares=[0.0, 0.875, 0.25], content="ecg", blind=(0.328125, 0.5))
def test_any_marks_on_any_signal_give_finite_values_or_a_refusal(name, length, shares, content, blind):
    marks = np.unique((np.array(shares) * (length - 1)).astype(int))
    x = simulated(0, LEADS).ecg.signal[:length].copy()
    if content == "noise":
        x = np.random.default_rng(length).standard_normal(x.shape)
    elif content == "spikes":
        x[:], x[marks] = 0, 1
    elif content == "half flat":
        x[: 2 * length // 3] = 0
    beats = afx.Beats(marks, 250, (np.array(blind) * length).astype(int))
    try:
        atrial = afx.create("canceller", name)(afx.Recording(x, 250, list(LEADS)), beats, "V1")
    except afx.Declined:
        return
    assert atrial.signal.shape == (length,)
    assert np.abs(atrial.signal).max() < 10 * np.ptp(x)
