"""Steady spectral lines that are not the heart's: mains harmonics wherever they fold to, railways, and other hum."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import scipy

import afx

RAILWAY_HZ, HARMONICS, DRIFT_HZ = 16.7, 5, 0.06  # mains may be that far off, and each harmonic as often more
OUTSIDE_HZ = (12.3, 47.0)  # the band above the f-waves that a band-pass filter leaves
PROBE_S, PROBES, STEP_HZ = 10.0, 3, 0.05
OWN_HZ, COMB_HZ = 0.35, 6.5  # a line's own width, and how far apart the harmonics of flutter can be
OVER_BACKGROUND, LEAST_MV = 40.0, 0.005
OVER_NEIGHBOURS = {True: 2.5, False: 6.0}  # where hum is to be expected, and elsewhere
FOLLOW_S = 2.5


@lru_cache(maxsize=8)
def expected(fs: float) -> tuple[tuple[float, float], ...]:
    """Where hum lies at this sampling rate, and how far off it may be."""
    lines: list[tuple[float, float]] = [
        (mains * k, DRIFT_HZ * k) for mains in (50, 60) for k in range(1, HARMONICS + 1)
    ]
    lines += [(RAILWAY_HZ * k, 0.15 * k) for k in (1, 2)]
    return tuple((abs(hz - fs * round(hz / fs)), off_hz) for hz, off_hz in lines)


def near_expected(freqs: np.ndarray, fs: float, margin_hz: float = 0.0) -> np.ndarray:
    hz, off_hz = np.transpose(expected(fs))
    return (np.abs(freqs[:, None] - hz) <= off_hz + margin_hz).any(1)


def lines_above(signal: np.ndarray, fs: float) -> list[float]:
    """Those above the f-wave band, in samples x leads.

    The harmonics of flutter and of a regular pulse are lines too. But they come as a comb, and hum stands alone.
    """
    step, length = max(1, int(fs / 120)), min(len(signal), round(PROBE_S * fs))
    if length < 4 * fs:
        return []
    size, power = scipy.fft.next_fast_len(round(fs / step / STEP_HZ), real=True), np.zeros(1)
    for start in (starts := np.linspace(0, len(signal) - length, min(PROBES, len(signal) // length)).astype(int)):
        slopes = np.diff(_thinned(signal[start : start + length].T, step))
        weights = _between_beats(slopes, fs / step) * scipy.signal.windows.tukey(slopes.shape[1], 0.4)
        tapered = slopes.astype(np.float32) * (2 * weights / weights.sum()).astype(np.float32)
        power = power + np.abs(scipy.fft.rfft(tapered, size)) ** 2 / len(starts)
    freqs, found = scipy.fft.rfftfreq(size, step / fs), list[float]()
    inside = np.flatnonzero((freqs >= OUTSIDE_HZ[0]) & (freqs <= OUTSIDE_HZ[1]))
    if not len(inside):
        return []
    is_expected, is_free = _expected_rows(size, step, fs)
    strong = power[:, inside] * (power[:, inside] > (LEAST_MV * 2 * np.sin(np.pi * freqs[inside] * step / fs)) ** 2)
    for lead, left in zip(power[strong.any(1)], strong[strong.any(1)]):
        for _ in range(4):
            if not left.any():
                break
            hz = freqs[row := inside[left.argmax()]]
            left[np.abs(freqs[inside] - hz) <= OWN_HZ] = 0
            is_kin = (np.abs(freqs - hz) <= COMB_HZ) | (np.abs(freqs - hz / 2) < 0.1) | (np.abs(freqs - hz / 3) < 0.1)
            around = lead[is_kin & (np.abs(freqs - hz) > OWN_HZ) & is_free]
            least = max(OVER_BACKGROUND * np.median(around), OVER_NEIGHBOURS[bool(is_expected[row])] * around.max())
            if lead[row] <= least:
                break
            found += [float(hz)] * all(abs(hz - other) > OWN_HZ for other in found)
    return found


@lru_cache(maxsize=8)
def _expected_rows(size: int, step: int, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Where hum may peak; and what is clear of it, or lies in the f-wave band, where it could be flutter."""
    freqs = scipy.fft.rfftfreq(size, step / fs)
    return near_expected(freqs, fs), ~near_expected(freqs, fs, OWN_HZ / 2) | (freqs < OUTSIDE_HZ[0])


def without_line(ecg: afx.Recording, hz: float) -> afx.Recording:
    """Its amplitude and phase are followed between the QRS complexes, so that those do not ring."""
    lag, x = max(1, round(ecg.fs / hz / 4)), ecg.signal.T
    slopes = np.pad(x[:, 2 * lag :] - x[:, : -2 * lag], ((0, 0), (lag, lag)))
    weights = _between_beats(slopes, ecg.fs) * np.pad(np.ones(x.shape[1] - 2 * lag), lag)
    turn, window = np.exp(2j * np.pi * hz / ecg.fs * np.arange(x.shape[1])), np.hanning(round(FOLLOW_S * ecg.fs) | 1)
    seen = scipy.signal.oaconvolve(weights, window, "same") + 1e-9
    phasors = (scipy.signal.oaconvolve(lead * weights / turn, window, "same") / seen for lead in slopes)
    gain = 2j * np.sin(2 * np.pi * hz / ecg.fs * lag)  # of the slopes
    return ecg.with_signal(ecg.signal - np.transpose([2 * (phasor * turn / gain).real for phasor in phasors]))


def _between_beats(slopes: np.ndarray, fs: float) -> np.ndarray:
    """Near 1 where all leads are calm, and near 0 in a QRS complex."""
    energy = scipy.ndimage.uniform_filter1d(np.einsum("ij,ij->j", slopes, slopes), max(3, round(0.08 * fs)))
    calm = np.percentile(energy[:: max(1, int(fs / 25))], 30) + 1e-20
    return scipy.ndimage.uniform_filter1d(1 / (1 + (energy / (3 * calm)) ** 2), max(3, round(0.04 * fs)))


def _thinned(x: np.ndarray, step: int) -> np.ndarray:
    """By a triangular mean, which lets little of the mains fold down."""
    if step == 1:
        return x
    blocks = x[:, : x.shape[1] // step * step].reshape(len(x), -1, step)
    ramp = (np.arange(step) + 0.5) / step**2
    return blocks[:, :-1] @ ramp + blocks[:, 1:] @ ramp[::-1]
