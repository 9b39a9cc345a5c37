"""The atrial rate from all leads together."""

from typing import Annotated, ClassVar, Literal

import numpy as np

import afx
from afx_plugins.features._atrial_peak import fundamental
from afx_plugins.features._frames import FWaves, all_leads

WINDOW_S, HOP_S = 2.0, 0.5
BAND_HZ = (3.5, 9.0)
WHOLE_HZ = (3.0, 12.0)
SHARPNESS = 4


@afx.method("features", "atrial_rate")
class AtrialRate:
    """The atrial rate pooled over all leads. It is steadier than one lead's highest peak.

    Every lead is cancelled, and its QRS intervals are turned down by the square of their residue. Spectra of 2 s
    windows are averaged, a window louder than the median one counting less by the square of its excess, and the
    average is multiplied by frequency to level the noise, and a slope that falls into the band from below is cut
    off. The leads' spectra, each scaled to unit power in 3-12 Hz,
    are added up to S. The rate is the mean frequency in 3.5-9 Hz under the weight `S^4`: the peak where there is one,
    and a value in between where two compete. The spectrum and the transform of the pipeline are not used.

    Columns: `atrial_rate_hz`, and its inverse `atrial_cycle_s`.
    """

    citation = afx.Citation("the atrial rate pooled over the leads")

    joins_leads: ClassVar[bool] = True
    uses_stages = ("atrial",)

    half_life_s: Annotated[afx.Positive, afx.Search(5.0, 120.0, log=True)] | None = None
    """Favour the end of the recording: a window's weight halves for each such time before the end. Null weighs all
    windows alike."""
    estimator: Annotated[Literal["robust", "plain"], afx.Formerly("plain")] = "robust"
    """`robust` leaves out the second harmonic of a slow rate, which lies in the band too; `plain` averages over it."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        maps = (self._spectra(FWaves.of(atrial, analysis.beats)) for atrial in all_leads(analysis))
        spectra = [self._average(short) for short in maps if short.values.any()]
        if analysis.ecg.duration_s < WINDOW_S or not spectra:
            raise afx.Declined(f"No lead has {WINDOW_S:g} s of f-waves. Give a longer or a cleaner recording.")
        freqs = spectra[0].freqs
        power = np.mean([spectrum.power for spectrum in spectra], axis=0)
        weight = (power * _within(freqs, BAND_HZ)) ** SHARPNESS
        if self.estimator == "robust":
            base_hz = freqs[fundamental(power / freqs.clip(1), int(weight.argmax()), BAND_HZ[0], freqs)]
            weight[np.abs(freqs - 2 * base_hz) < base_hz / 3] = 0
        rate = weight @ freqs / weight.sum()
        return {"atrial_rate_hz": rate, "atrial_cycle_s": 1 / rate}

    def _spectra(self, waves: FWaves) -> afx.TimeFrequency:
        return waves.spectra(WINDOW_S, HOP_S, np.fmin(1, waves.residue**-2), padding=4)

    def _average(self, short: afx.TimeFrequency) -> afx.Spectrum:
        whole = _within(short.freqs, WHOLE_HZ)
        loudness = short.values[whole].sum(0)
        weight = 1 / np.maximum(loudness / np.median(loudness[loudness > 0]), 1) ** 2
        if self.half_life_s:
            weight *= 2 ** ((short.times - short.times[-1]) / self.half_life_s)
        power = short.values @ weight * short.freqs
        return afx.Spectrum(_without_skirt(power, short.freqs) / power[whole].sum(), short.freqs)


def _without_skirt(power: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Wander falls away into the band from below, and its edge is no peak."""
    edge = np.searchsorted(freqs, BAND_HZ[0])
    first_rise = edge + np.argmax(np.diff(power[edge:]) > 0)
    return np.where(np.arange(len(power)) < first_rise, np.minimum(power, power[first_rise]), power)


def _within(freqs: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    return (freqs >= band[0]) & (freqs <= band[1])
