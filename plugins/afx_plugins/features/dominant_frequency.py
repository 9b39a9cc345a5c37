import afx
from afx_plugins import _references as references
from afx_plugins.features._robust import Estimator, cited, robust


@afx.method("features", "dominant_frequency")
class DominantFrequency(Estimator):
    """The frequency of the spectrum's main peak: the atrial rate.

    `plain` takes the highest local maximum in the band, so a slope that rises to the band's edge is never taken for
    one. A parabola through its three points places it between the frequencies of the grid.

    `robust` chooses the peak with the help of a denoising network and of the other leads. A separate peak at half the
    frequency of the highest is taken for the rate. The result is the centre of the pipeline's spectrum just around
    that peak. docs/quality.md has the steps.

    Column: `dominant_frequency_hz`, undefined if the band holds no peak. `robust` adds `dominant_frequency_low_hz` and
    `dominant_frequency_high_hz`: where the frequency of a longer or a cleaner recording lies, nine times in ten.
    """

    citation = cited("the dominant frequency in {low_hz:g}-{high_hz:g} Hz", references.BOLLMANN)
    uses_stages = ("spectrum",)

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        if self.estimator == "plain":
            return {"dominant_frequency_hz": self.dominant_hz(analysis.spectrum)}
        found = robust(analysis, self)
        low, high = found.interval_hz
        return {"dominant_frequency_hz": found.hz, "dominant_frequency_low_hz": low, "dominant_frequency_high_hz": high}

    def peak_spectrum(self, analysis: afx.Analysis) -> afx.Spectrum:
        """The spectrum that the peak was picked from, for the viewer to draw. That of `robust` has no unit."""
        return (robust(analysis, self).spectrum if self.estimator == "robust" else None) or analysis.spectrum
