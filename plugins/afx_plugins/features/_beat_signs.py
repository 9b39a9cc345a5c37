"""The two signs of AF, beat by beat: RR intervals without a pattern, and no P wave."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import afx

QRS_S = np.arange(-0.08, 0.081, 0.01)
BEFORE_S = np.arange(-0.28, -0.055, 0.01)
ALIKE, SIZES = 0.85, (0.4, 2.2)  # of a usual beat: its correlation with the commonest shape, and its size
UNEVEN, STEADY = 0.04, 0.05  # changes of log RR
RINGING_S = 0.04
RECALLED, RECURRING = 8, 0.025

Total = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class BeatSigns:
    """Each array has a row for each beat."""

    is_usual: np.ndarray
    log_rr: np.ndarray
    """Of the interval before the beat; NaN if it was not seen whole."""
    slopes: np.ndarray
    """Beats x moments x leads, where a P wave would lie. Each has a length of 1, or less if it is not to be trusted."""

    @classmethod
    def of(cls, ecg: afx.Recording, beats: afx.Beats) -> BeatSigns:
        log_rr, is_usual = np.log(np.r_[np.nan, beats.intervals_s]), _usual(_around(ecg, beats.samples, QRS_S))
        # After a long interval the T wave is out of the way.
        late = is_usual & (log_rr >= _running_median(log_rr) - 1e-9)
        if late.sum() < 3:
            late = log_rr >= _running_median(log_rr) - 0.1
        return cls(is_usual, log_rr, _slopes(_around(ecg, beats.samples, BEFORE_S)) * late[:, None, None])

    def summed(self, total: Total) -> dict[str, np.ndarray]:
        """The signs of a group of beats. `total` sums over the first axis: over all beats, or around each one."""
        steps = np.abs(
            np.diff(np.where(self.is_usual & np.roll(self.is_usual, 1), self.log_rr, np.nan), prepend=np.nan)
        )
        known, in_threes = np.isfinite(steps), np.maximum(steps, np.roll(steps, 1))
        # Without three usual beats in a row, as in bigeminy, every beat counts.
        any_steps = np.abs(np.diff(self.log_rr, prepend=np.nan))
        any_threes = np.maximum(any_steps, np.roll(any_steps, 1))

        def mean(values: np.ndarray) -> np.ndarray:
            return total(np.nan_to_num(values)) / np.maximum(total(np.isfinite(values) * 1.0), 1e-9)

        steady = [mean(np.exp(-0.5 * (each / STEADY) ** 2)) for each in (in_threes, any_threes)]
        uneven = total(np.nan_to_num(1 - np.exp(-0.5 * (steps / UNEVEN) ** 2)))
        return {
            # A step that an odd beat spoils counts a little against AF, so that noise does not pass for it.
            "rr_uneven_share": uneven / (3 + total(np.where(known, 1, 0.3))),
            "rr_steady_share": np.where(total(np.isfinite(in_threes) * 1.0) > 2.5, *steady),
            "log_rr": mean(self.log_rr),
            "log_p_wave": np.log(self.p_waves(total).mean(-1).clip(0) + 0.1),
        }

    def p_waves(self, total: Total) -> np.ndarray:
        """For each lead, the mean correlation between the beats' slopes."""
        lengths = np.linalg.norm(self.slopes, axis=1)
        own = total(lengths**2)
        return ((total(self.slopes) ** 2).sum(-2) - own) / np.maximum(total(lengths) ** 2 - own, 1e-9)

    def recurring(self, total: Total) -> np.ndarray:
        """How many intervals equal one of the few before. Premature beats leave the others alike, and AF does not."""
        earlier = (np.r_[np.full(lag, np.nan), self.log_rr][: len(self.log_rr)] for lag in range(2, RECALLED + 1))
        alike = np.nan_to_num([np.exp(-0.5 * ((self.log_rr - each) / RECURRING) ** 2) for each in earlier])
        return total(alike.mean(0)) / total(np.ones(len(self.log_rr)))


def _around(ecg: afx.Recording, marks: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return ecg.signal[(marks[:, None] + np.round(times_s * ecg.fs).astype(int)).clip(0, len(ecg.signal) - 1)]


def _usual(waves: np.ndarray) -> np.ndarray:
    waves = waves[:, :-2] + waves[:, 1:-1] + waves[:, 2:]  # at 100 Hz, half a sample changes a narrow complex
    shapes = (waves - waves.mean(1, keepdims=True)).reshape(len(waves), -1)
    units = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12)
    sample = np.arange(0, len(units), 1 + len(units) // 200)
    alike = units[sample] @ units[sample].T > ALIKE - 1e-9
    template = np.median(shapes[sample[alike[alike.sum(1).argmax()] | ~alike.any()]], axis=0)
    norm = np.linalg.norm(template) + 1e-12
    size = shapes @ template / norm**2
    return (units @ template / norm > ALIKE) & (size > SIZES[0]) & (size < SIZES[1])


def _slopes(waves: np.ndarray) -> np.ndarray:
    slopes = waves[:, 4:] + waves[:, 3:-1] - waves[:, 1:-3] - waves[:, :-4]
    # A recorder's high-pass filter may ramp up to each QRS, which would repeat as a P wave does.
    times = BEFORE_S[4:] - BEFORE_S[-1]
    ramps = np.linalg.qr(np.column_stack([np.ones(len(times)), np.exp(times / RINGING_S)]))[0]
    slopes = slopes - ramps @ (ramps.T @ slopes)
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-4  # the floor is for a flat lead
    return slopes / lengths / np.maximum(lengths / np.median(lengths, axis=0), 1) ** 2


def _running_median(values: np.ndarray, size: int = 41) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(values))
    if len(known) <= size:
        return np.full(len(values), np.median(values[known]) if len(known) else np.nan)
    middles = np.median(np.lib.stride_tricks.sliding_window_view(values[known], size), axis=1)
    return np.interp(np.arange(len(values)), known[size // 2 : -(size // 2)], middles)
