"""Apply a person's corrections to a signal and to its beats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from afx.contracts.corrections import BEAT_ACTIONS, Correction
from afx.contracts.signals import Beats, Recording

REACH_S = 0.1  # a time this near to a beat means that beat


def within(corrections: Sequence[Correction], start_s: float, end_s: float) -> tuple[Correction, ...]:
    """Those that change this part, in its own time. The others must stay out of its cache key."""
    return tuple(
        Correction(each.action, each.start_s - start_s, None if each.end_s is None else each.end_s - start_s)
        for each in corrections
        if each.start_s is not None
        and max(each.start_s, each.end_s or 0) > start_s - REACH_S
        and min(each.start_s, each.start_s if each.end_s is None else each.end_s) < end_s + REACH_S
    )


def without_excluded(raw: Recording, corrections: Sequence[Correction]) -> Recording:
    """Excluded time becomes missing samples, so that no later stage can be swayed by it."""
    if not (spans := list(_excluded(corrections, raw.fs, len(raw.signal)))):
        return raw
    signal = raw.signal.copy()
    for start, stop in spans:
        signal[start:stop] = np.nan
    return raw.with_signal(signal)


def corrected_beats(beats: Beats, corrections: Sequence[Correction], length: int) -> tuple[Beats, list[Correction]]:
    """In the order given. Also returns those that found no beat to delete or to move."""
    samples, reach, missed = beats.samples, REACH_S * beats.fs, []
    for each in (each for each in corrections if each.action in BEAT_ACTIONS):
        assert each.start_s is not None
        at, to = (
            round(time_s * beats.fs) for time_s in (each.start_s, each.start_s if each.end_s is None else each.end_s)
        )
        if each.action != "add_beat":
            gone = (distance := np.abs(samples - at)) == distance.min(initial=int(reach))
            if each.action == "delete_beat" and each.end_s is not None:
                gone = (samples >= at) & (samples <= to)
            missed += [each] if not gone.any() and reach <= at < length - reach else []
            samples = samples[~gone]
        if each.action != "delete_beat" and 0 <= to < length:
            samples = np.sort(np.r_[samples[np.abs(samples - to) > reach], to])
    spans = list(_excluded(corrections, beats.fs, length))
    for start, stop in spans:
        samples = samples[(samples < start) | (samples >= stop)]
    return replace(beats, samples=samples, blind=_merged([*beats.blind.tolist(), *spans])), missed


def _excluded(corrections: Sequence[Correction], fs: float, length: int) -> Iterator[list[int]]:
    for each in corrections:
        if each.action == "exclude":
            start, stop = (int(np.clip(round((time_s or 0) * fs), 0, length)) for time_s in (each.start_s, each.end_s))
            if stop > start:
                yield [start, stop]


def _merged(spans: list[list[int]]) -> np.ndarray:
    merged: list[list[int]] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    return np.array(merged, int)
