"""A template for each beat, from the beats most like it."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

import afx
from afx_plugins import _references as references
from afx_plugins.cancellers._templates import Ectopic, Stack, subtract

LARGEST_TEMPLATE = 5  # times the largest deflection of its beat


@afx.method("canceller", "adaptive_svd")
class AdaptiveSvd:
    """Subtract the first singular vector of the beats most like this one, scaled to it.

    Windows and joins are those of `average`. It follows a summary of Alcaraz and Rieta (2008).

    Interpretation: likeness is the correlation of the slopes within the QRS, since over the whole window it would
    pick beats whose f-waves are in phase. A beat is one of its own neighbours, and the scale is the ratio of
    the QRS's peak-to-peak heights.
    """

    citation = afx.Citation("adaptive singular value cancellation", (references.ALCARAZ_2008,), from_summary=True)

    neighbours: Annotated[int, Ge(3), afx.Search(5, 60)] = 24
    """How many beats make each template."""
    ectopic: Ectopic = "own_template"
    """Beats of another shape get their `own_template` (masked if under three), are masked (`zero`), or share the
    usual one (`ignore`)."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return subtract(ecg, beats, lead, self._templates, self.ectopic)

    def _templates(self, stack: Stack) -> np.ndarray:
        beats = stack.beats[0]
        slopes = np.diff(beats[:, stack.qrs])
        likeness = slopes @ slopes.T / (np.linalg.norm(slopes, axis=1) + 1e-20)
        nearest = np.argsort(-likeness, kind="stable")[:, : self.neighbours]
        first = np.linalg.eigh((beats @ beats.T)[nearest[:, :, None], nearest[:, None]])[1][..., -1]
        weights = np.zeros_like(likeness)
        np.put_along_axis(weights, nearest, first * np.sign(first.sum(1, keepdims=True)), 1)
        templates = weights @ beats
        heights, template_heights = (np.ptp(x[:, stack.qrs], axis=1, keepdims=True) for x in (beats, templates))
        # A template with next to no QRS would be blown up without end.
        peaks, template_peaks = (np.abs(x).max(axis=1, keepdims=True) for x in (beats, templates))
        scales = np.minimum(heights / (template_heights + 1e-20), LARGEST_TEMPLATE * peaks / (template_peaks + 1e-20))
        return (templates * scales)[None]
