import afx
from afx_plugins import _references as references
from afx_plugins.features._peaks import Band, check_covers, power_between, ratio


@afx.method("features", "band_power")
class BandPower(Band):
    """The percent power in a band: its power over that of the whole spectrum (Xi et al.).

    Interpretation: the paper does not say which spectrum it uses. The whole is whatever the preprocessing passes and
    the spectrum spans, which is 1 to 50 Hz in the paper.

    Column: `band_power_percent`.
    """

    citation = afx.Citation("the percent power in a band", (references.XI,))
    uses_stages = ("spectrum",)
    is_quick = True

    low_hz: afx.NonNegative = 4.0
    """The lower limit of the band."""
    high_hz: afx.Positive = 9.0
    """The upper limit of the band."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        spectrum = analysis.spectrum
        check_covers(spectrum.freqs, self.low_hz, self.high_hz, "spectrum")
        share = ratio(power_between(spectrum, self.low_hz, self.high_hz), power_between(spectrum))
        return {"band_power_percent": 100 * share}
