import numpy as np
import pytest
from scipy import linalg, signal

from afx_plugins.cancellers._background import Background, channels


@pytest.fixture(scope="module")
def process():
    x = signal.lfilter([1], [1, -1.5, 0.8], np.random.default_rng(0).standard_normal((2, 301)))
    background = Background(x, np.ones(301), order=12)
    response = signal.lfilter([1], background.filters[1], np.eye(1, 3000)[0])
    return x, background, np.linalg.inv(linalg.toeplitz(np.correlate(response, response, "full")[2999:3300]))


def test_weighing_is_the_inverse_covariance_up_to_the_ends(process):
    x, background, precision = process
    np.testing.assert_allclose(background.weigh(x)[1], precision @ x[1], atol=1e-9)


def test_blocks_are_the_precision_of_a_window_and_of_overlapping_repeats(process):
    _, background, precision = process
    np.testing.assert_allclose(background.block(30)[1], precision[100:130, 100:130], atol=1e-9)
    twice, overlaps = np.eye(301, 30, -100) + np.eye(301, 30, -120), np.zeros(101)
    overlaps[[30, 50, 70]] = 1, 2, 1
    np.testing.assert_allclose(background.block(30, overlaps)[1], twice.T @ precision @ twice, atol=1e-9)


def test_the_filter_recovers_a_known_process():
    x = signal.lfilter([2], [1, -1.5, 0.8], np.random.default_rng(0).standard_normal((1, 20000)))
    np.testing.assert_allclose(Background(x, np.ones(20000), 3).filters[0], [0.5, -0.75, 0.4, 0], atol=0.02)


def test_channels_part_a_wave_from_noise():
    wave = np.sin(2 * np.pi * 6 * np.arange(2000) / 125)
    leads = [[1, 0.7], [0.5, -1]] @ np.array([wave, np.random.default_rng(0).standard_normal(2000)])
    parted = channels(leads, np.ones(2000), 125, np.zeros(2)) @ leads
    assert abs(np.corrcoef(parted[-1], wave)[0, 1]) > 0.99
    np.testing.assert_allclose(parted.std(1), 1, atol=0.05)
