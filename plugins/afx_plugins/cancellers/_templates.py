"""What the template cancellers share: a window for each beat, a model for each class, and joins without steps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

import afx
from afx_plugins.cancellers._heartbeats import MIN_BEATS, RARE, Heartbeats, find_heartbeats
from afx_plugins.cancellers._pieces import Piece, piecewise
from afx_plugins.cancellers._windows import Windows, rows, summit

BEFORE_S = 0.12
AFTER_S = 0.5
JOIN_S = 0.02
QRS_HALF_S = 0.06

Ectopic = Literal["own_template", "zero", "ignore"]
Fiducial = Literal["correlation", "downslope"]


@dataclass(frozen=True, eq=False)
class Stack:
    """The beats of one class, lined up."""

    beats: np.ndarray
    """Leads x beats x width. Samples that are not a beat's own hold the mean."""
    own: np.ndarray
    """Beats x width, false outside the recording and from the start of the next beat on."""
    mean: np.ndarray
    """Leads x 1 x width."""
    windows: Windows
    qrs: slice


Fit = Callable[[Stack], np.ndarray]
"""The ventricular part of a stack, as leads x (beats or 1) x width."""


def subtract(
    ecg: afx.Recording, beats: afx.Beats, lead: str, fit: Fit, ectopic: Ectopic, fiducial: Fiducial = "correlation"
) -> afx.Atrial:
    """Cancel one lead with a model of its beats."""

    def cancel(piece: Piece) -> tuple[np.ndarray, np.ndarray]:
        layout = Layout(piece, ectopic, fiducial)
        return layout.residual(fit)[0], layout.masked

    return piecewise(ecg, beats, lead, cancel, max_leads=1)


class Layout:
    """Which samples of a piece belong to which beat."""

    def __init__(self, piece: Piece, ectopic: Ectopic, fiducial: Fiducial = "correlation") -> None:
        self._x, fs, length = piece.x, piece.fs, piece.x.shape[1]
        found = find_heartbeats(piece.x, fs, piece.marks)
        self.positions = found.positions if fiducial == "correlation" else _downslopes(piece, found.positions)
        classes = {
            "own_template": found.classes,
            "zero": np.where(found.classes == 0, 0, RARE),
            "ignore": np.zeros_like(found.classes),
        }[ectopic]

        before, width, half = round(BEFORE_S * fs), round((BEFORE_S + AFTER_S) * fs), round(QRS_HALF_S * fs)
        index = np.floor(self.positions - before).astype(int)[:, None] + np.arange(1, width + 1)
        ends = np.append(index[1:, 0] - round(JOIN_S * fs), length).clip(max=length)
        own = (index >= 0) & (index < ends[:, None])
        if piece.blind.any():
            own &= ~piece.blind[index.clip(0, length - 1)]
        self.masked = np.full(length, classes.max() == RARE)
        self.masked[index[classes == RARE][own[classes == RARE]]] = True

        self._stacks = []
        for members in Heartbeats(self.positions, classes).members():
            # Where few beats reach, a template would be their own f-waves.
            mine = own[members]
            mine &= mine.sum(0) >= max(MIN_BEATS - 1, len(members) / 4)
            windows = Windows(self.positions[members] - before, width)
            beats = windows.cut(piece.x)
            mean = np.einsum("lbw,bw->lw", beats, mine)[:, None] / mine.sum(0).clip(1)
            _hold_ends(mean, mine)
            stack = Stack(np.where(mine, beats, mean), mine, mean, windows, slice(before - half, before + half + 1))
            self._stacks.append((stack, index[members][mine]))

    def residual(self, fit: Fit) -> np.ndarray:
        """Leads x samples, less the fitted beats and a straight line from each of them to the next."""
        ventricular, known = np.zeros_like(self._x), np.zeros(self._x.shape[1], bool)
        for stack, samples in self._stacks:
            model = fit(stack)
            _hold_ends(model, stack.own)
            for lead, beats in zip(ventricular, stack.windows.on_samples(model)):
                lead[samples] = beats[stack.own]
            known[samples] = True
        if known.any():
            between, changes = np.flatnonzero(~known), np.flatnonzero(known[1:] != known[:-1])
            rims = np.unique(changes + known[changes + 1])
            for lead in ventricular if len(between) else ():
                lead[between] = np.interp(between, rims, lead[rims])
        return self._x - ventricular


def _hold_ends(model: np.ndarray, own: np.ndarray) -> None:
    """Continue a model beyond the columns that any beat owns, so that interpolation does not ring there."""
    if own.any():
        first, last = np.flatnonzero(own.any(0))[[0, -1]]
        model[..., :first], model[..., last:] = model[..., [first]], model[..., [last]]


def _downslopes(piece: Piece, positions: np.ndarray) -> np.ndarray:
    """The steepest negative slope of each QRS. One that an end of the piece cuts takes the usual offset."""
    half = round(QRS_HALF_S * piece.fs)
    starts = positions.round().astype(int) - half
    steepest = starts + 0.5 + summit(-np.diff(rows(piece.x[0], starts, 2 * half + 1)))
    whole = (starts >= 0) & (starts + 2 * half < piece.x.shape[1])
    return np.where(whole, steepest, positions + np.median(steepest - positions))
