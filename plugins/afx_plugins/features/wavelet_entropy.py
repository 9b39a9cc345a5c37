from typing import Annotated

import numpy as np
import scipy
from annotated_types import Interval

import afx
from afx_plugins import _references as references


@afx.method("features", "wavelet_entropy")
class WaveletEntropy:
    """How evenly the energy of the f-waves is spread over the octaves: low for organised waves.

    The f-waves are resampled and put through a discrete wavelet transform. With E the share of the energy in each level
    of detail, the entropy is `-sum(E ln E)`. At 1024 Hz, seven levels reach down to 4 Hz. Masked time counts as zero.

    Interpretation: this follows a summary of Alcaraz and Rieta (2012), with their rate, wavelet and levels. It is not
    divided by `ln(levels)`. `bayes` passes nothing above 60 Hz, so its three finest levels are nearly empty.

    Column: `wavelet_entropy`.
    """

    citation = afx.Citation("the wavelet entropy", (references.ALCARAZ_2012,), from_summary=True)
    uses_stages = ("atrial",)
    is_quick = True

    rate_hz: afx.Positive = 1024.0
    """The rate at which it is computed."""
    wavelet: str = "bior4.4"
    """A discrete wavelet of PyWavelets."""
    levels: Annotated[int, Interval(ge=2, le=12), afx.Search(5, 8)] = 7
    """The levels of detail."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        import pywt

        atrial = analysis.atrial
        x = scipy.signal.resample(atrial.signal, max(1, round(len(atrial.signal) * self.rate_hz / atrial.fs)))
        if self.wavelet not in pywt.wavelist(kind="discrete"):
            raise afx.InputError(f"'{self.wavelet}' is not a discrete wavelet of PyWavelets. Try bior4.4, db4 or sym5.")
        if pywt.dwt_max_level(len(x), self.wavelet) < self.levels:
            raise afx.Declined(f"It is too short for {self.levels} levels. Give a longer recording, or fewer levels.")
        energies = np.array([detail @ detail for detail in pywt.wavedec(x, self.wavelet, level=self.levels)[1:]])
        return {"wavelet_entropy": scipy.special.entr(energies / energies.sum()).sum() if energies.any() else np.nan}
