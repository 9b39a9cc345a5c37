import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.transforms._quadratic import QuadraticTransform


@afx.method("transform", "wigner_ville")
class WignerVille(QuadraticTransform):
    """The smoothed pseudo Wigner-Ville distribution, or with `smoothing_s=0` the pseudo one.

    With z the analytic signal, it is `sum_m h[m] sum_u g[u] z[n + u + m] conj(z[n + u - m]) exp(-4 pi i f m / fs)`,
    where g sums to 1. It is real and can be negative. Without smoothing, two components leave a cross term halfway
    between them that can be higher than either. The signal is zero beyond its ends.
    """

    citation = afx.Citation("the smoothed pseudo Wigner-Ville distribution", (references.COHEN,))

    def smoothing(self, lags: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return np.ones((len(lags), len(offsets)))
