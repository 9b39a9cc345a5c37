import afx
from afx_plugins.features._peaks import PeakBand


@afx.method("features", "dominant_frequency")
class DominantFrequency(PeakBand):
    """The frequency of the spectrum's main peak: the atrial rate.

    The main peak is the highest local maximum in the band, so a slope that rises to the band's edge is never taken for
    one. A parabola through its three points places it between the frequencies of the grid.

    Column: `dominant_frequency_hz`, undefined if the band holds no peak.
    """

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        return {"dominant_frequency_hz": self.dominant_hz(analysis.spectrum)}
