"""Baseline removal with a cubic spline."""

from typing import Annotated

import numpy as np
import scipy

import afx
from afx_plugins import _references as references

LEVEL_HZ = 100.0  # the least rate at which levels are taken


@afx.method("preprocess", "spline_baseline")
class SplineBaseline:
    """Subtract a cubic spline that follows the wandering baseline.

    Knots are evenly spaced. The level at a knot is the Hann-weighted mean of the signal over one spacing on either
    side, after a 0.2 s running median has taken out the QRS complexes.

    Interpretation: Ortigosa et al. do not say where their knots lie. The classic choice, one sample in each PR
    segment, assumes a flat line there. In AF that sample lies at a random phase of an f-wave, so the spline would turn
    f-waves into false wander as tall as they are. A level that spans several f-waves does not, and needs no beats.
    """

    citation = afx.Citation("subtraction of a cubic-spline baseline", (references.ORTIGOSA,))
    is_quick = True

    spacing_s: Annotated[afx.Positive, afx.Search(0.4, 2.0)] = 0.75
    """The time between knots. Wander up to a quarter of their rate is removed."""

    def __post_init__(self) -> None:
        if self.spacing_s < 0.25:
            raise afx.InputError(f"Knots {self.spacing_s:g} s apart would follow the f-waves. Give 0.25 s or more.")

    def __call__(self, ecg: afx.Recording) -> afx.Recording:
        if ecg.duration_s < 2 * self.spacing_s:
            return ecg.with_signal(ecg.signal - np.median(ecg.signal, axis=0))
        step = max(1, int(ecg.fs / LEVEL_HZ))
        fs, length = ecg.fs / step, len(ecg.signal) // step
        thinned = ecg.signal[: length * step].reshape(length, step, -1).mean(1)
        knots = np.unique(np.linspace(0, length - 1, round(ecg.duration_s / self.spacing_s) + 1).round().astype(int))
        half = round(self.spacing_s * fs)
        taper = np.hanning(2 * half + 1)
        levels = []
        for x in thinned.T:
            calm = scipy.ndimage.median_filter(x, 2 * round(0.1 * fs) + 1, mode="mirror")
            windows = np.lib.stride_tricks.sliding_window_view(np.pad(calm, half, "reflect"), len(taper))
            levels.append(windows[knots] @ taper / taper.sum())
        spline = scipy.interpolate.CubicSpline(knots * step + (step - 1) / 2, np.transpose(levels))
        return ecg.with_signal(ecg.signal - spline(np.arange(len(ecg.signal))))
