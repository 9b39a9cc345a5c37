from typing import Annotated

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.features._peaks import PeakBand, harmonic_powers, ratio


@afx.method("features", "organisation_index")
class OrganisationIndex(PeakBand):
    """The share of the power that lies in the dominant frequency and its harmonics.

    It is the power within `width_hz` around each harmonic, over the power from half the dominant frequency to halfway
    past the last harmonic. A periodic wave gives 1, and white noise about `width_hz` over the dominant frequency.

    Column: `organisation_index`, from 0 to 1.
    """

    citation = afx.Citation("the organisation index", (references.EVERETT,), from_summary=True)
    uses_stages = ("spectrum",)
    is_quick = True

    harmonics: Annotated[afx.Count, afx.Search(1, 4)] = 3
    """The number of harmonics, with the dominant frequency as the first."""
    width_hz: Annotated[afx.Positive, afx.Search(0.5, 2.0)] = 1.0
    """The width of the band around each harmonic."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        return {"organisation_index": self.of(analysis.spectrum)}

    def of(self, spectrum: afx.Spectrum) -> float:
        hz = self.dominant_hz(spectrum)
        centres = hz * np.arange(1, self.harmonics + 1)
        near, whole = (harmonic_powers(spectrum, centres, width).sum() for width in (min(self.width_hz, hz), hz))
        return ratio(near, whole)
