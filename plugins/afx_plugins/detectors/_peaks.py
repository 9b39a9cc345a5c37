"""The peaks of QRS energy, and the evidence for and against each being a beat."""

from dataclasses import dataclass

import numpy as np
import scipy

from afx_plugins.detectors._qrs_energy import QrsEnergy, around, running_median

MEMORY = 11  # beats from which the usual height and interval are taken
LONGEST_ROOM = 0.7

Evidence = dict[str, np.ndarray]
"""By the name of its weight in the detector `adaptive`."""


@dataclass(frozen=True)
class Peaks:
    at: np.ndarray
    time_s: np.ndarray
    height: np.ndarray
    shape: Evidence
    """What does not depend on which other peaks are beats."""
    duration_s: float

    @classmethod
    def of(cls, energy: QrsEnergy, refractory_s: float, least_height: float) -> "Peaks":
        envelope, fs = energy.envelope, energy.fs
        distance = max(1, round(refractory_s * fs))
        at = scipy.signal.find_peaks(np.pad(envelope, 1), height=least_height, distance=distance)[0] - 1
        height, half = envelope[at].astype(float), round(0.16 * fs)
        near = around(np.pad(envelope, 1), at + 1, half)
        valley = np.maximum(near[:, :half].min(1), near[:, half:].min(1))
        shape = {"clarity": np.log(height / energy.background(at)).clip(0, 2.5), "valley": -valley / height}
        return cls(at, at / fs, height, shape, len(envelope) / fs)

    def usual_rr(self, beats: np.ndarray) -> np.ndarray:
        return self._follow(np.diff(self.time_s[beats]), self.time_s[beats][1:])

    def stature(self, beats: np.ndarray) -> Evidence:
        """From each peak's height, beside the beats and beside the other peaks."""
        usual = self._follow(self.height[beats], self.time_s[beats])
        clutter = np.full(len(beats), 0.05)
        if (~beats).sum() > 1:
            rejected = scipy.ndimage.percentile_filter(self.height[~beats], 70, 9, mode="mirror")
            clutter = np.interp(self.time_s, self.time_s[~beats], rejected)
        return {
            "height": np.minimum(1 + np.log(self.height / usual), 0),
            "clutter": np.log(self.height / clutter).clip(-1, 1.5),
        }

    def timing(self, kept: np.ndarray, rr: np.ndarray) -> Evidence:
        """From each kept peak's place between its kept neighbours."""
        time_s, rise = self.time_s[kept], np.diff(np.log(self.height[kept]))
        before = np.r_[max(time_s[0], 0.6 * rr[0]), np.diff(time_s)]
        after = np.r_[np.diff(time_s), max(self.duration_s - time_s[-1], 0.6 * rr[-1])]
        nearest = np.minimum(before, after)
        return {
            "room": np.log((before + after) / rr).clip(0, LONGEST_ROOM),
            "crowding": -(1 - nearest / np.minimum(0.3, 0.6 * rr)).clip(0),
            "early": -(1 - nearest / (0.7 * rr)).clip(0),
            "t_wave": -((0.5 - before) / 0.15).clip(0, 1) * np.r_[0, -rise].clip(0, 1.5),
            "p_wave": -((0.35 - after) / 0.1).clip(0, 1) * np.r_[rise, 0].clip(0, 1.5),
        }

    def _follow(self, values: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        return np.interp(self.time_s, times_s, running_median(values, MEMORY))
