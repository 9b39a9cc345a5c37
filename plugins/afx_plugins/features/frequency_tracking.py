"""Sandberg's tracking of the atrial frequency."""

from typing import Annotated

import numpy as np
from annotated_types import Interval

import afx
from afx_plugins import _references as references
from afx_plugins.features._frames import FWaves
from afx_plugins.features._peaks import PeakBand, highest_peaks

GRID_HZ = 0.1


@afx.method("features", "frequency_tracking")
class FrequencyTracking(PeakBand):
    """Follow the atrial frequency through time with a hidden Markov model (Sandberg et al. 2008).

    The states are frequencies 0.1 Hz apart, and move by a Gaussian step from one window to the next. The observation
    is the highest peak of each window's spectrum. It lies near the state, or else anywhere in the band, as when noise
    wins. Viterbi's algorithm gives the most likely track, which passes over such peaks.

    Interpretation: this follows a summary of the paper, which gives no probabilities; they are parameters here. A
    masked window is no observation. The paper's state for "no AF" is left out.

    Columns: `tracked_frequency_hz`, the mean of the track; `tracked_frequency_sd_hz`; and `quality_off_track_percent`,
    the share of the peaks that are over 1 Hz from it.
    """

    citation = afx.Citation(
        "the frequency as tracked by a hidden Markov model", (references.SANDBERG,), from_summary=True
    )
    uses_stages = ("atrial",)
    is_quick = True

    window_s: Annotated[afx.Positive, afx.Search(1.0, 4.0)] = 2.56
    """The length of a window. They overlap by half."""
    step_sd_hz: Annotated[afx.Positive, afx.Search(0.1, 1.0)] = 0.3
    """How far the frequency moves from one window to the next."""
    peak_sd_hz: Annotated[afx.Positive, afx.Search(0.05, 0.5)] = 0.2
    """How far a true peak lies from the frequency."""
    outlier_share: Annotated[float, Interval(gt=0, lt=1), afx.Search(0.05, 0.6)] = 0.3
    """The chance that a window's peak is noise."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        hop_s = self.window_s / 2
        padding = int(np.ceil(2 / GRID_HZ / min(self.window_s, analysis.ecg.duration_s)))
        short = FWaves.of(analysis.atrial, analysis.beats).spectra(self.window_s, hop_s, 1.0, padding)
        rows = self.rows(short.freqs, "signal")
        peaks = highest_peaks(short.values[rows])
        if not peaks.any():
            raise afx.Declined("No window has a peak in the band. Give a longer or a cleaner recording.")
        observed = short.freqs[rows][peaks[peaks > 0]]
        track = self.track(observed, np.diff(short.times[peaks > 0]) / hop_s)
        return {
            "tracked_frequency_hz": track.mean(),
            "tracked_frequency_sd_hz": track.std(),
            "quality_off_track_percent": 100 * np.mean(np.abs(observed - track) > 1),
        }

    def track(self, observed_hz: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The most likely frequencies. `steps` are the windows from each observation to the next."""
        states = np.arange(self.low_hz, self.high_hz + GRID_HZ / 2, GRID_HZ)
        near = (
            np.exp(-0.5 * ((observed_hz[:, None] - states) / self.peak_sd_hz) ** 2)
            / self.peak_sd_hz
            / np.sqrt(2 * np.pi)
        )
        likelihood = np.log((1 - self.outlier_share) * near + self.outlier_share / (self.high_hz - self.low_hz))
        cost = 0.5 * ((states[:, None] - states) / self.step_sd_hz) ** 2
        score, origins = likelihood[0], []
        for own, step in zip(likelihood[1:], steps):
            arriving = score - cost / step
            origins.append(arriving.argmax(1))
            score = arriving.max(1) + own
        path = [score.argmax()]
        for origin in reversed(origins):
            path.append(origin[path[-1]])
        return states[path[::-1]]
