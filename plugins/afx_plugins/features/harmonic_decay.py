from typing import Annotated

import numpy as np
from annotated_types import Ge

import afx
from afx_plugins import _references as references
from afx_plugins.features._peaks import PeakBand, harmonic_powers


@afx.method("features", "harmonic_decay")
class HarmonicDecay(PeakBand):
    """How fast the harmonics of the dominant frequency fall off: high for a sinusoid, low for a sawtooth.

    It is gamma in `a_k = a exp(-gamma k)`, fitted to ln a_k by least squares. The amplitude a_k is the root of the
    power within k times `width_hz` around harmonic k, since a wandering frequency spreads it k times as far. Noise
    under the harmonics lowers the decay, and a low-pass filter that reaches them raises it.

    Column: `harmonic_decay`.
    """

    citation = afx.Citation("the decay of the harmonics", (references.BOLLMANN,))
    uses_stages = ("spectrum",)
    is_quick = True

    harmonics: Annotated[int, Ge(2), afx.Search(2, 4)] = 3
    """The number of harmonics, with the dominant frequency as the first."""
    width_hz: Annotated[afx.Positive, afx.Search(0.5, 1.5)] = 1.0
    """The width of the band around the dominant frequency."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        orders = np.arange(1, self.harmonics + 1)
        hz = self.dominant_hz(analysis.spectrum)
        powers = harmonic_powers(analysis.spectrum, hz * orders, min(self.width_hz, hz) * orders)
        return {"harmonic_decay": -np.polyfit(orders, np.log(powers) / 2, 1)[0] if (powers > 0).all() else np.nan}
