"""One trace of QRS energy from all the leads of an ECG, each counting by how clean it is at the time."""

import statistics
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

import afx

WORK_HZ = 110.0  # the least rate that a signal is thinned to
QRS_BAND_HZ = (7.0, 25.0)
SMOOTH_S = 0.135  # whole length of a Hann window
BLOCK_S = 0.5


@dataclass(frozen=True, eq=False)
class QrsEnergy:
    """An ECG at about 120 Hz. Positions are indices at that rate."""

    envelope: np.ndarray
    """The RMS in the QRS band, near 1 at the taller complexes of each stretch."""
    waves: np.ndarray
    """Leads x samples, not filtered."""
    weights: np.ndarray
    """Leads x blocks: each lead's share of the envelope. Zero where it is flat."""
    gains: np.ndarray
    """Leads x blocks: the factor that scales a lead and gives it that share."""
    block: int
    """Samples in a block."""
    step: int
    """Samples of the ECG in one sample here."""
    fs: float

    def around(self, at: np.ndarray, half_s: float, earlier_s: float = 0) -> np.ndarray:
        """Leads x positions x samples: the weighted waves around each position."""
        waves = around(self.waves, at - round(earlier_s * self.fs), round(half_s * self.fs))
        return waves * self.gains[:, at // self.block, None]

    def background(self, at: np.ndarray) -> np.ndarray:
        """The envelope's level between the waves that surround each position."""
        near = np.sort(around(self.envelope[::2], at // 2, round(0.3 * self.fs)))
        return near[:, near.shape[1] // 3] + 0.01

    def centres(self, at: np.ndarray) -> np.ndarray:
        """Each complex's centre of energy, as a sample of the ECG. Unlike a peak, it cannot jump from R to S."""
        # The envelope peaks on the slope after the main deflection, and a wide beat's ST segment is off the baseline.
        half, level = round(0.1 * self.fs), np.sort(self.around(at, 0.175, earlier_s=0.075))
        energy = ((self.around(at, 0.1, earlier_s=0.02) - level[..., level.shape[-1] // 2, None]) ** 2).sum(0)
        energy = energy * np.hanning(2 * half + 3)[1:-1] + 1e-12
        offsets = np.arange(-half, half + 1) - round(0.02 * self.fs)
        centres = np.clip(at + energy @ offsets / energy.sum(1), 0, len(self.envelope) - 1)
        return np.round(centres * self.step + (self.step - 1) / 2).astype(int)


def qrs_energy(ecg: afx.Recording) -> QrsEnergy:
    step = max(1, int(ecg.fs / WORK_HZ))
    fs, length = ecg.fs / step, len(ecg.signal) // step
    waves = np.array([x[: length * step].reshape(length, step) @ np.full(step, 1 / step) for x in ecg.signal.T])
    band = scipy.signal.sosfiltfilt(_band_pass(fs), waves, padtype="even", padlen=round(fs / 2))
    block = round(BLOCK_S * fs)
    band = np.pad(band.astype(np.float32), [(0, 0), (0, -length % block)], "reflect")
    taper = np.hanning(2 * round(SMOOTH_S * fs / 2) + 3)[1:-1].astype(np.float32)
    power = np.array([np.convolve(x * x, taper / taper.sum(), "same") for x in band]).reshape(len(band), -1, block)
    weights, heights = _weigh(power)
    gains = (np.sqrt(weights) / heights).astype(np.float32)
    envelope = np.sqrt(np.einsum("lbs,lb->bs", power, gains**2)).ravel()[:length]
    return QrsEnergy(envelope, waves.astype(np.float32), weights, gains, block, step, fs)


@lru_cache(maxsize=8)
def _band_pass(fs: float) -> np.ndarray:
    return scipy.signal.butter(2, QRS_BAND_HZ, "bandpass", fs=fs, output="sos")


def around(x: np.ndarray, at: np.ndarray, half: int) -> np.ndarray:
    """The samples within `half` of each position on the last axis; the first and last stand in beyond the ends."""
    return x.take(at[:, None] + np.arange(-half, half + 1), axis=-1, mode="clip")


def running_median(x: np.ndarray, size: int) -> np.ndarray:
    if len(x) <= size:
        return np.full(len(x), statistics.median(x.tolist()))  # NumPy's takes ten times as long on so few
    return scipy.ndimage.median_filter(x, size, mode="mirror")


def _weigh(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Leads x blocks: each lead's share, by the square of its QRS height over its noise, and that height."""
    ranked = np.sort(power)
    peak = np.sqrt(ranked[..., -1])
    silence = 1e-5 + 0.002 * np.percentile(peak, 90, axis=1, keepdims=True)
    tallest = scipy.ndimage.maximum_filter1d(peak, 5, mode="mirror")
    height = np.ones_like(tallest)
    for lead, live in enumerate(tallest > silence):
        if live.any():
            # In a long pause the tallest wave is noise or a P wave, which must not be scaled up to a QRS complex.
            x = tallest[lead, live]
            height[lead, live] = np.maximum(running_median(x, 25), 0.25 * running_median(x, 241))
    noise = np.sqrt(scipy.ndimage.uniform_filter1d(ranked[..., power.shape[-1] // 3], 3, mode="mirror").clip(0))
    # A lead counts less where it fades, and where an artefact towers over its beats.
    steady = np.minimum(tallest, height) / np.maximum(tallest, height)
    weight = (tallest > silence) * (steady * height / (noise + 0.04 * height)) ** 2
    return weight / (weight.sum(0) + 1e-9), height
