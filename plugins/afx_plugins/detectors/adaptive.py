"""The default beat detector."""

import numpy as np
import scipy

import afx


@afx.method("detector", "adaptive")
class Adaptive:
    """Find beats in the summed QRS energy of all leads, against a threshold that follows the signal."""

    def __call__(self, ecg: afx.Recording) -> afx.Beats:
        fs = ecg.fs
        sos = scipy.signal.butter(2, [8, 25], "bandpass", fs=fs, output="sos")
        energy = (scipy.signal.sosfiltfilt(sos, ecg.signal.T, padtype="even") ** 2).sum(0)
        envelope = np.sqrt(np.abs(scipy.ndimage.uniform_filter1d(energy, round(0.1 * fs))))
        peaks = scipy.signal.find_peaks(envelope, distance=round(0.22 * fs))[0]
        level = scipy.ndimage.percentile_filter(envelope[peaks], 80, size=25)
        peaks = peaks[envelope[peaks] > np.maximum(0.35 * level, 0.005)]
        near = np.clip(peaks[:, None] + np.arange(-round(0.06 * fs), round(0.06 * fs)), 0, len(energy) - 1)
        return afx.Beats(near[np.arange(len(near)), energy[near].argmax(1)], fs)
