"""The default beat detector."""

from collections.abc import Sequence
from dataclasses import field
from typing import Annotated

import numpy as np

import afx
from afx_plugins._weights import shipped
from afx_plugins.detectors._blind import beats_in_sight, check_input
from afx_plugins.detectors._lookalikes import lookalikes
from afx_plugins.detectors._peaks import LONGEST_ROOM, Evidence, Peaks
from afx_plugins.detectors._qrs_energy import around, qrs_energy

TALL = 0.5  # of the taller complexes
OFTEN = 0.1  # tall peaks that were dropped, for each beat
MOSTLY = 0.6  # of those, which must look like the beats. In noise, a few do by chance.
EDGE_S = 0.3  # the longest usual PR interval


@afx.method("detector", "adaptive")
class Adaptive:
    """Find beats in all leads at once, by weighing each peak of QRS energy against its surroundings.

    The leads' 7-25 Hz envelopes are summed, each weighted by its signal-to-noise ratio of the moment. Each peak gets
    a score, in log odds of being a beat. It gains by standing out from the background and from the rejected peaks
    nearby (flutter waves, noise), and by filling a hole in the rhythm. It loses by being much lower than the recent
    beats, by crowding a neighbour, and by lying where a taller neighbour's P or T wave would. The worst peaks are
    dropped until every score is high enough. Height beyond the usual is never held against a peak, nor is its shape, so
    ectopic and paced beats count like any other. The mark is the complex's centre of energy.

    Broad complexes in very fast AF leave no quiet between them, and so score badly. If many tall peaks were dropped,
    and most of them have the shape and the size of the median beat, those are therefore taken back.

    The weights are in `learnt`. A parameter that is set to another value than its default scales its weight in
    proportion, and `threshold` adds to the learnt one.

    Gaps, flat stretches, and stretches of several seconds in which no beat can be told from noise are reported as
    blind. They hold no beats, and are masked in the f-waves.
    """

    citation = afx.Citation("afx's multi-lead QRS detector")

    refractory_s: Annotated[afx.Positive, afx.Search(0.12, 0.25)] = 0.17
    """The least time between two peaks."""
    least_height: Annotated[afx.Positive, afx.Search(0.02, 0.2, log=True)] = 0.05
    """The lowest peak, as a share of the taller complexes."""
    threshold: Annotated[float, afx.Search(-2.0, 2.0)] = 0.0
    """The score that a beat needs."""
    clarity_weight: Annotated[afx.NonNegative, afx.Search(0.95, 3.8, log=True)] = 1.9
    """For standing out from the background."""
    valley_weight: Annotated[afx.NonNegative, afx.Search(1.75, 7, log=True)] = 3.5
    """Against a peak that does not fall away on both sides."""
    height_weight: Annotated[afx.NonNegative, afx.Search(1.9, 7.6, log=True)] = 3.8
    """Against being much lower than the recent beats."""
    clutter_weight: Annotated[afx.NonNegative, afx.Search(0.55, 2.2, log=True)] = 1.1
    """For standing out from the rejected peaks nearby."""
    room_weight: Annotated[afx.NonNegative, afx.Search(0.5, 2, log=True)] = 1.0
    """For filling a hole in the rhythm."""
    crowding_weight: Annotated[afx.NonNegative, afx.Search(8.5, 34, log=True)] = 17.0
    """Against lying within 0.3 s of a neighbour."""
    early_weight: Annotated[afx.NonNegative, afx.Search(1.4, 5.6, log=True)] = 2.8
    """Against coming early."""
    t_wave_weight: Annotated[afx.NonNegative, afx.Search(1.75, 7, log=True)] = 3.5
    """Against lying where a taller neighbour's T wave would."""
    p_wave_weight: Annotated[afx.NonNegative, afx.Search(4, 16, log=True)] = 8.0
    """Against lying where a taller neighbour's P wave would."""
    min_likeness: Annotated[float | None, afx.Search(0.85, 0.98), afx.Formerly(None)] = 0.9
    """The correlation with the median beat at which a dropped wave is a beat after all; null to take none back."""
    learnt: Annotated[afx.Weights | None, afx.Formerly("adaptive-1")] = shipped("adaptive-2")
    training_noise: afx.File | None = None
    """For `fit`: a folder with a bank of field noise, to add to the generated noise; null for none."""

    def fit(self, examples: Sequence[afx.Example], seed: int) -> dict[str, np.ndarray]:
        from afx_plugins._training import detector

        return detector.fit(examples, self, seed)

    least_height_at_edge: Annotated[float | None, afx.Formerly(None)] = field(default=0.5, kw_only=True)
    """A peak just before a gap or the end is a beat only if it has this share of the median beat's height. The QRS
    that would show it to be a P wave is cut off there."""

    def __call__(self, ecg: afx.Recording) -> afx.Beats:
        check_input(ecg)
        energy = qrs_energy(ecg)
        peaks = Peaks.of(energy, self.refractory_s, self.least_height)
        is_beat = self.choose(peaks)
        if self.least_height_at_edge is not None and is_beat.any():
            is_low = peaks.height < self.least_height_at_edge * np.median(peaks.height[is_beat])
            is_beat &= ~(is_low & _is_before_an_edge(ecg, peaks.time_s))
        marks = energy.centres(peaks.at[is_beat])
        dropped = int(np.sum(peaks.height[~is_beat] > TALL))
        if self.min_likeness is not None and dropped > OFTEN * len(marks) > 0:
            waves = energy.waves * np.median(energy.gains, axis=1, keepdims=True)
            alike = lookalikes(waves, energy.fs, np.sort(marks) // energy.step, self.min_likeness, self.refractory_s)
            if len(alike) >= MOSTLY * dropped:
                marks = np.r_[marks, alike * energy.step + energy.step // 2]
        return beats_in_sight(ecg, energy, marks)

    def choose(self, peaks: Peaks) -> np.ndarray:
        """Which peaks are beats. The second round judges by the heights and the rhythm that the first one found."""
        tallest = around(peaks.height, np.arange(len(peaks.at)), 3).max(1)
        beats = peaks.height > 0.45 * tallest.clip(0.6, 1)
        for _ in range(2):
            if beats.sum() < 2:
                break
            usual_rr = peaks.usual_rr(beats)
            own = self._weighed(peaks.shape | peaks.stature(beats)) - (self.threshold + self._learnt("threshold"))
            beats = own + self._weight("room") * LONGEST_ROOM > 0
            while len(kept := np.flatnonzero(beats)):
                score = own[kept] + self._weighed(peaks.timing(kept, usual_rr[kept]))
                # Of two rivals only the worse goes, since that may clear the other.
                beside = np.pad(score, 1, constant_values=np.inf)
                worst = (score < 0) & (score <= beside[:-2]) & (score < beside[2:])
                if not worst.any():
                    break
                beats[kept[worst]] = False
        return beats

    def _weighed(self, evidence: Evidence) -> np.ndarray:
        return np.sum([self._weight(name) * values for name, values in evidence.items()], axis=0)

    def _weight(self, name: str) -> float:
        return getattr(self, f"{name}_weight") * (self._learnt(name) / getattr(Adaptive, f"{name}_weight"))

    def _learnt(self, name: str) -> float:
        assert self.learnt is not None
        return float(self.learnt[name])


def _is_before_an_edge(ecg: afx.Recording, times_s: np.ndarray) -> np.ndarray:
    """Return which of the times are followed within `EDGE_S` by a gap in every lead, or by the end."""
    edges_s = np.array([ecg.duration_s])
    if ecg.gaps is not None:
        starts = np.flatnonzero(np.diff(ecg.gaps.all(axis=1).astype(int)) > 0)
        edges_s = np.r_[starts / ecg.fs, edges_s]
    return edges_s[np.searchsorted(edges_s, times_s).clip(max=len(edges_s) - 1)] - times_s < EDGE_S
