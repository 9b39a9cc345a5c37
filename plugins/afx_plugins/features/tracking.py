"""The main frequency over time, from any time-frequency map."""

from dataclasses import dataclass

import numpy as np

import afx
from afx_plugins.features.peaks import PeakBand, highest_peaks

SURROUNDINGS_S = 1.0
BLOCK = 1024  # columns searched at once


@dataclass(frozen=True, eq=False)
class Track:
    """The frequency of the main peak in each column of a map; NaN where it is masked or has no peak."""

    hz: np.ndarray
    times: np.ndarray

    def every(self, step_s: float) -> np.ndarray:
        """The frequency at the column nearest to the middle of each step."""
        if len(self.times) < 2:
            return self.hz
        spacing = (self.times[-1] - self.times[0]) / (len(self.times) - 1)
        stride = step_s / spacing
        if abs(stride - round(stride)) < 0.01 * stride:  # columns lie on samples, which blurs their spacing
            stride = round(stride)
        if stride < 1:
            raise afx.Declined(
                f"A step of {step_s:g} s is finer than the transform's {spacing:.3g} s. Lower transform.step_s."
            )
        return self.hz[np.arange(stride / 2, len(self.hz), stride).astype(int)]


def track(analysis: afx.Analysis, band: PeakBand) -> Track:
    tf = analysis.time_frequency
    rows = band.rows(tf.freqs, "transform")
    blocks = (tf.values[rows, start : start + BLOCK] for start in range(0, len(tf.times), BLOCK))
    peaks = np.concatenate([highest_peaks(np.abs(block) if np.iscomplexobj(block) else block) for block in blocks])
    found = (peaks > 0) & trusted(analysis.atrial, tf.times)
    return Track(np.where(found, tf.freqs[rows][peaks], np.nan), tf.times)


def trusted(atrial: afx.Atrial, times: np.ndarray) -> np.ndarray:
    """Whether each time is unmasked, with valid samples in more than half of the second around it."""
    length, reach = len(atrial.masked), round(SURROUNDINGS_S * atrial.fs / 2)
    centres = np.round(times * atrial.fs).astype(int).clip(0, length - 1)
    starts, stops = (centres - reach).clip(0), (centres + reach).clip(max=length)
    masked = np.flatnonzero(atrial.masked)
    valid = stops - starts - (np.searchsorted(masked, stops) - np.searchsorted(masked, starts))
    return ~atrial.masked[centres] & (valid > reach)


def mean(values: np.ndarray) -> float:
    """The mean of the known values; NaN if there is none."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan
