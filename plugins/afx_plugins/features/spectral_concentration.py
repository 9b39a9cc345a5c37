import afx
from afx_plugins.features._peaks import PeakBand, power_between, ratio

WANDER_HZ = 2.0


@afx.method("features", "spectral_concentration")
class SpectralConcentration(PeakBand):
    """The share of the spectrum's power that lies near the dominant frequency.

    It is the power from 0.82 to 1.17 times that frequency, over all the power above 2 Hz. What lies below is baseline
    wander, which on real ECGs often outweighs the f-waves.

    Column: `spectral_concentration`, from 0 to 1.
    """

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        spectrum = analysis.spectrum
        hz = self.dominant_hz(spectrum)
        whole = power_between(spectrum, min(WANDER_HZ, 0.82 * hz))
        return {"spectral_concentration": ratio(power_between(spectrum, 0.82 * hz, 1.17 * hz), whole)}
