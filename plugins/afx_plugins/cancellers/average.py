"""Average beat subtraction."""

import afx
from afx_plugins import _references as references
from afx_plugins.cancellers._templates import Ectopic, Fiducial, subtract


@afx.method("canceller", "average")
class Average:
    """Subtract the mean beat.

    Beats are lined up to a fraction of a sample. The window runs from 0.12 s before the middle of the QRS to 0.5 s
    after it, or to the next window, and straight lines join the windows. A template serves about four minutes at most.
    From M beats it takes about 1/M of the f-waves' power with it.
    """

    citation = afx.Citation("average beat subtraction", (references.SLOCUM,))

    ectopic: Ectopic = "own_template"
    """Beats of another shape get their `own_template` (masked if under three), are masked (`zero`), or share the
    usual one (`ignore`)."""
    fiducial: Fiducial = "correlation"
    """Line beats up by `correlation`, or at their steepest `downslope`."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return subtract(ecg, beats, lead, lambda stack: stack.mean, self.ectopic, self.fiducial)
