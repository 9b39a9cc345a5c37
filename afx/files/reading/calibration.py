"""Calibration pulses: rectangles of 0.5, 1 or 2 mV that recorders write into a signal. They would pass for beats."""

from __future__ import annotations

import numpy as np

HEIGHT_MV = (0.35, 2.3)
TOP_S = (0.07, 1.1)
EDGE_S = 0.012  # the longest that a pulse takes to rise or fall
BASE_S = 0.03  # of level baseline on each side
FLAT = 0.1  # of the height
REACH_S = 1.0  # how far the blank line around a pulse may run


def pulses(signal: np.ndarray, fs: float) -> np.ndarray | None:
    """Samples x leads, true in each pulse and in the blank line around it; None if there is no pulse."""
    marked = None
    for lead, x in enumerate(signal.T):
        for start, stop in _rectangles(x, fs):
            marked = np.zeros(signal.shape, bool) if marked is None else marked
            marked[start:stop, lead] = True
    if marked is None:
        return None
    # A pulse in most leads is in all: a derived lead holds the difference of two pulses, which may be nothing.
    whole = 2 * marked.sum(axis=1) >= np.count_nonzero(np.isfinite(signal).any(axis=0))
    still = np.append(False, ~(np.abs(np.diff(signal, axis=0)) > 0).any(axis=1))
    reach = round(REACH_S * fs)
    for start, stop in np.flatnonzero(np.diff(whole, prepend=False, append=False)).reshape(-1, 2):
        # What little is left between a pulse and an end of the signal goes with it.
        before, after = still[max(start - reach, 0) : start + 1][::-1], still[stop : stop + reach]
        start, stop = start - np.argmin(np.append(before, False)), stop + np.argmin(np.append(after, False))
        marked[0 if start < reach / 4 else start : None if len(signal) - stop < reach / 4 else stop] = True
    return marked


def _rectangles(x: np.ndarray, fs: float) -> list[tuple[int, int]]:
    """A steep step from a level line, a level top, and a step back. One of the steps may lie beyond an end."""
    edge, base, top = (max(2, round(seconds * fs)) for seconds in (EDGE_S, BASE_S, TOP_S[0]))
    if len(x) <= 2 * (edge + top):
        return []
    jumps = x[edge:] - x[:-edge]
    at = np.flatnonzero(np.abs(jumps) > HEIGHT_MV[0])
    # Two samples of each side rule out nearly every QRS complex, at a fraction of the cost.
    for near, far in ((0, 1 - base), (edge, edge + base - 1)):
        at = at[np.abs(x[at + near] - x.take(at + far, mode="clip")) < FLAT * np.abs(jumps[at])]
    size = np.abs(jumps[at])

    def is_level(first: np.ndarray, count: int) -> np.ndarray:
        return np.ptp(x.take(first[:, None] + np.arange(count), mode="clip"), axis=1) < FLAT * size

    # A QRS complex has many such jumps, and none of them between two level stretches.
    is_step = (size < HEIGHT_MV[1]) & is_level(at - base + 1, base) & is_level(at + edge, base)
    at = at[is_step]
    steps = at[np.diff(at, prepend=-2 * edge) > edge].tolist()
    found = []
    for rise, fall in zip([None, *steps], [*steps, None]) if steps else ():
        first, last = (0 if rise is None else rise + edge), (len(x) if fall is None else fall + 1)
        heights = [sign * jumps[step] for sign, step in ((1, rise), (-1, fall)) if step is not None]
        is_open = len(heights) == 1
        if (
            top <= last - first + edge <= TOP_S[1] * fs
            and np.ptp(heights) < 2 * FLAT * abs(heights[0])
            and np.ptp(x[first:last]) < (FLAT / 2 if is_open else 2 * FLAT) * abs(heights[0])
        ):
            found.append((max(first - edge, 0), min(last + edge, len(x))))
    return found
