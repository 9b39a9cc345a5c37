import numpy as np
import pytest

from support.heart import ECTOPIC, NORMAL, drawn, irregular_times, simulated

TEMPLATES = ["average", "median", "pca", "adaptive_svd"]
TIMES = irregular_times(60)


@pytest.mark.parametrize("name", TEMPLATES)
def test_identical_beats_between_samples_cancel(name):
    case = drawn(TIMES, 60, atrial=np.zeros_like, noise_mv=0)
    assert np.abs(case.cancel(name).signal).max() < 0.015


def test_average_takes_one_part_in_m_of_the_power():
    times = 0.2 + 0.64 * np.arange(10)
    noise = 0.01 * np.random.default_rng(3).standard_normal(1650)
    case = drawn(times, 6.6, atrial=lambda t: noise, noise_mv=0)
    assert case.cancel("average").signal @ noise / (noise @ noise) == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_t_wave_cut_by_the_next_beat_leaves_no_step(name):
    times = 0.5 + np.cumsum(np.random.default_rng(0).uniform(0.36, 0.8, 50))
    case = drawn(times, times[-1] + 1, atrial=lambda t: 0.3 + 0 * t, noise_mv=0, fs=1000.0)
    assert np.abs(np.diff(case.cancel(name).signal)).max() < 0.02  # the T wave is 0.25 mV high


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_three_ways_with_ectopic_beats(name):
    odd = list(range(4, 70, 6))
    case = drawn(TIMES, 60, shapes=dict.fromkeys(odd, ECTOPIC))
    own, zero, ignore = (case.cancel(name, ectopic=way) for way in ("own_template", "zero", "ignore"))
    assert not own.masked.any()
    assert np.abs(own.signal - case.truth).max() < 0.12
    np.testing.assert_array_equal(np.flatnonzero(zero.masked[case.beats.samples]), odd)
    assert not ignore.masked.any()
    assert np.abs(ignore.signal - case.truth).max() > 0.12


def test_the_downslope_fiducial_lines_up_the_steepest_fall():
    # The R wave wanders against the sharp S wave. Correlation follows the larger, the downslope the steeper.
    moves = np.random.default_rng(0).uniform(-0.006, 0.006, len(TIMES))
    shapes = {i: ((move - 0.03, 0.008, 1.0), (0.04, 0.003, -0.45)) for i, move in enumerate(moves)}
    case = drawn(TIMES, 60, shapes=shapes, atrial=np.zeros_like, fs=1000.0, noise_mv=0)
    at_s = case.beats.samples + 37
    downslope, correlation = (case.cancel("median", fiducial=way).signal[at_s] for way in ("downslope", "correlation"))
    assert downslope.std() < 0.1 * correlation.std()


def test_a_second_component_takes_a_second_way_of_varying():
    heights = np.random.default_rng(0).uniform(0, 0.5, len(TIMES))
    case = drawn(TIMES, 60, shapes={i: (*NORMAL[:2], (0.25, 0.045, height)) for i, height in enumerate(heights)})
    assert case.error_uv("pca", components=2) < 0.5 * case.error_uv("pca", components=1)


def test_adaptive_svd_follows_the_size_of_the_beats():
    gains = np.random.default_rng(0).uniform(0.8, 1.2, len(TIMES))
    case = drawn(TIMES, 60, shapes={i: [(c, w, gain * h) for c, w, h in NORMAL] for i, gain in enumerate(gains)})
    assert case.error_uv("adaptive_svd") < 0.8 * case.error_uv("average")


@pytest.mark.parametrize("patient", range(4))
def test_spatiotemporal_beats_average_when_breathing_turns_the_axis(patient):
    case = simulated(patient, ("V1", "V2", "V5", "II"), breathing_deg=8.0)
    assert case.error_uv("spatiotemporal") < 0.8 * case.error_uv("average")
