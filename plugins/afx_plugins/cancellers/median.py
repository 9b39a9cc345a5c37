import numpy as np

import afx
from afx_plugins.cancellers.templates import Ectopic, Fiducial, subtract


@afx.method("canceller", "median")
class Median:
    """Median beat subtraction."""

    ectopic: Ectopic = "own_template"
    """What to do with beats of another shape."""
    fiducial: Fiducial = "correlation"
    """How beats are lined up."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return subtract(ecg, beats, lead, self._fit, self.ectopic, self.fiducial)

    def _fit(self, beats: np.ndarray, own: np.ndarray) -> np.ndarray:
        return np.ma.median(np.ma.array(beats[0], mask=~own), axis=0).filled(0)
