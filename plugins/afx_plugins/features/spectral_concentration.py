import afx
from afx_plugins import _references as references
from afx_plugins.features._peaks import concentration
from afx_plugins.features._robust import Estimator, cited, robust


@afx.method("features", "spectral_concentration")
class SpectralConcentration(Estimator):
    """The share of the spectrum's power that lies near the dominant frequency.

    It is the power from 0.82 to 1.17 times that frequency, over all the power above 2 Hz. What lies below is baseline
    wander, which on real ECGs often outweighs the f-waves. `robust` raises it by as much as noise is estimated to have
    lowered it.

    Column: `spectral_concentration`, from 0 to 1.
    """

    citation = cited(
        "the spectral concentration", references.CASTELLS, robust="as corrected for noise by afx's own network"
    )
    uses_stages = ("spectrum",)

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        if self.estimator == "plain":
            return {"spectral_concentration": concentration(analysis.spectrum, self.dominant_hz(analysis.spectrum))}
        return {"spectral_concentration": robust(analysis, self).concentration}
