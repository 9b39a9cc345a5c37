import numpy as np

import afx
from afx_plugins.cancellers.templates import Ectopic, Fiducial, mean_beat, subtract


@afx.method("canceller", "average")
class Average:
    """Average beat subtraction."""

    ectopic: Ectopic = "own_template"
    """What to do with beats of another shape."""
    fiducial: Fiducial = "correlation"
    """How beats are lined up."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return subtract(ecg, beats, lead, self._fit, self.ectopic, self.fiducial)

    def _fit(self, beats: np.ndarray, own: np.ndarray) -> np.ndarray:
        return mean_beat(beats[0], own)
