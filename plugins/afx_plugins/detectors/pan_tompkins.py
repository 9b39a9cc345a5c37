"""The detector of Pan and Tompkins."""

from collections import deque

import numpy as np
import scipy

import afx
from afx_plugins import _references as references
from afx_plugins.detectors._blind import beats_in_sight, check_input
from afx_plugins.detectors._qrs_energy import around, qrs_energy

BAND_HZ = (5.0, 15.0)
WINDOW_S = 0.15
REFRACTORY_S = 0.2
T_WAVE_S = 0.36
OVERDUE = 1.66  # mean RR intervals
LEARNING_S = 2.0


@afx.method("detector", "pan_tompkins")
class PanTompkins:
    """The classic QRS detector, on one lead.

    The signal is filtered to 5-15 Hz, differentiated, squared and averaged over 150 ms. A peak is a beat if it passes
    a threshold a quarter of the way from the running noise level to the running beat level. Within 360 ms of a beat,
    a peak with less than half its slope is a T wave. After 1.66 mean RR intervals without a beat, the tallest peak
    above half the threshold is taken. This follows summaries of Pan and Tompkins (1985).

    Interpretation: the original's integer filters suit 200 Hz only and delay the signal. Here they are zero-phase
    Butterworth filters, and only the averaged signal is thresholded. Each mark is moved to the largest deflection of
    its complex, in the direction that the lead's complexes mostly take. The levels are learnt again after 4 s without
    a beat, so that one large artefact does not silence the detector. Blind stretches are those of `adaptive`.
    """

    citation = afx.Citation("the Pan-Tompkins detector", (references.PAN,), from_summary=True)

    lead: str | None = None
    """The lead to search; by default the one whose QRS complexes stand out most."""

    def __call__(self, ecg: afx.Recording) -> afx.Beats:
        check_input(ecg)
        column = ecg.column(self.lead) if self.lead else int(qrs_energy(ecg).weights.mean(1).argmax())
        gaps = None if ecg.gaps is None else ecg.gaps[:, [column]]
        x, fs = ecg.signal[:, column], ecg.fs
        sos = scipy.signal.butter(2, BAND_HZ, "bandpass", fs=fs, output="sos")
        slope = np.abs(np.gradient(scipy.signal.sosfiltfilt(sos, x, padtype="even", padlen=round(fs / 2))))
        half = round(WINDOW_S * fs / 2)
        energy = scipy.ndimage.uniform_filter1d(slope**2, 2 * half + 1)
        peaks = scipy.signal.find_peaks(np.pad(energy, 1), distance=round(REFRACTORY_S * fs))[0] - 1
        beats = _threshold(peaks / fs, energy[peaks], around(slope, peaks, half).max(1))
        one_lead = afx.Recording(x, fs, gaps=gaps)
        return beats_in_sight(one_lead, qrs_energy(one_lead), _deflections(x, peaks[beats], half))


def _threshold(times_s: np.ndarray, heights: np.ndarray, slopes: np.ndarray) -> list[int]:
    """The indices of the peaks that are beats."""
    beats: list[int] = []
    passed_over: list[int] = []
    intervals = deque([1.0], maxlen=8)
    signal = noise = 0.0
    learnt_s = -np.inf

    def accept(peak: int, weight: float) -> None:
        nonlocal signal, learnt_s
        if beats and times_s[peak] - times_s[beats[-1]] < 2 * LEARNING_S:
            intervals.append(times_s[peak] - times_s[beats[-1]])
        beats.append(peak)
        passed_over[:] = [later for later in passed_over if later > peak]
        signal += weight * (heights[peak] - signal)
        learnt_s = times_s[peak]

    for peak, now_s in enumerate(times_s):
        if now_s - learnt_s > 2 * LEARNING_S:
            ahead = heights[peak : np.searchsorted(times_s, now_s + LEARNING_S)]
            signal, noise, learnt_s = ahead.max() / 2, ahead.min(), now_s
            passed_over.clear()
        threshold = noise + (signal - noise) / 4
        while beats and passed_over and now_s - times_s[beats[-1]] > OVERDUE * sum(intervals) / len(intervals):
            tallest = max(passed_over, key=heights.__getitem__)
            if heights[tallest] <= threshold / 2:
                break
            accept(tallest, 1 / 4)
        t_wave = bool(beats) and now_s - times_s[beats[-1]] < T_WAVE_S and slopes[peak] < slopes[beats[-1]] / 2
        if heights[peak] > threshold and not t_wave:
            accept(peak, 1 / 8)
        else:
            noise += (heights[peak] - noise) / 8
            if not t_wave:
                passed_over.append(peak)
    return beats


def _deflections(x: np.ndarray, at: np.ndarray, half: int) -> np.ndarray:
    if not len(at):
        return at
    waves = around(x, at, half) - np.median(around(x, at, 3 * half), axis=1, keepdims=True)
    waves *= 1 if np.median(waves.max(1) + waves.min(1)) >= 0 else -1
    # The other direction counts half: R and S of one size do not swap, yet an ectopic beat gets its own peak.
    return np.clip(at - half + np.maximum(waves, -waves / 2).argmax(1), 0, len(x) - 1)
