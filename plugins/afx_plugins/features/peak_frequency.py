import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.features._peaks import PeakBand
from afx_plugins.features._tracking import main_frequencies, mean


@afx.method("features", "peak_frequency")
class PeakFrequency(PeakBand):
    """The short-term peak frequency: the mean of the peaks of the transform's columns (Xi et al.).

    A column's peak is its highest local maximum in the band. A column is left out if it is masked, or if over half of
    the second around it is masked or lies beyond the recording.

    Interpretation: the paper names no band for the peaks, and does not say whether zeroed beats count in the mean.

    Columns: `peak_frequency_hz`, and `peak_frequency_sd_hz`, the standard deviation of the peaks.
    """

    citation = afx.Citation("the short-term peak frequency", (references.XI,))
    uses_stages = ("time_frequency",)
    is_quick = True

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        hz = main_frequencies(analysis, self)
        return {"peak_frequency_hz": mean(hz), "peak_frequency_sd_hz": np.sqrt(mean((hz - mean(hz)) ** 2))}
