"""A recording in pieces, so that templates follow the QRS and working memory stays bounded."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

import afx
from afx_plugins.cancellers._heartbeats import MIN_BEATS, QRS_HALF_S, T_END_S
from afx_plugins.cancellers._leads import helpful_leads, steadiest_lead
from afx_plugins.cancellers._windows import ramp

PIECE_S = 245.0
MARGIN_S = 2.0
FADE_S = 0.1
ROUNDING_MV = 0.003


@dataclass(frozen=True, eq=False)
class Piece:
    x: np.ndarray
    """Leads x samples. The named lead is the first; the others have no gaps and are linearly independent."""
    fs: float
    marks: np.ndarray
    blind: np.ndarray
    """True where the named lead is missing, or beats could not be seen, and as far as such beats may reach."""


def piecewise(
    ecg: afx.Recording,
    beats: afx.Beats,
    lead: str,
    cancel: Callable[[Piece], tuple[np.ndarray, np.ndarray]],
    max_leads: int,
    min_leads: int = 1,
    piece_s: float = PIECE_S,
) -> afx.Atrial:
    """Join the atrial signals and masks that `cancel` gives for equal, overlapping pieces.

    A piece with too few beats or leads is masked.
    """
    if len(beats) < MIN_BEATS:
        raise afx.Declined(f"Found {len(beats)} beats, and cancelling needs {MIN_BEATS}. Give a longer recording.")
    length, margin = len(ecg.signal), round(MARGIN_S * ecg.fs)
    signal, masked = np.zeros(length), np.ones(length, bool)
    fade = ramp(np.arange(round(FADE_S * ecg.fs)), 0, FADE_S * ecg.fs)
    problem = f"Lead {lead} has no {MIN_BEATS} beats that look alike. Check the lead and the beat detection."
    for start, stop in pairwise(np.linspace(0, length, int(np.ceil(ecg.duration_s / piece_s)) + 1).astype(int)):
        first = max(0, start - margin)
        piece = _piece(ecg, beats, ecg.column(lead), slice(first, min(length, stop + margin)), min_leads, max_leads)
        if len(piece.marks) < MIN_BEATS or not np.ptp(piece.x[0]):
            continue
        if len(piece.x) < min_leads:
            problem = (
                f"It needs {min_leads} independent leads without gaps or heavy noise, and found {len(piece.x)}. "
                "Use canceller=bayes, which works on any number."
            )
            continue
        atrial, unusable = cancel(piece)
        if start and not masked[start - 1]:
            join = slice(start - len(fade), start)
            signal[join] += fade * (atrial[join.start - first : start - first] - signal[join])
        signal[start:stop] = atrial[start - first : stop - first]
        masked[start:stop] = (unusable | piece.blind)[start - first : stop - first]
    if masked.all():
        raise afx.Declined(problem)
    return afx.Atrial(signal, ecg.fs, masked)


def joint_piece(ecg: afx.Recording, beats: afx.Beats, max_leads: int) -> tuple[Piece, list[str], np.ndarray]:
    """The whole recording around its steadiest lead; the leads that are sums of the piece's; and their weights."""
    whole = [
        c for c in range(len(ecg.leads)) if np.ptp(ecg.signal[:, c]) and (ecg.gaps is None or not ecg.gaps[:, c].any())
    ]
    if not whole:
        return Piece(np.empty((0, 0)), ecg.fs, beats.samples, np.empty(0)), [], np.empty((0, 0))
    x = ecg.signal.T[whole]
    piece = _piece(ecg, beats, whole[steadiest_lead(x, ecg.fs)], slice(0, len(ecg.signal)), 1, max_leads)
    own, every = (leads - leads.mean(1, keepdims=True) for leads in (piece.x, x))
    mix = np.linalg.solve(own @ own.T, own @ every.T).T
    # What a derived lead has beside its sum is rounding.
    fits = (every - mix @ own).std(1) < np.minimum(ROUNDING_MV, 0.1 * every.std(1))
    return piece, [ecg.leads[column] for column, fit in zip(whole, fits) if fit], mix[fits]


def _piece(ecg: afx.Recording, beats: afx.Beats, column: int, span: slice, min_leads: int, max_leads: int) -> Piece:
    blind = np.zeros(span.stop - span.start, bool) if ecg.gaps is None else ecg.gaps[span, column].copy()
    for start, stop in (beats.blind - span.start).clip(0):
        blind[start:stop] = True
    marks = beats.samples[slice(*np.searchsorted(beats.samples, [span.start, span.stop]))] - span.start
    others = [c for c in range(len(ecg.leads)) if c != column and max_leads > 1]
    if ecg.gaps is not None:
        others = [c for c in others if not ecg.gaps[span, c][~blind].any()]
    x = ecg.signal[span].T[[column, *others]]
    if others:
        x = x[helpful_leads(x, ecg.fs, min_leads, max_leads)]
    for start, stop in np.flatnonzero(np.diff(blind, prepend=False, append=False)).reshape(-1, 2):
        if stop - start > QRS_HALF_S * ecg.fs:
            # It may hide a QRS complex, whose T wave would follow it uncancelled.
            marks = marks[(marks < start) | (marks >= stop)]
            blind[max(0, start - round(QRS_HALF_S * ecg.fs)) : stop + round(T_END_S * ecg.fs)] = True
    return Piece(np.ascontiguousarray(x), ecg.fs, marks, blind)
