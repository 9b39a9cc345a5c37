"""What the electrodes add."""

import numpy as np
import scipy

from afx_plugins._simulation.leads import INDEPENDENT
from afx_plugins._simulation.processes import wander

MUSCLE_CORNERS_HZ = (15.0, 80.0)
WANDER_TO_MUSCLE = 6.0
MAINS_TO_MUSCLE = 0.7


def noise(times: np.ndarray, fs: float, muscle_mv: float, mains_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Times x independent leads of muscle noise with the given RMS, and baseline wander and mains in proportion."""
    leads = len(INDEPENDENT)
    baseline = wander(times, 2.5, leads, rng) + 0.12 * wander(times, 0.6, leads, rng)
    hum = np.sin(2 * np.pi * ((mains_hz + rng.normal(0, 0.03)) * times[:, None] + rng.uniform(size=leads)))
    # A recorder's anti-aliasing filter removes mains that its rate cannot hold.
    hum *= np.sqrt(2) * rng.lognormal(0, 0.4, leads) * (mains_hz < fs / 2)
    return muscle_mv * (_muscle(times, fs, rng) + WANDER_TO_MUSCLE * baseline + MAINS_TO_MUSCLE * hum)


def _muscle(times: np.ndarray, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Broad-band noise of unit RMS that comes in bursts. All leads share a part, as they share the limb electrodes."""
    bursts = np.exp(0.35 * wander(times, 1.0, 1, rng))
    white = rng.standard_normal((len(times), len(INDEPENDENT) + 1))
    length = scipy.fft.next_fast_len(len(times), real=True)
    freqs, (low, high) = scipy.fft.rfftfreq(length, 1 / fs), MUSCLE_CORNERS_HZ
    response = (0.2 + freqs / np.hypot(freqs, low)) / (1 + (freqs / high) ** 2)
    spectrum = scipy.fft.rfft(white[:, 1:] + 0.6 * white[:, :1], length, axis=0) * response[:, None]
    muscle = bursts * scipy.fft.irfft(spectrum, length, axis=0)[: len(times)]
    return muscle / muscle.std(0)
