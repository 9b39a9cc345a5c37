"""Short spectra of the f-waves, in which the QRS complexes can be given less weight."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy

import afx
from afx_plugins.features._filters import filtered, thinned

WORK_HZ = 100.0  # the least rate that the signal is thinned to
HIGHPASS_HZ = 2.0
QRS_HALF_S = 0.06
INDEPENDENT = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")


def all_leads(analysis: afx.Analysis) -> Iterator[afx.Atrial]:
    """The f-waves of the chosen lead, and of each other lead that can be cancelled."""
    yield analysis.atrial
    for lead in analysis.ecg.leads:
        if lead != analysis.lead:
            with suppress(afx.Declined):
                yield analysis.atrial_of(lead)


def side_by_side(atrials: Sequence[afx.Atrial]) -> tuple[np.ndarray, np.ndarray, float]:
    """Leads x samples in 2-30 Hz; where all of them are valid; and the rate."""
    fs = atrials[0].fs
    step = max(1, int(fs / WORK_HZ))
    x = scipy.signal.resample_poly([atrial.signal for atrial in atrials], 1, step, axis=1, padtype="line")
    valid = ~np.any([atrial.masked for atrial in atrials], axis=0)[::step]
    return filtered(x, fs / step, HIGHPASS_HZ, 30.0), valid, fs / step


def resampled(atrial: afx.Atrial, fs: float, highpass_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """The f-waves at a given rate, and where they are valid."""
    ratio = Fraction(fs / atrial.fs).limit_denominator(1000)
    x = scipy.signal.resample_poly(atrial.signal, ratio.numerator, ratio.denominator, padtype="line")
    sos = scipy.signal.butter(4, highpass_hz, "highpass", fs=fs, output="sos")
    valid = ~atrial.masked[np.arange(len(x)) * len(atrial.masked) // len(x)]
    return scipy.signal.sosfiltfilt(sos, x, padlen=min(len(x) - 1, round(fs))) * valid, valid


@dataclass(frozen=True, eq=False)
class FWaves:
    """An atrial signal above 2 Hz, at a low rate."""

    signal: np.ndarray
    valid: np.ndarray
    in_qrs: np.ndarray
    fs: float

    @classmethod
    def of(cls, atrial: afx.Atrial, beats: afx.Beats) -> "FWaves":
        step = max(1, int(atrial.fs / WORK_HZ))
        fs, length = atrial.fs / step, len(atrial.signal) // step
        x = filtered(thinned(atrial.signal, step), fs, HIGHPASS_HZ, None, order=2)
        valid, in_qrs = ~atrial.masked[step // 2 :: step][:length], np.zeros(length, bool)
        half = round(QRS_HALF_S * fs)
        in_qrs[(np.round(beats.times_s * fs).astype(int)[:, None] + np.arange(-half, half + 1)).clip(0, length - 1)] = 1
        return cls(x, valid, in_qrs, fs)

    @property
    def residue(self) -> float:
        """The RMS inside the QRS complexes over the RMS outside; NaN if either is missing."""
        inside, outside = self.signal[self.valid & self.in_qrs], self.signal[self.valid & ~self.in_qrs]
        if not inside.any() or not outside.any():
            return np.nan
        return float(np.sqrt(np.mean(inside**2) / np.mean(outside**2)))

    def spectra(self, window_s: float, hop_s: float, qrs_weight: float, padding: int = 1) -> afx.TimeFrequency:
        """The power in Hann windows, each scaled up for its masked samples. Mostly masked windows are left out."""
        size = min(len(self.signal), round(window_s * self.fs))
        hop, taper = max(1, round(hop_s * self.fs)), np.hanning(size)
        weight = self.valid * (1 - (1 - qrs_weight) * np.convolve(self.in_qrs, [0.25, 0.5, 0.25], "same"))
        frames = np.lib.stride_tricks.sliding_window_view(self.signal * weight, size)[::hop]
        seen = np.lib.stride_tricks.sliding_window_view(self.valid, size)[::hop] @ (taper**2 / np.sum(taper**2))
        kept = np.flatnonzero(seen > 0.5)
        power = np.abs(scipy.fft.rfft(frames[kept] * taper, padding * size)).T ** 2 / seen[kept]
        times = (kept * hop + size / 2) / self.fs
        return afx.TimeFrequency(power, scipy.fft.rfftfreq(padding * size, 1 / self.fs), times)


def between_beats(beats: afx.Beats, fs: float, length: int) -> np.ndarray:
    """Return a weight for each sample at `fs`: 0 within 70 ms of a beat and where none could be seen, else 1."""
    weight, half = np.ones(length), round(0.07 * fs)
    weight[(np.round(beats.times_s * fs).astype(int)[:, None] + np.arange(-half, half + 1)).clip(0, length - 1)] = 0
    for start, stop in beats.blind * fs / beats.fs:
        weight[int(start) : int(stop) + 1] = 0
    return weight
