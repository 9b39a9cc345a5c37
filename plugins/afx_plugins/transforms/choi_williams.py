from typing import Annotated

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.transforms._quadratic import QuadraticTransform


@afx.method("transform", "choi_williams")
class ChoiWilliams(QuadraticTransform):
    """The Choi-Williams distribution: Wigner-Ville with an exponential kernel that damps cross terms.

    With z the analytic signal, `R[n, m] = h[m] sum_u k_m[u] z[n + u + m] conj(z[n + u - m])`, where k_m[u] is
    proportional to `g[u] exp(-sigma u^2 / (16 m^2))` and sums to 1, and `R[n, 0] = |z[n]|^2`. The distribution is
    `sum_m R[n, m] exp(-4 pi i f m / fs)`. It is real and can be negative, and its mean from 0 Hz to the Nyquist
    frequency is |z[n]|^2. Some texts write 4 for the 16: their sigma is a quarter of this one. The signal is zero
    beyond its ends.

    Interpretation: Mora et al. resample to 50 Hz and use "consecutive windows of about 2s", which is `segment_s=2`
    here. They give no sigma and no lag or time window. The analytic signal is taken before the segments are cut.
    """

    citation = afx.Citation("the Choi-Williams distribution", (references.CHOI,))

    sigma: Annotated[afx.Positive, afx.Search(0.1, 10.0, log=True)] = 1.0
    """A small sigma damps cross terms more; a large one tends to the pseudo Wigner-Ville distribution."""

    def smoothing(self, lags: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return np.vstack([offsets == 0, np.exp(-self.sigma * (offsets / (4 * lags[1:, None])) ** 2)])
