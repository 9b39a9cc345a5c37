from typing import Annotated, ClassVar

import numpy as np
import scipy
from annotated_types import Interval

import afx
from afx_plugins import _references as references
from afx_plugins.features._peaks import PeakBand

PIECE_S = 10.0  # patterns are compared within this time, which keeps the cost linear


@afx.method("features", "sample_entropy")
class SampleEntropy(PeakBand):
    """The sample entropy of the f-waves, whole and in their main band: low for organised waves.

    It is `-ln(A / B)`. B counts the pairs of patterns of `order` points that differ nowhere by more than `tolerance`
    times the signal's standard deviation, and A those that still match one point later. The main band is a zero-phase
    Butterworth band-pass around the dominant frequency.

    Interpretation: entropy depends on the rate, so every recording is resampled to `rate_hz`. To compare with a paper,
    take its rate: Alcaraz et al. (2010) advise 256 Hz or more. Pairs are counted within consecutive 10 s pieces and
    pooled. Patterns that touch masked time are left out.

    Columns: `sample_entropy` and `sample_entropy_main`.
    """

    citation = afx.Citation(
        "the sample entropy (m = {order}, r = {tolerance:g}, at {rate_hz:g} Hz)",
        (references.RICHMAN, references.ALCARAZ_2010),
    )
    titles: ClassVar[dict[str, str]] = {"sample_entropy_main": "Sample entropy of the main atrial wave"}
    uses_stages = ("spectrum",)

    order: Annotated[afx.Count, afx.Search(1, 3)] = 2
    """The length of a pattern, m."""
    tolerance: Annotated[afx.Positive, afx.Search(0.1, 0.5)] = 0.25
    """The largest difference in a match, r, in standard deviations."""
    width_hz: Annotated[afx.Positive, afx.Search(1.0, 4.0)] = 3.0
    """The width of the main band."""
    rate_hz: Annotated[float, Interval(ge=50, le=2000)] = 100.0
    """The rate at which it is computed."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        atrial, hz = analysis.atrial, self.dominant_hz(analysis.spectrum)
        length = max(1, round(len(atrial.signal) * self.rate_hz / atrial.fs))
        x = scipy.signal.resample(atrial.signal, length)
        masked = np.logical_or.reduceat(atrial.masked, np.arange(length) * len(atrial.signal) // length)
        main = np.nan
        if not np.isnan(hz):
            band = np.clip([hz - self.width_hz / 2, hz + self.width_hz / 2], 0.1, 0.49 * self.rate_hz)
            sos = scipy.signal.butter(3, band, "bandpass", fs=self.rate_hz, output="sos")
            main = self._entropy(scipy.signal.sosfiltfilt(sos, x, padlen=min(length - 1, round(self.rate_hz))), masked)
        return {"sample_entropy": self._entropy(x, masked), "sample_entropy_main": main}

    def _entropy(self, x: np.ndarray, masked: np.ndarray) -> float:
        if len(x) <= self.order or masked.all():
            return np.nan
        radius = self.tolerance * x[~masked].std()
        patterns = np.lib.stride_tricks.sliding_window_view(np.where(masked, np.nan, x), self.order + 1)
        shorter, longer, size = 0, 0, round(PIECE_S * self.rate_hz)
        for start in range(0, len(patterns), size):
            piece = patterns[start : start + size]
            piece = piece[~np.isnan(piece).any(axis=1)]
            shorter += _matches(piece[:, :-1], radius)
            longer += _matches(piece, radius)
        return float(np.log(shorter / longer)) if longer and radius else np.nan


def _matches(patterns: np.ndarray, radius: float) -> int:
    tree = scipy.spatial.KDTree(patterns)
    return int(tree.count_neighbors(tree, radius, p=np.inf) - len(patterns)) // 2
