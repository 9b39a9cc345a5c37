"""Henriksson's model of the f-waves, and its index of signal quality."""

from typing import Annotated

import numpy as np
import scipy

import afx
from afx_plugins import _references as references
from afx_plugins.features._frames import resampled
from afx_plugins.spectra._band import check_order

FS = 50.0
HARMONICS = np.array([1, 2])
STEP_HZ = 0.05


@afx.method("features", "harmonic_model")
class HarmonicModel:
    """Fit two harmonics of a wandering frequency to the f-waves, and say how well that went (Henriksson et al. 2018).

    The analytic signal above 3 Hz, at 50 Hz, is cut into segments. Each gets the frequency whose two harmonics hold the
    most power. In overlapping parts of a segment the frequency is fitted again, near the segment's, and with it each
    harmonic's phase. The model has those phases, and one amplitude for each harmonic. Its quality is
    `S = 1 - sd(error) / sd(signal)`.

    Interpretation: this follows a summary of the paper, and was not checked against it. The paper takes an S over 0.3
    for an accurate frequency; here noise alone reaches about 0.3, so do not carry that limit over.

    Columns: `harmonic_frequency_hz`, the median of the parts' frequencies; `harmonic_frequency_sd_hz`; and
    `quality_harmonic_index`, the mean S. Segments that are mostly masked are left out.
    """

    citation = afx.Citation("a harmonic model and its quality index", (references.HENRIKSSON,), from_summary=True)
    uses_stages = ("atrial",)

    low_hz: Annotated[afx.Positive, afx.Search(3.0, 4.5, step=0.25)] = 4.0
    """The lowest frequency of a segment."""
    high_hz: Annotated[afx.Positive, afx.Search(8.0, 12.0, step=0.5)] = 12.0
    """The highest."""
    segment_s: Annotated[afx.Positive, afx.Search(2.0, 10.0)] = 5.0
    """The length of a segment."""
    part_s: Annotated[afx.Positive, afx.Search(0.4, 1.5)] = 0.5
    """The length of a part."""
    reach_hz: Annotated[afx.Positive, afx.Search(0.5, 2.5)] = 1.5
    """How far a part's frequency may lie from its segment's."""

    def __post_init__(self) -> None:
        check_order(self.low_hz, self.high_hz)

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        x, valid = resampled(analysis.atrial, FS, highpass_hz=3.0)
        count = max(1, round(len(x) / FS / self.segment_s))
        segments = zip(np.array_split(scipy.signal.hilbert(x), count), np.array_split(valid, count))
        fits = [self._fit(z) for z, seen in segments if seen.mean() > 0.5 and len(z) > self.part_s * FS and z.any()]
        if not fits:
            raise afx.Declined("No segment is long and clean enough. Give a longer recording.")
        hz = np.concatenate([frequencies for frequencies, _ in fits])
        return {
            "harmonic_frequency_hz": float(np.median(hz)),
            "harmonic_frequency_sd_hz": hz.std(),
            "quality_harmonic_index": float(np.mean([quality for _, quality in fits])),
        }

    def _fit(self, z: np.ndarray) -> tuple[np.ndarray, float]:
        size = round(self.part_s * FS)
        whole = _best(z[None], np.arange(self.low_hz, self.high_hz + STEP_HZ / 2, STEP_HZ))[0][0]
        parts = np.lib.stride_tricks.sliding_window_view(z, size)
        hz, amplitudes = _best(parts, whole + np.arange(-self.reach_hz, self.reach_hz + STEP_HZ / 2, STEP_HZ))
        # A sample's phase is the mean of those that the parts around it give.
        places, waves = np.arange(len(parts))[:, None] + np.arange(size), np.zeros((len(z), len(HARMONICS)), complex)
        turns = np.exp(2j * np.pi * hz[:, None, None] * np.arange(size)[:, None] * HARMONICS / FS)
        np.add.at(waves, places, turns * np.exp(1j * np.angle(amplitudes))[:, None])
        basis = np.exp(1j * np.angle(waves))
        return hz, 1 - np.std(z - basis @ np.linalg.lstsq(basis, z)[0]) / np.std(z)


def _best(rows: np.ndarray, candidates_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the frequency whose harmonics hold the most power, and their complex amplitudes."""
    waves = np.exp(-2j * np.pi * np.arange(rows.shape[1])[:, None, None] * np.outer(candidates_hz, HARMONICS) / FS)
    amplitudes = np.tensordot(rows, waves, 1)
    # Among equals the higher one wins, or a pure tone would be taken for the harmonic of half its frequency.
    best = (np.abs(amplitudes) ** 2 @ [1, 0.9]).argmax(1)
    return candidates_hz[best], amplitudes[np.arange(len(rows)), best]
