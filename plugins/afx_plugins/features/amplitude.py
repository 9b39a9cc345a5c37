import numpy as np
import scipy

import afx
from afx_plugins.features._peaks import PeakBand

OUTLIER = 4.0  # times the median cycle


@afx.method("features", "amplitude")
class Amplitude(PeakBand):
    """The size of the f-waves away from the QRS complexes (Xi et al.).

    The unmasked time between the complexes is cut into cycles of the dominant frequency. The amplitude is the mean of
    each cycle's maximum less its minimum, after a cosine transform has smoothed away what lies above `harmonics`
    times that frequency. Noise below that still adds to it.

    Interpretation: the paper says neither how near to a QRS is too near, nor how single waves are told apart. Its
    ectopic beats were removed by hand; here a cycle over 4 times as high as the median one is also left out, since one
    beat that the detector missed could double the mean.

    Columns: `amplitude_mv` (peak to peak) and `amplitude_rms_mv` (the root mean square of the same cycles, each less
    its mean). Both are undefined if no whole cycle fits between two complexes.
    """

    before_s: afx.NonNegative = 0.06
    """The time left out before each beat."""
    after_s: afx.NonNegative = 0.08
    """The time left out after each beat."""
    harmonics: afx.Count | None = 4
    """The highest harmonic that a cycle keeps; null keeps everything, noise too."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        cycles = self._cycles(analysis.atrial, analysis.beats, self.dominant_hz(analysis.spectrum))
        if not cycles.size:
            return {"amplitude_mv": np.nan, "amplitude_rms_mv": np.nan}
        if self.harmonics:
            basis = scipy.fft.idct(np.eye(min(2 * self.harmonics + 1, len(cycles)), len(cycles)), norm="ortho")
            cycles = basis.T @ (basis @ cycles)
        heights = np.ptp(cycles, axis=0)
        kept = heights <= OUTLIER * np.median(heights)
        return {"amplitude_mv": heights[kept].mean(), "amplitude_rms_mv": np.sqrt(cycles.var(axis=0)[kept].mean())}

    def _cycles(self, atrial: afx.Atrial, beats: afx.Beats, hz: float) -> np.ndarray:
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
