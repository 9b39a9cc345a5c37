from typing import Annotated

import numpy as np

import afx
from afx_plugins.features._peaks import PeakBand, harmonic_powers, ratio


@afx.method("features", "organisation_index")
class OrganisationIndex(PeakBand):
    """The share of the power that lies in the dominant frequency and its harmonics.

    It is the power within `width_hz` around each harmonic, over the power from half the dominant frequency to halfway
    past the last harmonic. A periodic wave gives 1, and white noise about `width_hz` over the dominant frequency.

    Column: `organisation_index`, from 0 to 1.
    """

    harmonics: Annotated[afx.Count, afx.Search(1, 4)] = 3
    """The number of harmonics, with the dominant frequency as the first."""
    width_hz: Annotated[afx.Positive, afx.Search(0.5, 2.0)] = 1.0
    """The width of the band around each harmonic."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        hz = self.dominant_hz(analysis.spectrum)
        centres = hz * np.arange(1, self.harmonics + 1)
        near, whole = (
            harmonic_powers(analysis.spectrum, centres, width).sum() for width in (min(self.width_hz, hz), hz)
        )
        return {"organisation_index": ratio(near, whole)}
