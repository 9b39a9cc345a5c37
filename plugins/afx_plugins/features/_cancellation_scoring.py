"""The band and the samples on which every canceller is scored alike."""

from functools import lru_cache

import numpy as np
import scipy

import afx

BAND_HZ = (2.0, 30.0)  # holds three harmonics of any f-wave, and leaves out baseline wander and mains
MARGIN_S = 0.5  # at each end, where filters settle and beats are cut off
SHORTEST_S = 2.0


def in_band(x: np.ndarray, fs: float, band_hz: tuple[float, float] = BAND_HZ) -> np.ndarray:
    """Filter along the first axis, with no delay."""
    if band_hz[1] >= fs / 2:
        raise afx.Declined(f"Scoring needs a rate above {2 * band_hz[1]:g} Hz, and this ECG has {fs:g} Hz.")
    return scipy.signal.sosfiltfilt(
        _sections(band_hz, fs), x, axis=0, padtype="even", padlen=min(len(x) - 1, round(fs))
    )


def output(atrial: afx.Atrial, ecg: afx.Recording) -> np.ndarray:
    """A canceller's result in the band, on the ECG's own samples. What it masked counts as zero."""
    x = atrial.signal
    if atrial.fs != ecg.fs or len(x) != len(ecg.signal):
        x = scipy.interpolate.CubicSpline(np.arange(len(x)) / atrial.fs, x)(np.arange(len(ecg.signal)) / ecg.fs)
    return in_band(x, ecg.fs)


def scored_samples(analysis: afx.Analysis) -> np.ndarray:
    """True at the samples that count. The canceller has no say in them, so it cannot hide its failures."""
    ecg = analysis.ecg
    scored = np.ones(len(ecg.signal), bool) if ecg.gaps is None else ~ecg.gaps[:, ecg.column(analysis.lead)]
    margin = round(MARGIN_S * ecg.fs)
    for start, stop in [(0, margin), (-margin, None), *analysis.beats.blind]:
        scored[start:stop] = False
    if scored.sum() < SHORTEST_S * ecg.fs:
        raise afx.Declined(f"It has under {SHORTEST_S:g} s to score, without its ends and gaps. Give a longer ECG.")
    return scored


def rms(x: np.ndarray) -> float:
    return float(np.sqrt(np.mean(x**2)))


@lru_cache
def _sections(band_hz: tuple[float, float], fs: float) -> np.ndarray:
    return scipy.signal.butter(3, band_hz, "bandpass", fs=fs, output="sos")
