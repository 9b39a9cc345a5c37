import numpy as np

import afx
from afx_plugins.features._peaks import Band, cumulative_power


@afx.method("features", "median_frequency")
class MedianFrequency(Band):
    """The frequency that splits the power of a band into equal halves.

    Column: `median_frequency_hz`.
    """

    citation = afx.Citation("the median frequency")
    uses_stages = ("spectrum",)
    is_quick = True

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        spectrum = analysis.spectrum
        inside = spectrum.freqs[(spectrum.freqs > self.low_hz) & (spectrum.freqs < self.high_hz)]
        freqs = np.r_[self.low_hz, inside, self.high_hz]
        below = cumulative_power(spectrum, freqs)
        return {"median_frequency_hz": float(np.interp(below[-1] / 2, below, freqs)) if below[-1] > 0 else np.nan}
