from typing import Annotated

import numpy as np

import afx
from afx_plugins.cancellers.templates import Ectopic, mean_beat, subtract


@afx.method("canceller", "pca")
class Pca:
    """Subtract the first principal components of the beats."""

    components: Annotated[afx.Count, afx.Search(1, 4)] = 1
    """How many components are ventricular."""
    ectopic: Ectopic = "own_template"
    """What to do with beats of another shape."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return subtract(ecg, beats, lead, self._fit, self.ectopic)

    def _fit(self, beats: np.ndarray, own: np.ndarray) -> np.ndarray:
        filled = np.where(own, beats[0], mean_beat(beats[0], own))
        basis = np.linalg.svd(filled, full_matrices=False)[2][: self.components]
        return filled @ basis.T @ basis
