"""The f-waves between the QRS complexes, cut into cycles."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

import afx

OUTLIER = 4.0  # times the median cycle


@dataclass(frozen=True)
class Cycles:
    before_s: afx.NonNegative = 0.06
    """The time left out before each beat."""
    after_s: afx.NonNegative = 0.08
    """The time left out after each beat."""
    harmonics: afx.Count | None = 4
    """The highest harmonic that a cycle keeps; null keeps everything, noise too."""

    def size_mv(self, atrial: afx.Atrial, beats: afx.Beats, hz: float) -> tuple[float, float]:
        """The mean height from peak to peak, and the RMS; NaN if no whole cycle fits between two complexes."""
        return _size_mv(Cycles(self.before_s, self.after_s, self.harmonics), atrial, beats, hz)

    def _cut(self, atrial: afx.Atrial, beats: afx.Beats, hz: float) -> np.ndarray:
        """Samples x cycles: as many as fit in the middle of each free stretch."""
        if np.isnan(hz):
            return np.empty((0, 0))
        width = int(np.ceil(atrial.fs / hz))
        excluded = atrial.masked.copy()
        near = np.arange(-round(self.before_s * atrial.fs), round(self.after_s * atrial.fs) + 1)
        excluded[(np.round(beats.times_s * atrial.fs).astype(int)[:, None] + near).clip(0, len(excluded) - 1)] = True
        starts, stops = np.flatnonzero(np.diff(excluded, prepend=True, append=True)).reshape(-1, 2).T
        counts, spare = np.divmod(stops - starts, width)
        places = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        return atrial.signal[np.repeat(starts + spare // 2, counts) + places * width + np.arange(width)[:, None]]


@lru_cache(maxsize=1)  # the robust estimator asks, and then the amplitude
def _size_mv(how: Cycles, atrial: afx.Atrial, beats: afx.Beats, hz: float) -> tuple[float, float]:
    cycles = how._cut(atrial, beats, hz)
    if not cycles.size:
        return np.nan, np.nan
    if how.harmonics:
        basis = scipy.fft.idct(np.eye(min(2 * how.harmonics + 1, len(cycles)), len(cycles)), norm="ortho")
        cycles = basis.T @ (basis @ cycles)
    heights = np.ptp(cycles, axis=0)
    kept = heights <= OUTLIER * np.median(heights)
    return heights[kept].mean(), np.sqrt(cycles.var(axis=0)[kept].mean())
