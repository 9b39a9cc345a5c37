"""How the f-waves change in the last moments of a recording."""

from typing import Annotated, ClassVar

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.features._frames import FWaves, all_leads

BAND_HZ = (3.0, 9.0)
SHARPNESS = 4


@afx.method("features", "ending")
class Ending:
    """Whether the f-waves slow and fade at the end of the recording, as they do just before AF stops.

    Each lead is cancelled, and scaled to its usual power in 3-9 Hz. The leads' spectra of a window are added, and its
    frequency is their mean under the weight `S^4`. The last window is compared with the median of those before it.

    Interpretation: in the Challenge 2004, Petrutiu compared the last second with the one before, in one lead. A longer
    reference and all leads make that less noisy; `reference_s=1` is nearer to her rule.

    Columns: `ending_slowing_hz` and `ending_fading_db`, both positive for an ending that is slower and weaker.
    """

    citation = afx.Citation("the slowing of the f-waves at the end", (references.PETRUTIU,), from_summary=True)

    joins_leads: ClassVar[bool] = True
    titles: ClassVar[dict[str, str]] = {
        "ending_slowing_hz": "Slowing at the end (Hz)",
        "ending_fading_db": "Fading at the end (dB)",
    }
    uses_stages = ("atrial",)

    last_s: Annotated[afx.Positive, afx.Search(0.75, 3.0)] = 1.0
    """The length of the last window, and of the others."""
    reference_s: Annotated[afx.Positive, afx.Search(1.0, 30.0, log=True)] = 10.0
    """The time before it that it is compared with."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        leads = [FWaves.of(atrial, analysis.beats) for atrial in all_leads(analysis)]
        fs, length = leads[0].fs, len(leads[0].signal)
        size = round(self.last_s * fs)
        earlier = np.arange(
            2 * size, min(length, size + max(size, round(self.reference_s * fs))) + 1, max(1, size // 4)
        )
        if not len(earlier):
            raise afx.Declined(f"It needs {2 * self.last_s:g} s. Give a longer recording, or lower last_s.")
        places = length - np.r_[size, earlier][:, None] + np.arange(size)
        freqs = np.arange(BAND_HZ[0], BAND_HZ[1], 0.1)
        taper = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 0.5  # nearly flat, so that the very end counts
        waves = taper[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(size), freqs) / fs)
        power, seen = np.zeros((len(places), len(freqs))), np.zeros(len(places))
        for lead in leads:
            share = lead.valid[places].mean(1)
            own = np.abs((lead.signal * lead.valid)[places] @ waves) ** 2 * freqs
            if (usual := np.median(own[1:].sum(1))) > 0:
                power, seen = power + own / usual, seen + share
        known = seen > seen.max() / 3
        if not known[0] or not known[1:].any():
            return {"ending_slowing_hz": np.nan, "ending_fading_db": np.nan}
        weight = power[known] ** SHARPNESS
        hz, level_db = weight @ freqs / weight.sum(1), 10 * np.log10(power[known].sum(1) / seen[known])
        return {
            "ending_slowing_hz": np.median(hz[1:]) - hz[0],
            "ending_fading_db": np.median(level_db[1:]) - level_db[0],
        }
