import numpy as np
import scipy

import afx
from afx_plugins.features._peaks import Band, cumulative_power


@afx.method("features", "spectral_entropy")
class SpectralEntropy(Band):
    """How evenly the power is spread over a band: 0 if one bin holds it all, 1 if the spectrum is flat.

    It is `-sum_i p_i ln p_i / ln n`, where p_i is the share of the band's power in bin i of n. The bins are the
    feature's own, so the result does not depend on the grid of the spectrum.

    Column: `spectral_entropy`.
    """

    citation = afx.Citation("the spectral entropy")
    uses_stages = ("spectrum",)
    is_quick = True

    resolution_hz: afx.Positive = 0.25
    """The width of a bin."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        return {"spectral_entropy": self.of(analysis.spectrum)}

    def of(self, spectrum: afx.Spectrum) -> float:
        count = max(2, round((self.high_hz - self.low_hz) / self.resolution_hz))
        powers = np.diff(cumulative_power(spectrum, np.linspace(self.low_hz, self.high_hz, count + 1))).clip(0)
        return scipy.special.entr(powers / powers.sum()).sum() / np.log(count) if powers.any() else np.nan
