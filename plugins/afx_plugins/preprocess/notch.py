"""Mains notch."""

from typing import Literal

import numpy as np
import scipy

import afx

MAINS_HZ = (50, 60)
WIDTH_HZ = 2.0
PROMINENCE = 4.0  # power of a mains line over the spectrum beside it
EDGE_S = 1.0
PROBES = 32  # seconds of the recording, evenly spread, in which mains is looked for


@afx.method("preprocess", "notch")
class Notch:
    """Remove mains hum with a zero-phase notch 2 Hz wide.

    The hum is continued beyond both ends of the recording before filtering, so the notch does not ring there. By
    default each lead is filtered at 50 Hz, at 60 Hz, at both or not at all, by where its spectrum has a line four
    times as strong as the spectrum 3 to 6 Hz away. A frequency at or above the Nyquist frequency is left alone.
    """

    mains_hz: Literal[50, 60] | None = None
    """The mains frequency; by default found from the signal."""

    def __call__(self, ecg: afx.Recording) -> afx.Recording:
        signal = ecg.signal
        for hz in (self.mains_hz,) if self.mains_hz else MAINS_HZ:
            if hz >= ecg.fs / 2:
                continue
            for column in range(signal.shape[1]) if self.mains_hz else np.flatnonzero(_hums(ecg, hz)):
                if signal is ecg.signal:
                    signal = signal.copy(order="F")
                signal[:, column] = _remove(signal[:, column], hz, ecg.fs)
        return ecg.with_signal(signal)


def _hums(ecg: afx.Recording, hz: float) -> np.ndarray:
    """Whether each lead has a spectral line at this frequency."""
    total, length = len(ecg.signal), min(len(ecg.signal), round(ecg.fs))
    starts = np.linspace(0, total - length, min(PROBES, 2 * total // length)).astype(int)
    pieces = ecg.signal[starts[:, None] + np.arange(length)].transpose(2, 0, 1)
    pieces = (pieces - pieces.mean(-1, keepdims=True)) * np.hanning(length)
    power = (np.abs(scipy.fft.rfft(pieces)) ** 2).mean(1)
    distance = np.abs(scipy.fft.rfftfreq(length, 1 / ecg.fs) - hz)
    beside = (distance > 2.5) & (distance < 6.5)
    if not beside.any():
        return np.zeros(len(power), bool)
    return power[:, distance.argmin()] > PROMINENCE * power[:, beside].mean(1)


def _remove(x: np.ndarray, hz: float, fs: float) -> np.ndarray:
    pad = min(len(x), round(EDGE_S * fs))
    before, after = _lead_in(x[:pad], hz / fs), _lead_in(x[::-1][:pad], hz / fs)[::-1]
    b, a = scipy.signal.iirnotch(hz, hz / WIDTH_HZ, fs)
    return scipy.signal.filtfilt(b, a, np.concatenate([before, x, after]), padtype=None)[pad:-pad]


def _lead_in(x: np.ndarray, cycles_per_sample: float) -> np.ndarray:
    """What may come before x: its mirror image, except that the hum keeps its phase."""
    phase = 2 * np.pi * cycles_per_sample * np.arange(-len(x), len(x))
    waves = np.column_stack([np.cos(phase), np.sin(phase)])
    taper = np.hanning(len(x) + 2)[1:-1] ** 0.5
    fit = np.linalg.lstsq(waves[len(x) :] * taper[:, None], (x - x.mean()) * taper, rcond=None)[0]
    earlier, hum = np.split(waves @ fit, 2)
    return (x - hum)[::-1] + earlier
