"""Waves between the known beats that have the shape and the size of those beats."""

import numpy as np
import scipy

from afx_plugins.detectors._qrs_energy import around

HALF_S = 0.1  # of a complex, around its mark
SIZES = (0.55, 1.8)  # of a lookalike, over the median beat's
MOST_BEATS = 200  # that the median beat is taken from


def lookalikes(waves: np.ndarray, fs: float, marks: np.ndarray, min_likeness: float, apart_s: float) -> np.ndarray:
    """Return the samples at which `waves`, which is leads x samples, repeats the median of the beats at `marks`.

    Each has a correlation of `min_likeness` or more with that beat over all leads, and lies at least `apart_s` from
    the marks and from the others.
    """
    half, apart = round(HALF_S * fs), max(1, round(apart_s * fs))
    beats = around(waves, marks[:: 1 + len(marks) // MOST_BEATS], half)
    template = np.median(beats - beats.mean(-1, keepdims=True), axis=1)
    template -= template.mean(-1, keepdims=True)
    energy = np.sum(template**2) + 1e-30
    sizes = np.sum([scipy.ndimage.correlate1d(x, own, mode="nearest") for x, own in zip(waves, template)], 0) / energy
    found = scipy.signal.find_peaks(sizes, height=SIZES, distance=apart)[0]
    is_free = np.searchsorted(marks, found - apart, "right") == np.searchsorted(marks, found + apart, "left")
    found = found[is_free]
    windows = around(waves, found, half)
    energies = np.sum((windows - windows.mean(-1, keepdims=True)) ** 2, axis=(0, 2))
    return found[sizes[found] * np.sqrt(energy / energies) >= min_likeness]
