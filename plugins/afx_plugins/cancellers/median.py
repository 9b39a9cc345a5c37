"""Median beat subtraction."""

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.cancellers._templates import Ectopic, Fiducial, Stack, subtract


@afx.method("canceller", "median")
class Median:
    """Subtract the median beat, with the windows and joins of `average`.

    With `fiducial=downslope` and `ectopic=zero` this is the canceller of Xi et al.

    Interpretation: the paper zeroes ectopic and aberrant beats by hand. Here they are the beats whose QRS is unlike
    the commonest one, and features leave their time out.
    """

    citation = afx.Citation("median beat subtraction", (references.XI,))

    ectopic: Ectopic = "own_template"
    """Beats of another shape get their `own_template` (masked if under three), are masked (`zero`), or share the
    usual one (`ignore`)."""
    fiducial: Fiducial = "correlation"
    """Line beats up by `correlation`, or at their steepest `downslope`."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return subtract(ecg, beats, lead, _median_beat, self.ectopic, self.fiducial)


def _median_beat(stack: Stack) -> np.ndarray:
    return np.ma.median(np.ma.array(stack.beats[0], mask=~stack.own), axis=0).filled(0)[None, None]
