"""Cancellation by the principal components of the beats."""

from typing import Annotated

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.cancellers._templates import Ectopic, Stack, subtract


@afx.method("canceller", "pca")
class Pca:
    """Subtract from each beat its projection on the first principal components of all beats.

    The components come from the SVD of the aligned beats, not centred, with the windows and joins of `average`. It
    follows a summary of Castells et al. (2005). Each further component takes more of the f-waves.

    Interpretation: where the next beat cuts a window short, the mean beat fills it. A class of M beats gives at most
    M / 2 components, since M would reproduce its f-waves too.
    """

    citation = afx.Citation("principal component analysis of the beats", (references.CASTELLS,), from_summary=True)

    components: Annotated[afx.Count, afx.Search(1, 4)] = 1
    """How many components count as ventricular."""
    ectopic: Ectopic = "own_template"
    """Beats of another shape get their `own_template` (masked if under three), are masked (`zero`), or share the
    usual one (`ignore`)."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return subtract(ecg, beats, lead, self._project, self.ectopic)

    def _project(self, stack: Stack) -> np.ndarray:
        beats = stack.beats[0]
        count = max(1, min(self.components, len(beats) // 2))
        components = np.linalg.svd(beats, full_matrices=False)[2][:count]
        return (beats @ components.T @ components)[None]
