"""The spectrum that the leads have in common."""

from typing import Annotated, ClassVar

import numpy as np
import scipy

import afx
from afx_plugins import _references as references
from afx_plugins.features._frames import side_by_side
from afx_plugins.features._peaks import PeakBand
from afx_plugins.features._steady_spectra import DERIVED
from afx_plugins.features.organisation_index import OrganisationIndex
from afx_plugins.features.spectral_entropy import SpectralEntropy

STEP_HZ = 0.1


@afx.method("features", "multilead_spectrum")
class MultileadSpectrum(PeakBand):
    """The frequency, organisation and entropy of the spectral envelope of all independent leads.

    The envelope is, at each frequency, the largest eigenvalue of the leads' cross-spectral matrix (Welch's method). Its
    highest peak is the frequency. The other two are those of `organisation_index` and `spectral_entropy`, with their
    defaults. A lead that is unusable is left out.

    Interpretation: this follows a summary of Uldry et al. (2012), and was not checked against the paper. Each lead is
    scaled to the same power first, so that the largest does not decide alone.

    Columns: `multilead_frequency_hz`, `multilead_organisation` and `multilead_entropy`.
    """

    citation = afx.Citation(
        "the multi-lead frequency, organisation and entropy", (references.ULDRY,), from_summary=True
    )

    joins_leads: ClassVar[bool] = True
    uses_stages = ("atrial",)

    window_s: Annotated[afx.Positive, afx.Search(1.0, 5.0)] = 2.5
    """The length of Welch's windows."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        if len(analysis.ecg.leads) < 2:
            raise afx.Declined('It needs two leads or more. Add "~features.multilead_spectrum".')
        derived = DERIVED if {"I", "II"} <= (atrials := analysis.atrials).keys() else ()
        x, valid, fs = side_by_side([atrial for lead, atrial in atrials.items() if lead not in derived])
        if len(x) < 2 or valid.sum() < self.window_s * fs:
            return dict.fromkeys(("multilead_frequency_hz", "multilead_organisation", "multilead_entropy"), np.nan)
        envelope = self._envelope(x * valid / x[:, valid].std(1, keepdims=True), fs)
        band = {"low_hz": self.low_hz, "high_hz": self.high_hz}
        return {
            "multilead_frequency_hz": self.dominant_hz(envelope),
            "multilead_organisation": OrganisationIndex(**band).of(envelope),  # type: ignore[arg-type]
            "multilead_entropy": SpectralEntropy().of(envelope),
        }

    def _envelope(self, x: np.ndarray, fs: float) -> afx.Spectrum:
        size = round(self.window_s * fs)
        frames = np.lib.stride_tricks.sliding_window_view(x, size, axis=1)[:, :: size // 2]
        points = max(size, round(fs / STEP_HZ))
        waves = scipy.fft.rfft(frames * scipy.signal.get_window("hann", size), points).transpose(2, 0, 1)
        power = np.linalg.eigvalsh(waves @ waves.conj().swapaxes(1, 2))[:, -1]
        return afx.Spectrum(power, scipy.fft.rfftfreq(points, 1 / fs))
