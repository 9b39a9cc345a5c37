"""The numbers behind the quality flags."""

import numpy as np
import scipy

import afx
from afx_plugins.features._filters import thinned
from afx_plugins.features._frames import FWaves
from afx_plugins.features._peaks import PeakBand
from afx_plugins.preprocess._lines import DRIFT_HZ, expected

FLAT_S = 0.5
LIKELY = 0.6  # of the range that a harmonic may lie in. A flag needs more cause than a narrow notch does.
HUM_WINDOW_S, HUM_SHARE = 10.0, 0.6  # of the f-waves' highest peak
BANDS_HZ = ((1.5, 3.5), (4.5, 9.5), (15.5, 30.5))


def noise(waves: FWaves) -> tuple[float, float, float]:
    """Between the QRS complexes: the f-wave peak against the bands above and below it, and the share of bursts."""
    short = waves.spectra(1.0, 0.5, qrs_weight=0)
    below, band, above = (short.values[(short.freqs > low) & (short.freqs < high)] for low, high in BANDS_HZ)
    if not (below.any() and band.any() and above.any()):
        return np.nan, np.nan, np.nan
    peak, loudness = band.mean(1).max(), band.sum(0)
    bursts = (loudness - 4 * np.median(loudness)).clip(0)
    return (
        10 * np.log10(peak / above.mean()),
        10 * np.log10(below.mean(1).max() / peak),
        100 * bursts.sum() / loudness.sum(),
    )


def qrs_snr_db(x: np.ndarray, beats: afx.Beats) -> float:
    """The lead's median QRS complex over the beats' usual departure from it. A loose electrode shows no QRS."""
    if len(beats) < 2:
        return np.nan
    marks = beats.samples[:: 1 + len(beats) // 200]
    waves = x.take(marks[:, None] + np.arange(-round(0.06 * beats.fs), round(0.06 * beats.fs) + 1), mode="clip")
    waves -= waves.mean(1, keepdims=True)
    median = np.median(waves, axis=0)
    return 10 * np.log10((median.var() + 1e-12) / (np.median((waves - median).var(1)) + 1e-8))


def clipped_percent(x: np.ndarray, fs: float) -> float:
    """The share of samples that pile up at the lead's highest or lowest value."""
    clipped, x = 0, np.ascontiguousarray(x)
    for extreme in (np.fmax, np.fmin):
        at_rail = x == extreme.reduce(x)
        count = int(at_rail.sum())
        if count < max(6, 0.03 * fs) or count == len(x):
            continue
        # Coarse quantisation repeats the extreme too, but then the next value is at least as common.
        if count > 3 * np.count_nonzero(x == extreme.reduce(x[~at_rail])):
            clipped += count
    return 100 * clipped / len(x)


def gaps(x: np.ndarray, beats: afx.Beats) -> np.ndarray:
    """Where the lead is missing or constant, or the detector was blind."""
    lost = ~np.isfinite(x)
    size = max(2, round(FLAT_S * beats.fs))
    whole = len(x) // size * size
    blocks = x[:whole].reshape(-1, size)
    lost[:whole] |= np.repeat((blocks == blocks[:, :1]).all(1), size)
    for start, stop in beats.blind:
        lost[start:stop] = True
    return lost


def plain_hz(spectrum: afx.Spectrum, band: PeakBand) -> float:
    try:
        return band.dominant_hz(spectrum)
    except afx.Declined:
        return np.nan


def rate_locking(intervals: np.ndarray, hz: float) -> float:
    """1 if every RR interval holds a whole number of cycles of the dominant frequency, near 0 if they are unrelated."""
    return np.cos(2 * np.pi * hz * intervals).mean() if len(intervals) else np.nan


def rival(spectrum: afx.Spectrum, hz: float, band: PeakBand) -> float:
    """The most power away from the peak and its harmonic, over the peak's. Near 1, either could be the peak."""
    freqs = spectrum.freqs
    # Below a low peak too, since that may be a ripple on the slope of the baseline's spectrum.
    away = (freqs >= min(band.low_hz, hz - 1.5)) & (freqs <= band.high_hz)
    away &= (np.abs(freqs - hz) > 1) & (np.abs(freqs - 2 * hz) > 0.75)
    return spectrum.power[away].max() / np.interp(hz, freqs, spectrum.power) if away.any() else np.nan


def hum(atrial: afx.Atrial, fs: float) -> tuple[float, float]:
    """The strongest line up to 30 Hz where hum is to be expected: its power over that beside it, and its frequency.

    `fs` is the recording's own rate. A line that is too weak to change a measurement does not count.
    """
    step = max(1, int(atrial.fs / 100))
    x, rate = thinned(np.where(atrial.masked, 0, atrial.signal), step), atrial.fs / step
    length, size = (
        min(len(x), round(HUM_WINDOW_S * rate)),
        scipy.fft.next_fast_len(round(2 * HUM_WINDOW_S * rate), True),
    )
    starts = np.linspace(0, len(x) - length, min(12, round(len(x) / length))).astype(int)
    frames = x[starts[:, None] + np.arange(length)] * scipy.signal.windows.tukey(length, 0.2)
    power, freqs = (np.abs(scipy.fft.rfft(frames, size)) ** 2).mean(0), scipy.fft.rfftfreq(size, 1 / rate)
    least, found, width_hz = HUM_SHARE * power[(freqs > 3) & (freqs < 12)].max(), [(0.0, 0.0)], 1.5 * rate / length
    for hz, off_hz in (line for line in expected(fs) if 2.5 < line[0] < min(30, rate / 2 - 1)):
        row = np.where(np.abs(freqs - hz) <= 0.05 + LIKELY * off_hz, power, 0).argmax()
        if power[row] > least and power[row] >= power[row - 1 : row + 2].max():
            distance = np.abs(freqs - freqs[row])
            flanks = power[(distance > width_hz) & (distance < width_hz + 0.6)].mean()
            # High harmonics are rare, and lie in so wide a range that organised AF often peaks there.
            found.append((power[row] / flanks * min(1, 3 * DRIFT_HZ / off_hz), freqs[row]))
    return max(found)
