"""A canceller's result against the known f-waves."""

import numpy as np
import scipy

import afx
from afx_plugins.features._cancellation_scoring import in_band, output, rms, scored_samples
from afx_plugins.features._peaks import PeakBand, ratio

WINDOW_S = 4.0
PEAK_BAND = PeakBand(low_hz=3.0, high_hz=12.0)


@afx.method("features", "cancellation_error")
class CancellationError:
    """How far the extracted f-waves are from the true ones, in a simulated or hybrid ECG.

    Both are filtered to 2-30 Hz. The first and last 0.5 s, gaps and the detector's blind stretches are left out. A
    sample that the canceller masks counts as zero, so masking costs the f-wave that was there. Noise counts as error.

    Columns, all undefined where the truth is unknown: `error_uv`, the RMS of the difference in µV; `correlation`,
    Pearson's, and 0 for a flat result; `frequency_error_hz`, the distance between the highest peaks in 3-12 Hz of the
    two Welch spectra (4 s windows), and the whole 9 Hz for a result with no peak.
    """

    citation = afx.Citation("the error against the true f-waves")
    uses_stages = ("atrial",)
    is_quick = True

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        raw = analysis.raw
        if raw.true_atrial is None:
            return dict.fromkeys(("error_uv", "correlation", "frequency_error_hz"), np.nan)
        scored = scored_samples(analysis)
        truth = in_band(raw.true_atrial[:, raw.column(analysis.lead)], raw.fs)
        found = output(analysis.atrial, raw)
        true_hz, found_hz = (_peak_hz(x * scored, raw.fs) for x in (truth, found))
        truth, found = truth[scored], found[scored]
        correlation = ratio(np.cov(truth, found, bias=True)[0, 1], truth.std() * found.std())
        return {
            "error_uv": 1000 * rms(found - truth),
            # An undefined score would drop out of a mean, and reward the failure.
            "correlation": np.nan_to_num(correlation),
            "frequency_error_hz": np.nan_to_num(abs(found_hz - true_hz), nan=PEAK_BAND.high_hz - PEAK_BAND.low_hz),
        }


def _peak_hz(x: np.ndarray, fs: float) -> float:
    window = round(WINDOW_S * fs)
    freqs, power = scipy.signal.welch(x, fs, nperseg=min(window, len(x)), nfft=4 * window)
    return PEAK_BAND.dominant_hz(afx.Spectrum(power, freqs))
