"""The default beat detector."""

from dataclasses import dataclass

import numpy as np
import scipy

import afx
from afx_plugins.detectors._blind import beats_in_sight, check_input
from afx_plugins.detectors._qrs_energy import QrsEnergy, around, qrs_energy, running_median

REFRACTORY_S = 0.17
MEMORY = 11  # beats from which the usual height and interval are taken
LONGEST_ROOM = 0.7


@afx.method("detector", "adaptive")
class Adaptive:
    """Find beats in all leads at once, by weighing each peak of QRS energy against its surroundings.

    The leads' 7-25 Hz envelopes are summed, each weighted by its signal-to-noise ratio of the moment. Each peak gets
    a score, in log odds of being a beat. It gains by standing out from the background and from the rejected peaks
    nearby (flutter waves, noise), and by filling a hole in the rhythm. It loses by being much lower than the recent
    beats, by crowding a neighbour, and by lying where a taller neighbour's P or T wave would. The worst peaks are
    dropped until every score is positive. Height beyond the usual is never held against a peak, nor is its shape, so
    ectopic and paced beats count like any other. The mark is the complex's centre of energy.

    Gaps, flat stretches, and stretches of several seconds in which no beat can be told from noise are reported as
    blind. They hold no beats, and are masked in the f-waves.
    """

    def __call__(self, ecg: afx.Recording) -> afx.Beats:
        check_input(ecg)
        energy = qrs_energy(ecg)
        peaks = _Peaks.of(energy)
        return beats_in_sight(ecg, energy, energy.centres(peaks.at[peaks.choose()]))


@dataclass(frozen=True)
class _Peaks:
    """The candidates. The weights of their evidence are those of a logistic regression, rounded."""

    at: np.ndarray
    time_s: np.ndarray
    height: np.ndarray
    clarity: np.ndarray
    """The evidence that does not depend on which other peaks are beats."""
    duration_s: float

    @classmethod
    def of(cls, energy: QrsEnergy) -> "_Peaks":
        envelope, fs = energy.envelope, energy.fs
        at = scipy.signal.find_peaks(np.pad(envelope, 1), height=0.05, distance=round(REFRACTORY_S * fs))[0] - 1
        height, half = envelope[at].astype(float), round(0.16 * fs)
        near = around(np.pad(envelope, 1), at + 1, half)
        valley = np.maximum(near[:, :half].min(1), near[:, half:].min(1))
        clarity = 1.9 * np.log(height / energy.background(at)).clip(0, 2.5) - 3.5 * valley / height
        return cls(at, at / fs, height, clarity, len(envelope) / fs)

    def choose(self) -> np.ndarray:
        """Which peaks are beats. The second round judges by the heights and the rhythm that the first one found."""
        tallest = around(self.height, np.arange(len(self.at)), 3).max(1)
        beats = self.height > 0.45 * tallest.clip(0.6, 1)
        for _ in range(2):
            if beats.sum() < 2:
                break
            usual_rr = self._follow(np.diff(self.time_s[beats]), self.time_s[beats][1:])
            own = self.clarity + self._stature(beats)
            beats = own + LONGEST_ROOM > 0
            while len(kept := np.flatnonzero(beats)):
                score = own[kept] + self._timing(kept, usual_rr[kept])
                # Of two rivals only the worse goes, since that may clear the other.
                beside = np.pad(score, 1, constant_values=np.inf)
                worst = (score < 0) & (score <= beside[:-2]) & (score < beside[2:])
                if not worst.any():
                    break
                beats[kept[worst]] = False
        return beats

    def _follow(self, values: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        return np.interp(self.time_s, times_s, running_median(values, MEMORY))

    def _stature(self, beats: np.ndarray) -> np.ndarray:
        """Evidence from each peak's height, beside the beats and beside the other peaks."""
        usual = self._follow(self.height[beats], self.time_s[beats])
        clutter = np.full(len(beats), 0.05)
        if (~beats).sum() > 1:
            rejected = scipy.ndimage.percentile_filter(self.height[~beats], 70, 9, mode="mirror")
            clutter = np.interp(self.time_s, self.time_s[~beats], rejected)
        return 3.8 * np.minimum(1 + np.log(self.height / usual), 0) + 1.1 * np.log(self.height / clutter).clip(-1, 1.5)

    def _timing(self, kept: np.ndarray, rr: np.ndarray) -> np.ndarray:
        """Evidence from each kept peak's place between its kept neighbours."""
        time_s, rise = self.time_s[kept], np.diff(np.log(self.height[kept]))
        before = np.r_[max(time_s[0], 0.6 * rr[0]), np.diff(time_s)]
        after = np.r_[np.diff(time_s), max(self.duration_s - time_s[-1], 0.6 * rr[-1])]
        nearest = np.minimum(before, after)
        room = np.log((before + after) / rr).clip(0, LONGEST_ROOM)
        crowding = (1 - nearest / np.minimum(0.3, 0.6 * rr)).clip(0)
        early = (1 - nearest / (0.7 * rr)).clip(0)
        t_wave = ((0.5 - before) / 0.15).clip(0, 1) * np.r_[0, -rise].clip(0, 1.5)
        p_wave = ((0.35 - after) / 0.1).clip(0, 1) * np.r_[rise, 0].clip(0, 1.5)
        return room - 17 * crowding - 2.8 * early - 3.5 * t_wave - 8 * p_wave
