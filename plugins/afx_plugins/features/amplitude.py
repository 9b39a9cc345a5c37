import afx
from afx_plugins import _references as references
from afx_plugins.features._cycles import Cycles
from afx_plugins.features._robust import Estimator, cited, robust


@afx.method("features", "amplitude")
class Amplitude(Cycles, Estimator):
    """The size of the f-waves away from the QRS complexes (Xi et al.).

    The unmasked time between the complexes is cut into cycles of the dominant frequency. The amplitude is the mean of
    each cycle's maximum less its minimum, after a cosine transform has smoothed away what lies above `harmonics`
    times that frequency. Noise below that adds to it. `robust` lowers it by as much as a denoising network finds
    that noise has added.

    Interpretation: the paper says neither how near to a QRS is too near, nor how single waves are separated. Its
    ectopic beats were removed by hand; here a cycle over 4 times as high as the median one is also left out, since one
    beat that the detector missed could double the mean.

    Columns: `amplitude_mv` (peak to peak) and `amplitude_rms_mv` (the root mean square of the same cycles, each less
    its mean). Both are undefined if no whole cycle fits between two complexes. `robust` adds `amplitude_low_mv` and
    `amplitude_high_mv`: where the amplitude of a longer or a cleaner recording lies, nine times in ten.
    """

    citation = cited("the f-wave amplitude", references.XI, robust="as corrected for noise by afx's own network")
    uses_stages = ("spectrum",)

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        if self.estimator == "plain":
            height, rms = self.size_mv(analysis.atrial, analysis.beats, self.dominant_hz(analysis.spectrum))
            return {"amplitude_mv": height, "amplitude_rms_mv": rms}
        found = robust(analysis, self)
        height, rms = (found.amplitude_gain * size for size in self.size_mv(analysis.atrial, analysis.beats, found.hz))
        low, high = (factor * height for factor in found.amplitude_factors)
        height, rms = found.lean * height, found.lean * rms
        return {
            "amplitude_mv": height,
            "amplitude_low_mv": min(low, height),
            "amplitude_high_mv": high,
            "amplitude_rms_mv": rms,
        }
