import numpy as np

import afx
from afx_plugins.cancellers.templates import mean_beat, subtract


@afx.method("canceller", "bayes")
class Bayes:
    """Subtract the expected ventricular activity."""

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return subtract(ecg, beats, lead, self._fit)

    def _fit(self, beats: np.ndarray, own: np.ndarray) -> np.ndarray:
        return mean_beat(beats[0], own)
