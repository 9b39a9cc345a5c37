"""A canceller's result where the true f-waves are unknown."""

import numpy as np
import scipy

import afx
from afx_plugins.features._cancellation_scoring import in_band, output, rms, scored_samples
from afx_plugins.features._peaks import ratio

QRS_HALF_S = 0.05
BEAT_STARTS_S = 0.1  # before its mark
FEWEST_BEATS = 3
PROBE_BAND_HZ = (3.0, 12.0)
PROBE_SIZE = 0.3  # of the f-waves: small enough to leave the canceller's choices as they were
OUTLIER_SD = 2.5
MAD_TO_SD = 1.4826


@afx.method("features", "cancellation_residue")
class CancellationResidue:
    """What a canceller leaves of the QRS, and what it keeps of the f-waves there. It needs no truth.

    The result is filtered to 2-30 Hz, and the QRS is 50 ms to each side of a beat. Samples count as in
    `cancellation_error`: masked ones are zeros. The canceller runs a second time, on the ECG plus a small probe wave.
    The probe is what an average beat leaves in 3-12 Hz, with random phases and at 0.3 of its size. So it has the
    spectrum of this ECG's f-waves and their pattern over the leads, and it is the same for every canceller.

    Columns: `residue`, the result's RMS inside the QRS over that outside (1 is ideal); `kept`, the share of the probe
    that survives inside the QRS (1 is ideal); `masked_percent`; and `qrs_error`, which joins the first two. With r the
    result's RMS inside the QRS over that of the f-waves between them, it is sqrt(r² - 2 kept + 1): the error there as
    a share of the f-waves, if they are independent of the beats. 0 is ideal, and blanking the QRS gives about 1.
    """

    citation = afx.Citation("the QRS residue and the share of a probe wave that is kept")
    uses_stages = ("atrial",)

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        ecg, raw, beats = analysis.ecg, analysis.raw, analysis.beats.samples
        scored = scored_samples(analysis)
        if scored[beats].sum() < FEWEST_BEATS:
            raise afx.Declined(f"It has fewer than {FEWEST_BEATS} beats to score. Give a longer or cleaner ECG.")
        in_qrs = np.zeros(len(scored), bool)
        in_qrs[beats] = True
        in_qrs = scipy.ndimage.maximum_filter1d(in_qrs, 2 * round(QRS_HALF_S * ecg.fs) + 1)
        inside, outside = scored & in_qrs, scored & ~in_qrs

        column = ecg.column(analysis.lead)
        rough, size = _rough_f_waves(ecg, beats, outside, column)
        probe = PROBE_SIZE * _with_random_phases(in_band(rough, ecg.fs, PROBE_BAND_HZ))
        added = in_band(probe[:, column], ecg.fs)[inside]

        found = output(analysis.atrial, ecg)
        change = output(analysis.extract(raw.with_signal(raw.signal + probe))[0], ecg) - found
        kept = ratio(change[inside] @ added, added @ added)
        squared_error = ratio(rms(found[inside]), size) ** 2 - 2 * kept + 1
        return {
            "residue": ratio(rms(found[inside]), rms(found[outside])),
            "kept": kept,
            "qrs_error": np.sqrt(np.maximum(squared_error, 0)),
            "masked_percent": 100 * analysis.atrial.masked.mean(),
        }


def _rough_f_waves(ecg: afx.Recording, beats: np.ndarray, outside: np.ndarray, column: int) -> tuple[np.ndarray, float]:
    """Every lead between the QRS complexes less its average beat, and the RMS of the f-waves in one column.

    No canceller under test has a hand in either.
    """
    starts = beats - round(BEAT_STARTS_S * ecg.fs)
    samples = np.flatnonzero(outside & (np.arange(len(outside)) >= starts[0]))
    since = samples - starts[np.searchsorted(starts, samples, "right") - 1]
    counts = np.bincount(since)[since]
    # An average of M beats takes 1/M of the f-waves' power with it.
    restore = np.sqrt(counts / np.maximum(counts - 1, 1))
    rough = np.zeros_like(ecg.signal)
    for x, lead in zip(rough.T, ecg.signal.T):
        x[samples] = (lead[samples] - np.bincount(since, lead[samples])[since] / counts) * restore
    # The later half of the samples holds the least of the T waves.
    height, late = np.abs(in_band(rough[:, column], ecg.fs)), samples[since >= np.median(since)]
    limit = max(OUTLIER_SD * MAD_TO_SD * np.median(height[late]), np.finfo(float).tiny)
    # Ectopic beats and artefacts are turned down, in all leads alike so that the pattern over the leads stays.
    weights = limit / np.maximum(height, limit)
    return rough * weights[:, None], rms((height * weights)[late])


def _with_random_phases(x: np.ndarray) -> np.ndarray:
    """A signal with the same spectra and cross-spectra, and no tie to the beats."""
    length = scipy.fft.next_fast_len(len(x), real=True)
    spectrum = scipy.fft.rfft(x, length, axis=0)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).uniform(size=(len(spectrum), 1)))
    return scipy.fft.irfft(spectrum * phases, length, axis=0)[: len(x)]
