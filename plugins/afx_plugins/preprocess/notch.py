"""Mains notch."""

from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
import scipy

import afx
from afx_plugins.preprocess._lines import lines_above, without_line

MAINS_HZ = (50, 60)
LOWEST_HZ = 30  # a notch below this would cut into the f-waves
WINDOW_S = 1.0
PROMINENCE = 4.0  # power of a mains line over the spectrum beside it
PROBES = 32  # windows, evenly spread, in which mains is looked for


@afx.method("preprocess", "notch")
class Notch:
    """Remove mains hum.

    A sinusoid whose amplitude and phase may drift is fitted to each second of the signal by least squares. The fits
    overlap by half, and are cross-faded and subtracted. This is a zero-phase notch about 3 Hz wide that does not
    ring at the ends of a recording, and that follows mains 0.2 Hz off its nominal frequency.

    By default each lead is filtered at 50 Hz, at 60 Hz, at both or not at all, by where its spectrum has a line four
    times as strong as the spectrum 3 to 6 Hz away. Mains above the Nyquist frequency is removed where it folds
    back to, if that is 30 Hz or more.

    Any other steady line of 12 to 47 Hz is then removed from all leads: a harmonic of the mains that has folded there,
    the 16.7 Hz of railways, or one that stands alone. Its notch is under 1 Hz wide. The harmonics of flutter stay, and
    so does any line in the f-wave band, where `quality` flags it.
    """

    citation = afx.Citation("removal of mains hum")
    is_quick = True

    mains_hz: Literal[50, 60] | None = None
    """The mains frequency; by default found from the signal."""
    other_lines: Annotated[bool, afx.Formerly(False)] = True
    """Remove the other steady lines too."""

    def __call__(self, ecg: afx.Recording) -> afx.Recording:
        if ecg.duration_s < WINDOW_S / 2:
            return ecg
        signal = ecg.signal
        for mains in (self.mains_hz,) if self.mains_hz else MAINS_HZ:
            hz = min(mains, abs(ecg.fs - mains))  # above the Nyquist frequency it folds back
            if not LOWEST_HZ <= hz <= ecg.fs / 2:
                continue
            for column in range(signal.shape[1]) if self.mains_hz else np.flatnonzero(_hums(ecg, hz)):
                if signal is ecg.signal:
                    signal = signal.copy(order="F")
                signal[:, column] -= _hum(signal[:, column], hz, ecg.fs)
        ecg = ecg.with_signal(signal)
        for line_hz in lines_above(signal, ecg.fs) if self.other_lines else ():
            ecg = without_line(ecg, line_hz)
        return ecg


def _hums(ecg: afx.Recording, hz: float) -> np.ndarray:
    """Whether each lead has a spectral line at this frequency."""
    total, length = len(ecg.signal), min(len(ecg.signal), round(WINDOW_S * ecg.fs))
    starts = np.linspace(0, total - length, min(PROBES, 2 * total // length)).astype(int)
    probes = _probes(length, ecg.fs, hz)
    parts = sum((probes @ ecg.signal[start : start + length]) ** 2 for start in starts)
    line, *beside = np.reshape(parts, (2, len(probes) // 2, -1)).sum(0)
    return line > PROMINENCE * np.mean(beside, axis=0)


@lru_cache(maxsize=8)
def _probes(length: int, fs: float, hz: float) -> np.ndarray:
    """The cosines, then the sines, of a window's Fourier transform at this frequency and beside it."""
    distance = np.abs(scipy.fft.rfftfreq(length, 1 / fs) - hz)
    bins = np.r_[distance.argmin(), np.flatnonzero((distance > 2.5) & (distance < 6.5))]
    phases = 2 * np.pi * np.outer(bins, np.arange(length)) / length
    probes = np.vstack([np.cos(phases), np.sin(phases)]) * np.hanning(length)
    return probes - probes.mean(1, keepdims=True)  # as if the signal's mean were taken out


def _hum(x: np.ndarray, hz: float, fs: float) -> np.ndarray:
    half = min(round(WINDOW_S * fs), len(x)) // 2
    waves, faded, fit = _sinusoids(half, fs, hz)
    halves = x[: len(x) // half * half].reshape(-1, half)
    weights = halves[:-1] @ fit[:half] + halves[1:] @ fit[half:]
    middle = np.hstack([weights[1:], weights[:-1]]) @ np.vstack([faded[:, :half], faded[:, half:]])
    last = x[-2 * half :] @ fit @ waves
    return np.concatenate([weights[0] @ waves[:, :half], middle.ravel(), last[half - len(x) % half :]])


@lru_cache(maxsize=8)
def _sinusoids(half: int, fs: float, hz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On a window: as they are, faded at the ends, and the matrix that fits them."""
    ramp, phase = np.linspace(-1, 1, 2 * half), 2 * np.pi * hz / fs * np.arange(2 * half)
    waves = np.array([shape * wave(phase) for shape in (1, ramp) for wave in (np.cos, np.sin)])
    root = np.sin(np.pi * (np.arange(2 * half) + 0.5) / (2 * half))
    # The constant keeps an electrode's offset out of the fit.
    fit = (np.linalg.pinv(np.vstack([waves, np.ones(2 * half)]) * root, rcond=1e-6) * root[:, None])[:, :4]
    return waves, waves * root**2, fit
