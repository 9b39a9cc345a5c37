"""QRS complexes cut out, with no template."""

from typing import Annotated

import numpy as np

import afx
from afx_plugins import _references as references


@afx.method("canceller", "bridge")
class Bridge:
    """Replace each QRS complex by a straight line. The T waves stay, and the f-waves under the QRS are lost.

    It follows a summary of Hayn's entry to the Challenge 2004, which gives no width.
    """

    citation = afx.Citation("a straight line across each QRS complex", (references.HAYN,), from_summary=True)

    width_s: Annotated[afx.Positive, afx.Search(0.1, 0.25)] = 0.16
    """The time that is bridged around each beat."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        x, half = ecg.lead(lead), round(self.width_s * ecg.fs / 2)
        kept = np.ones(len(x), bool)
        kept[(beats.samples[:, None] + np.arange(-half, half + 1)).clip(0, len(x) - 1)] = False
        if not kept.any():
            raise afx.Declined("The beats leave no time between them. Lower canceller.width_s.")
        return afx.Atrial(np.interp(np.arange(len(x)), np.flatnonzero(kept), x[kept]), ecg.fs)
