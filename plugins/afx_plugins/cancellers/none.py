"""The control: no cancellation."""

import afx


@afx.method("canceller", "none")
class NoCancellation:
    """Leave the lead as it is: a control, or for a signal that is already atrial."""

    citation = afx.Citation("no method (it was left in)")

    def __call__(self, ecg: afx.Recording, beats: afx.Beats, lead: str) -> afx.Atrial:
        return afx.Atrial(ecg.lead(lead).copy(), ecg.fs)
