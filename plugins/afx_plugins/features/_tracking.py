"""The main frequency over time, from any time-frequency map."""

import numpy as np

import afx
from afx_plugins.features._peaks import PeakBand, highest_peaks

SURROUNDINGS_S = 1.0
BLOCK = 1024  # columns searched at once


def main_frequencies(analysis: afx.Analysis, band: PeakBand, step_s: float | None = None) -> np.ndarray:
    """The main peak's frequency at each step, or in every column; NaN where it is masked or there is no peak."""
    tf = analysis.time_frequency
    rows, columns = band.rows(tf.freqs, "transform"), _columns(tf.times, step_s)
    blocks = (tf.values[rows, block] for block in np.array_split(columns, len(columns) // BLOCK + 1))
    peaks = np.concatenate([highest_peaks(np.abs(block) if np.iscomplexobj(block) else block) for block in blocks])
    return np.where((peaks > 0) & trusted(analysis.atrial, tf.times[columns]), tf.freqs[rows][peaks], np.nan)


def _columns(times: np.ndarray, step_s: float | None) -> np.ndarray:
    """The column at the middle of each step."""
    if step_s is None or len(times) < 2:
        return np.arange(len(times))
    spacing = (times[-1] - times[0]) / (len(times) - 1)
    stride = step_s / spacing
    if abs(stride - round(stride)) < 0.01 * stride:  # columns lie on samples, which blurs their spacing
        stride = round(stride)
    if stride < 1:
        raise afx.Declined(
            f"A step of {step_s:g} s is finer than the transform's {spacing:.3g} s. Lower transform.step_s."
        )
    return np.arange(stride / 2, len(times), stride).astype(int)


def trusted(atrial: afx.Atrial, times: np.ndarray) -> np.ndarray:
    """Whether each time is unmasked, with valid samples in at least half of the second around it."""
    length, reach = len(atrial.masked), round(SURROUNDINGS_S * atrial.fs / 2)
    centres = np.round(times * atrial.fs).astype(int).clip(0, length - 1)
    starts, stops = (centres - reach).clip(0), (centres + reach).clip(max=length)
    masked = np.flatnonzero(atrial.masked)
    valid = stops - starts - (np.searchsorted(masked, stops) - np.searchsorted(masked, starts))
    return ~atrial.masked[centres] & (valid >= reach)


def mean(values: np.ndarray) -> float:
    """The mean of the known values; NaN if there is none."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan
