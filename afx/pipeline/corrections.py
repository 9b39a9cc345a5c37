"""Apply a person's corrections to a signal and to its beats."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from afx.contracts.corrections import BEAT_ACTIONS, EPISODE_ACTIONS, MARKS, MARKS_ONLY, Correction
from afx.contracts.signals import Beats, Recording
from afx.pipeline.spans import Span, united, without

REACH_S = 0.1  # a time this near to a beat means that beat
CRUMB_S = 1.0  # less than this beside a mark was meant to go with it


def within(corrections: Sequence[Correction], start_s: float, end_s: float) -> tuple[Correction, ...]:
    """Those that change this part, in its own time. The others must stay out of its cache key.

    A part is measured as AF throughout, so what is marked as not AF is excluded from it.
    """
    if not corrections:
        return ()
    not_af = (Correction("exclude", *span) for span in _marked_not_af(corrections))
    return tuple(
        Correction(each.action, each.start_s - start_s, None if each.end_s is None else each.end_s - start_s)
        for each in (*without_marks(corrections), *not_af)
        if each.start_s is not None
        and max(each.start_s, each.end_s or 0) > start_s - REACH_S
        and min(each.start_s, each.start_s if each.end_s is None else each.end_s) < end_s + REACH_S
    )


def marks(corrections: Sequence[Correction]) -> list[tuple[Span, bool]]:
    """In their order, each with whether it says AF."""
    return [((x.start_s or 0.0, x.end_s or 0.0), x.action == "mark_af") for x in corrections if x.action in MARKS]


def without_marks(corrections: Sequence[Correction]) -> tuple[Correction, ...]:
    return tuple(each for each in corrections if each.action not in EPISODE_ACTIONS)


def marked_episodes(found: Sequence[Span] | None, corrections: Sequence[Correction], whole: Span) -> list[Span] | None:
    """Return the episodes after the marks, of which a later one overrules an earlier one.

    `found` are afx's own episodes, or None if it did not look for any. The time without a mark is then the opposite
    of the first mark.
    """
    marked = marks(corrections)
    if found is not None:
        overruled = ((each.start_s or 0.0, each.end_s or 0.0) for each in corrections if each.action == MARKS_ONLY)
        return _painted(without(found, overruled), marked, whole, CRUMB_S)
    if not marked:
        return None
    _, first_is_af = marked[0]
    return _painted([] if first_is_af else [whole], marked, whole, CRUMB_S)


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
    return replace(beats, samples=samples, blind=np.array(united([*map(tuple, beats.blind), *spans]))), missed


def _marked_not_af(corrections: Sequence[Correction]) -> list[Span]:
    opposite = [(span, not is_af) for span, is_af in marks(corrections)]
    return _painted([], opposite, (0.0, math.inf), crumb_s=0.0)


def _painted(spans: Sequence[Span], strokes: Sequence[tuple[Span, bool]], bounds: Span, crumb_s: float) -> list[Span]:
    """Add each stroke's time to the spans if it says True, and else take it out, in order and within the bounds.

    If a stroke cuts a span or a gap and leaves less than `crumb_s` of it, the stroke takes that in too.
    """
    # A time lies in a span if an odd number of edges precede it. So a stroke costs two bisections.
    edges = [edge for span in spans for edge in span]
    for (start, end), is_added in strokes:
        start, end = max(start, bounds[0]), min(end, bounds[1])
        if start >= end:
            continue
        first, stop = bisect_left(edges, start), bisect_right(edges, end)
        previous = edges[first - 1] if first else bounds[0]
        following = edges[stop] if stop < len(edges) else bounds[1]
        covered = edges[first:stop]
        if bool(first % 2) != is_added and start not in covered[:1] and start - previous < crumb_s:
            start = previous
        if bool(stop % 2) != is_added and end not in covered[-1:] and following - end < crumb_s:
            end = following
        first, stop = bisect_left(edges, start), bisect_right(edges, end)
        edges[first:stop] = [edge for edge, place in ((start, first), (end, stop)) if bool(place % 2) != is_added]
    return list(zip(edges[::2], edges[1::2]))


def _excluded(corrections: Sequence[Correction], fs: float, length: int) -> Iterator[tuple[int, int]]:
    for each in corrections:
        if each.action == "exclude":
            start, stop = (int(np.clip(round((time_s or 0) * fs), 0, length)) for time_s in (each.start_s, each.end_s))
            if stop > start:
                yield start, stop
