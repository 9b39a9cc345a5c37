"""Peaks of a spectrum and of a time-frequency map, as several features need them."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy

import afx
from afx_plugins.spectra._band import SLACK, check_order

COARSEST_HZ = 0.5  # a grid wider than this cannot place a peak
WANDER_HZ = 2.0


@dataclass(frozen=True)
class Band:
    low_hz: afx.NonNegative = 3.0
    """The lower limit of the band."""
    high_hz: afx.Positive = 12.0
    """The upper limit of the band."""

    def __post_init__(self) -> None:
        check_order(self.low_hz, self.high_hz)


@dataclass(frozen=True)
class PeakBand(Band):
    low_hz: Annotated[afx.Positive, afx.Search(2.5, 4.5, step=0.25)] = 3.5
    """The lower limit of the band in which the main peak is sought. Below 3.5 Hz, what is left of the T waves often
    outweighs the f-waves; lower it for slow flutter."""
    high_hz: Annotated[afx.Positive, afx.Search(8.0, 12.0, step=0.5)] = 12.0
    """The upper limit of that band."""

    def peak_row(self, spectrum: afx.Spectrum) -> int | None:
        """The index of the spectrum's highest local maximum in the band."""
        rows = self.rows(spectrum.freqs, "spectrum")
        row = highest_peaks(spectrum.power[rows, None])[0]
        return rows.start + int(row) if row else None

    def dominant_hz(self, spectrum: afx.Spectrum) -> float:
        """The frequency of that maximum, refined by a parabola; NaN if there is none."""
        row = self.peak_row(spectrum)
        if row is None:
            return np.nan
        below, top, above = spectrum.power[row - 1 : row + 2]
        shift = (above - below) / (2 * (2 * top - below - above))
        return float(np.interp(shift, [-1, 0, 1], spectrum.freqs[row - 1 : row + 2]))

    def rows(self, freqs: np.ndarray, stage: str) -> slice:
        """The band's rows, and one more on each side to tell a peak from a slope."""
        spacing = np.diff(freqs).max() if len(freqs) > 2 else np.inf
        if spacing > COARSEST_HZ + SLACK:
            raise afx.Declined(
                f"The {stage}'s frequencies are over {COARSEST_HZ} Hz apart, too far to place a peak. "
                f"Choose another {stage}, or a finer {stage}.resolution_hz where it has one."
            )
        check_covers(freqs, self.low_hz, self.high_hz, stage)
        first, last = np.searchsorted(freqs, [self.low_hz - SLACK, self.high_hz + SLACK])
        return slice(max(0, first - 1), last + 1)


def check_covers(freqs: np.ndarray, low_hz: float, high_hz: float, stage: str) -> None:
    """Decline a band of which the stage holds only a part."""
    spacing = np.diff(freqs).max(initial=0) + SLACK
    if low_hz < freqs[0] - spacing or high_hz > freqs[-1] + spacing:
        raise afx.Declined(
            f"It needs {low_hz:.3g} to {high_hz:.3g} Hz, and the {stage} spans {freqs[0]:.3g} to {freqs[-1]:.3g} Hz. "
            f"Widen {stage}.low_hz and {stage}.high_hz, or narrow the feature's band."
        )


def highest_peaks(power: np.ndarray) -> np.ndarray:
    """The row of each column's highest positive local maximum; 0 where there is none."""
    inner = power[1:-1]
    heights = np.zeros_like(power)
    np.copyto(heights[1:-1], inner, where=(inner > power[:-2]) & (inner >= power[2:]))
    return heights.argmax(axis=0)


def power_between(spectrum: afx.Spectrum, low_hz: float = 0.0, high_hz: float = np.inf) -> float:
    """The integral of the density over a band, in mV². The limits need not lie on the grid."""
    freqs = spectrum.freqs
    low_hz, high_hz = np.clip([low_hz, high_hz], freqs[0], freqs[-1])
    knots = np.r_[low_hz, freqs[(freqs > low_hz) & (freqs < high_hz)], high_hz]
    return float(np.trapezoid(np.interp(knots, freqs, spectrum.power), knots))


def ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.nan


def concentration(spectrum: afx.Spectrum, hz: float) -> float:
    """The power from 0.82 to 1.17 times a frequency, over all the power above the baseline's wander."""
    return ratio(power_between(spectrum, 0.82 * hz, 1.17 * hz), power_between(spectrum, min(WANDER_HZ, 0.82 * hz)))


def harmonic_powers(spectrum: afx.Spectrum, centres_hz: np.ndarray, widths_hz: np.ndarray | float) -> np.ndarray:
    """The power in a band around each harmonic."""
    lows, highs = centres_hz - widths_hz / 2, centres_hz + widths_hz / 2
    check_covers(spectrum.freqs, lows[0], highs[-1], "spectrum")
    return np.array([power_between(spectrum, low, high) for low, high in zip(lows, highs)])


def cumulative_power(spectrum: afx.Spectrum, freqs: np.ndarray) -> np.ndarray:
    """The power from the first of some rising frequencies up to each."""
    check_covers(spectrum.freqs, freqs[0], freqs[-1], "spectrum")
    below = np.interp(
        freqs, spectrum.freqs, scipy.integrate.cumulative_trapezoid(spectrum.power, spectrum.freqs, initial=0)
    )
    return below - below[0]
