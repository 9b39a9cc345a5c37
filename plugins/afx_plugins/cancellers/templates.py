"""What the template cancellers share: pieces of a recording, beat windows, classes and joins."""

from collections.abc import Callable
from itertools import pairwise
from typing import Literal

import numpy as np

import afx
from afx_plugins.cancellers.alignment import advance, cut, rows, sort_and_align, summit

BEFORE_S = 0.11
AFTER_S = 0.5
JOIN_S = 0.02
PIECE_S = 120.0
MIN_BEATS = 3

Ectopic = Literal["own_template", "zero", "ignore"]
Fiducial = Literal["correlation", "downslope"]
Fit = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From one class's beats (leads x beats x width, the named lead first) and which of their samples are their own
(beats x width), the ventricular part of the named lead (beats x width, or one row for all)."""


def piecewise(
    ecg: afx.Recording,
    beats: afx.Beats,
    cancel: Callable[[slice, np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> afx.Atrial:
    """Cancel a long recording in equal pieces, so that templates follow the QRS and memory stays bounded."""
    length, marks = len(ecg.signal), beats.samples
    if len(marks) < MIN_BEATS:
        raise afx.Declined(f"Found {len(marks)} beats, and a template needs {MIN_BEATS}. Give a longer recording.")
    count = int(np.ceil(ecg.duration_s / PIECE_S - 0.05)) or 1
    signal, masked = np.zeros(length), np.ones(length, bool)
    margin = round(2 * ecg.fs)
    for start, stop in pairwise(np.linspace(0, length, count + 1).astype(int)):
        span = slice(max(0, start - margin), min(length, stop + margin))
        inside = marks[slice(*np.searchsorted(marks, [span.start, span.stop]))] - span.start
        if len(inside) >= MIN_BEATS:
            piece, unusable = cancel(span, inside)
            own = slice(start - span.start, stop - span.start)
            signal[start:stop], masked[start:stop] = piece[own], unusable[own]
    return afx.Atrial(signal, ecg.fs, masked)


def subtract(
    ecg: afx.Recording,
    beats: afx.Beats,
    lead: str,
    fit: Fit,
    ectopic: Ectopic = "own_template",
    fiducial: Fiducial = "correlation",
    others: tuple[int, ...] = (),
) -> afx.Atrial:
    fs = ecg.fs
    before, width = round(BEFORE_S * fs), round((BEFORE_S + AFTER_S) * fs)

    def cancel(span: slice, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = np.ascontiguousarray(ecg.signal[span, [ecg.column(lead), *others]].T)
        length = x.shape[1]
        positions, classes = sort_and_align(x, fs, marks)
        if ectopic == "ignore":
            classes[:] = 0
        elif ectopic == "zero":
            classes[classes > 0] = -1
        if fiducial == "downslope":
            reach = round(0.06 * fs)
            positions = marks - reach + summit(-np.diff(rows(x[0], marks - reach, 2 * reach + 1)))
        starts = np.ceil(positions).astype(int) - before
        index = starts[:, None] + np.arange(width)
        ends = np.append(starts[1:] - round(JOIN_S * fs), length).clip(max=length)
        own = (index >= 0) & (index < ends[:, None])
        ventricular, known, masked = np.zeros(length), np.zeros(length, bool), np.zeros(length, bool)
        for label in np.unique(classes):
            members = np.flatnonzero(classes == label)
            at = index[members][own[members]]
            if label < 0 or len(members) < MIN_BEATS:
                masked[at] = True
                continue
            model = fit(cut(x, positions[members] - before, width), own[members])
            model = advance(np.broadcast_to(model, (len(members), width)), -positions[members] % 1)
            ventricular[at], known[at] = model[own[members]], True
        if known.any():
            ventricular[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), ventricular[known])
        return x[0] - ventricular, masked

    return piecewise(ecg, beats, cancel)


def mean_beat(beats: np.ndarray, own: np.ndarray) -> np.ndarray:
    return (beats * own).sum(-2) / own.sum(0).clip(1)
