"""The heart rate and the QRS width of a stretch of ECG, roughly. A wrong sampling rate stretches both alike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_GRID_HZ = 200
_FEWEST_BEATS, _SHORTEST_S = 5, 2.0
_MOST_LEADS = 8
_ALIKE = 0.8  # the correlation of the beats with their median, below which they are noise


class Pace(NamedTuple):
    per_min: float
    qrs_ms: float
    """The time in which the median beat has the middle 90 % of its slope's energy."""


def pace(signal: np.ndarray, fs: float) -> Pace | None:
    """None if it shows no clear beats. It needs no method, so that a file is judged as it is read."""
    if len(signal) < _SHORTEST_S * fs:
        return None
    slopes = _slopes(signal[:, -_MOST_LEADS:], fs)
    beats = _peaks(np.convolve((slopes**2).sum(axis=1), np.hanning(_GRID_HZ // 8), "same"))
    if len(beats) < _FEWEST_BEATS:
        return None
    rr = np.median(np.diff(beats))
    reach = round(min(0.3 * rr, 0.3 * _GRID_HZ))
    beats = beats[(beats >= reach) & (beats < len(slopes) - reach)]
    each = slopes[beats[:, None] + np.arange(-reach, reach + 1)]
    usual = np.median(each, axis=0)
    likeness = (each * usual).sum(axis=(1, 2)) / np.sqrt((each**2).sum(axis=(1, 2)) * (usual**2).sum())
    if not np.median(likeness) > _ALIKE:
        return None
    energy = (usual**2).sum(axis=1)
    share = np.cumsum(energy := np.maximum(energy - np.median(energy), 0)) / energy.sum()
    first, last = np.interp([0.05, 0.95], share, np.arange(len(share)))
    return Pace(60 * _GRID_HZ / rr, 1000 * (last - first) / _GRID_HZ)


def _slopes(signal: np.ndarray, fs: float) -> np.ndarray:
    """On one grid for all rates, and without what is faster than a QRS complex at twice its speed."""
    spectrum = np.fft.rfft(np.nan_to_num(np.diff(signal, axis=0, prepend=signal[:1]), posinf=0, neginf=0), axis=0)
    freqs = np.fft.rfftfreq(len(signal), 1 / fs)
    kept = np.exp(-((freqs / 70) ** 4)) * (np.abs(freqs - 50) > 1) * (np.abs(freqs - 60) > 1)
    return np.fft.irfft(spectrum * kept[:, None], round(len(signal) * _GRID_HZ / fs), axis=0)


def _peaks(energy: np.ndarray) -> np.ndarray:
    """The highest first, each with no higher one within 0.12 s."""
    apart = round(0.12 * _GRID_HZ)
    tops = np.flatnonzero((energy[1:-1] > energy[:-2]) & (energy[1:-1] >= energy[2:])) + 1
    tops = tops[np.argsort(-energy[tops])]
    found: list[int] = []
    for top in tops[energy[tops] > 0.3 * np.median(energy[tops[:5]])].tolist() if len(tops) else ():
        if all(abs(top - other) > apart for other in found):
            found.append(top)
    return np.sort(found).astype(int)
