import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.features._frames import QRS_HALF_S
from afx_plugins.features.amplitude import Amplitude

BASELINE_S = (-0.11, -0.07)


@afx.method("features", "normalised_amplitude")
class NormalisedAmplitude(Amplitude):
    """The size of the f-waves in percent of the R peak of the same lead, which allows for the build of the chest.

    The size is that of `amplitude`, with the same parameters. The R peak is the largest deflection of the median QRS
    complex from the level just before it, upwards or downwards.

    Interpretation: this follows a summary of Escribano et al. (2024). Papers differ in whether they take the f-waves
    from peak to peak or by their RMS, so both are given.

    Columns: `normalised_amplitude_percent` and `normalised_rms_percent`.
    """

    citation = afx.Citation("the amplitude in percent of the R peak", (references.ESCRIBANO,), from_summary=True)
    uses_stages = ("spectrum",)

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        sizes, fs = super().__call__(analysis), analysis.ecg.fs
        offsets = np.arange(round(BASELINE_S[0] * fs), round(QRS_HALF_S * fs) + 1)
        beats = analysis.ecg.lead(analysis.lead).take(analysis.beats.samples[:, None] + offsets, mode="clip")
        beats = beats - beats[:, offsets <= BASELINE_S[1] * fs].mean(1, keepdims=True)
        peak_mv = np.abs(np.median(beats, axis=0)).max() if len(beats) else np.nan
        return {
            "normalised_amplitude_percent": 100 * sizes["amplitude_mv"] / peak_mv,
            "normalised_rms_percent": 100 * sizes["amplitude_rms_mv"] / peak_mv,
        }
