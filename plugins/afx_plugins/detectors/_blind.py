"""Where beats cannot be seen: gaps, flat stretches and noise."""

import numpy as np
import scipy

import afx
from afx_plugins.detectors._qrs_energy import QrsEnergy, around

MIN_FS_HZ = 60.0
MIN_DURATION_S = 0.8
MIN_GAP_S = 0.02  # a shorter one cannot hide a QRS complex
BEFORE_S, AFTER_S = 0.1, 0.35  # a beat's extent around its mark
CLEAR = 2.8  # height over background; the peaks of Gaussian noise are near 2
ALIKE = 0.8
LONGEST_PAUSE_S = 5.0
LONGEST_DOUBT_S = 3.0
SLOWEST_PER_MIN, FASTEST_PER_MIN = 25, 320  # of a human heart


def check_input(ecg: afx.Recording) -> None:
    if ecg.fs < MIN_FS_HZ:
        raise afx.Declined(f"A rate of {ecg.fs:g} Hz is too low to show QRS complexes. Check the rate (--fs).")
    if ecg.duration_s < MIN_DURATION_S:
        raise afx.Declined(
            f"The recording is too short ({ecg.duration_s:.2g} s) to hold a beat. Give a longer one, or check the rate."
        )


def beats_in_sight(ecg: afx.Recording, energy: QrsEnergy, marks: np.ndarray) -> afx.Beats:
    """The marks that can be trusted, with the stretches where none can."""
    marks = np.unique(marks)
    at = np.minimum(marks // energy.step, len(energy.envelope) - 1)
    unseen = np.vstack([_flat(energy), _noisy(energy, at)]) * energy.step
    unseen[unseen > len(ecg.signal) - 2 * energy.step] = len(ecg.signal)
    unseen = _merge(unseen.clip(0))
    marks = marks[np.searchsorted(unseen.ravel(), marks, "right") % 2 == 0]
    is_slow = len(marks) < max(3, SLOWEST_PER_MIN * ecg.duration_s / 60)
    if is_slow and (per_min := _rate_of_narrow_beats(ecg)) > FASTEST_PER_MIN:
        raise afx.Declined(
            f"Its heart rate is about {round(per_min, -1):.0f} a minute, as a small animal's is, and afx is made "
            "for human ECGs. If it is a human's, check the sampling rate."
        )
    if len(marks) < 3 and np.diff(unseen).sum() > len(ecg.signal) / 2:
        cause = "is flat or missing" if energy.weights.sum(0).mean() < 0.5 else "shows only noise"
        raise afx.Declined(f"No heartbeats were found: the signal {cause}. Check the electrodes and the sampling rate.")
    return afx.Beats(marks, ecg.fs, _merge(np.vstack([unseen, _gaps(ecg)])))


def _rate_of_narrow_beats(ecg: afx.Recording) -> float:
    """Return how many sharp complexes of one shape the liveliest lead has in a minute, or 0 if it has none."""
    signal = ecg.signal[: round(30 * ecg.fs)]
    x = signal[:, signal.std(0).argmax()]
    x = x - np.median(x)
    peaks = scipy.signal.find_peaks(np.abs(x), 0.5 * np.quantile(np.abs(x), 0.995), distance=max(1, 0.05 * ecg.fs))[0]
    # A sinusoid repeats too, but it does not rest between its peaks.
    if len(peaks) < 10 or np.median(np.abs(x[peaks])) < 5 * np.median(np.abs(x)):
        return 0.0
    shapes = around(x, peaks, max(3, round(0.025 * ecg.fs)))
    likeness = np.corrcoef(np.median(shapes, axis=0), shapes)[0, 1:]
    return 60 * ecg.fs / np.diff(peaks).mean() if np.median(likeness) > ALIKE else 0.0


def _gaps(ecg: afx.Recording) -> np.ndarray:
    """Where every lead is missing, widened by the parts of a hidden beat that would show."""
    gaps = _runs(np.zeros(0, bool) if ecg.gaps is None else np.all(ecg.gaps, axis=1))
    gaps = gaps[gaps[:, 1] - gaps[:, 0] > MIN_GAP_S * ecg.fs]
    return (gaps + np.array([-BEFORE_S, AFTER_S]) * ecg.fs).astype(int).clip(0, len(ecg.signal))


def _flat(energy: QrsEnergy) -> np.ndarray:
    # A gain is zero only well inside a flat stretch. The margin takes in the rest, and the steps at its ends.
    return (_runs(energy.weights.sum(0) == 0) + np.array([-3, 3])) * energy.block


def _noisy(energy: QrsEnergy, at: np.ndarray) -> np.ndarray:
    """Long stretches without a beat that stands clear of the background or repeats a neighbour's shape."""
    sure = (energy.envelope[at] > CLEAR * energy.background(at)) | (_likeness(energy, at) > ALIKE)
    # Noise gives a lone sure beat now and then.
    sure &= scipy.ndimage.convolve1d(sure.astype(int), np.ones(5, int), mode="mirror") >= 3
    before, after = round(BEFORE_S * energy.fs), round(AFTER_S * energy.fs)
    anchors = np.r_[-after, at[sure], len(energy.envelope) + before]
    doubtful = np.diff(np.r_[-1, np.flatnonzero(sure), len(at)]) - 1
    blind = np.diff(anchors) / energy.fs > np.where(doubtful > 2, LONGEST_DOUBT_S, LONGEST_PAUSE_S)
    return np.column_stack([anchors[:-1] + after, anchors[1:] - before])[blind]


def _likeness(energy: QrsEnergy, at: np.ndarray) -> np.ndarray:
    """Each beat's best correlation of slopes with one of the two beats on either side."""
    waves = energy.around(at, 0.15)
    slopes = np.hstack(waves[..., 2:] - waves[..., :-2])
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-9
    best = np.zeros(len(at))
    for lag in (1, 2):
        alike = np.einsum("ij,ij->i", slopes[lag:], slopes[:-lag])
        best[lag:] = np.maximum(best[lag:], alike)
        best[:-lag] = np.maximum(best[:-lag], alike)
    return best


def _runs(mask: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _merge(spans: np.ndarray) -> np.ndarray:
    """The same samples as rising spans that do not touch."""
    if not len(spans):
        return spans
    starts, stops = np.sort(spans, axis=0).T
    apart = starts[1:] > stops[:-1]
    return np.column_stack([starts[np.r_[True, apart]], stops[np.r_[apart, True]]])
