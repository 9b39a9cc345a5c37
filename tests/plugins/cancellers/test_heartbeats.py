import numpy as np
import pytest

from afx_plugins.cancellers._heartbeats import RARE, find_heartbeats
from support.heart import ECTOPIC, drawn, irregular_times

TIMES = irregular_times(30)


def find(case, marks=None):
    return find_heartbeats(case.ecg.signal.T, case.ecg.fs, case.beats.samples if marks is None else marks)


@pytest.mark.parametrize("fs", [128.0, 250.0, 512.4, 2000.0])
def test_marks_off_by_40_ms_are_lined_up_within_half_a_millisecond(fs):
    case = drawn(TIMES, 30, fs=fs)
    jitter = np.random.default_rng(1).uniform(-0.04, 0.04, len(TIMES))
    offsets = find(case, ((TIMES + jitter) * fs).astype(int)).positions / fs - TIMES
    assert offsets.std() < 0.0005
    assert abs(offsets.mean()) < 0.015


def test_ectopic_beats_form_a_class_and_a_lone_one_is_rare():
    lone = tuple((centre, width, -2 * height) for centre, width, height in ECTOPIC)
    classes = find(drawn(TIMES, 30, shapes=dict.fromkeys([3, 9, 20, 21], ECTOPIC) | {14: lone})).classes
    expected = np.zeros(len(TIMES), int)
    expected[[3, 9, 20, 21]], expected[14] = 1, RARE
    np.testing.assert_array_equal(classes, expected)


def test_bigeminy_gives_two_classes():
    classes = find(drawn(TIMES, 30, shapes=dict.fromkeys(range(1, 99, 2), ECTOPIC))).classes
    assert {(*set(classes[::2]), *set(classes[1::2]))} <= {(0, 1), (1, 0)}


def test_large_f_waves_do_not_split_a_class():
    assert not find(drawn(TIMES, 30, atrial=lambda t: 0.25 * np.sin(2 * np.pi * 6 * t))).classes.any()


def test_missed_beats_are_found_and_double_marks_merged():
    case = drawn(TIMES, 30)
    marks = np.sort(np.append(np.delete(case.beats.samples, [4, 17]), case.beats.samples[8] + 8))
    np.testing.assert_allclose(find(case, marks).positions, find(case).positions, atol=0.1)


@pytest.mark.parametrize("outside_s", [-0.01, 0.01, 0.15])
def test_a_beat_at_or_before_the_start_is_found(outside_s):
    found = find(drawn(np.append(-outside_s, TIMES), 30))
    assert not found.classes.any()
    assert found.positions[0] / 250 == pytest.approx(-outside_s, abs=0.03)
