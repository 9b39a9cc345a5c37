"""Cancellation that follows the heart's axis from beat to beat."""

from typing import Annotated

import numpy as np
import scipy
from annotated_types import Ge

import afx
from afx_plugins import _references as references
from afx_plugins.cancellers._pieces import Piece, piecewise
from afx_plugins.cancellers._templates import QRS_HALF_S, Ectopic, Layout, Stack
from afx_plugins.cancellers._windows import covered, rows

CYCLE_S = (0.1, 0.27)
ROUNDS = 6


@afx.method("canceller", "spatiotemporal")
class Spatiotemporal:
    """Subtract the mean beat of several leads, scaled and rotated to fit each beat.

    With Y a beat (samples x leads), X the mean beat and A a first guess at the f-waves, it minimises |Y - A - X D Q|
    over diagonal gains D and a rotation Q, in turns, and subtracts X D Q. It needs two leads or more, and follows a
    summary of Stridh and Sörnmo (2001).

    Interpretation: A is what `average` leaves, with each QRS bridged by the f-waves a whole number of cycles before
    and after it; that also serves rhythms too fast for a TQ interval. The shift is that of the beat alignment. The
    other leads are those that add most to the named one.
    """

    citation = afx.Citation("spatiotemporal cancellation", (references.STRIDH,), from_summary=True)

    max_leads: Annotated[int, Ge(2), afx.Search(2, 8)] = 3
    """The most leads to use, the named one included."""
    ectopic: Ectopic = "own_template"
    """Beats of another shape get their `own_template` (masked if under three), are masked (`zero`), or share the
    usual one (`ignore`)."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return piecewise(ecg, beats, lead, self._cancel, self.max_leads, min_leads=2)

    def _cancel(self, piece: Piece) -> tuple[np.ndarray, np.ndarray]:
        layout = Layout(piece, self.ectopic)
        guess = _bridge(layout.residual(lambda stack: stack.mean), layout, piece.fs)
        return layout.residual(lambda stack: _fit(stack, guess))[0], layout.masked


def _bridge(residual: np.ndarray, layout: Layout, fs: float) -> np.ndarray:
    length, half = residual.shape[1], round(QRS_HALF_S * fs)
    clear = residual * ~(covered(layout.positions, (-QRS_HALF_S, QRS_HALF_S), fs, length) | layout.masked)
    # The difference over half a cycle keeps the f-waves and drops slow waves, which would hide their period.
    step, shortest, longest = (round(seconds * fs) for seconds in (0.08, *CYCLE_S))
    waves = clear[0, step:] - clear[0, :-step]
    cycle = shortest + scipy.signal.correlate(waves, waves[:-longest], "valid")[shortest:].argmax()
    reach = cycle * (2 * half // cycle + 1)
    starts, blend = layout.positions.round().astype(int) - half, np.linspace(0, 1, 2 * half + 1)
    earlier, later = (rows(clear, starts + shift, len(blend), "zero") for shift in (-reach, reach))
    index = starts[:, None] + np.arange(len(blend))
    inside = (index >= 0) & (index < length)
    clear[:, index[inside]] = (earlier + blend * (later - earlier))[:, inside]
    return clear


def _fit(stack: Stack, guess: np.ndarray) -> np.ndarray:
    mean = stack.mean[:, 0]
    target = (stack.beats - stack.windows.cut(guess)) * stack.own
    cross = mean @ target.transpose(1, 2, 0)
    energy = stack.own @ (mean**2).T + 1e-20
    gains = np.ones_like(energy)
    for _ in range(ROUNDS):
        left, _, right = np.linalg.svd(gains[..., None] * cross)
        rotation = left @ right
        gains = (cross * rotation).sum(2) / energy
    return np.einsum("bij,iw->jbw", gains[..., None] * rotation, mean)
