"""Reference annotations in place of a detector."""

import numpy as np

import afx


@afx.method("detector", "annotations")
class Annotations:
    """Take the beats from the recording's annotation file, such as a WFDB `.atr` or `.qrs`."""

    citation = afx.Citation("the recordings' own annotations")

    def __call__(self, ecg: afx.Recording) -> afx.Beats:
        if ecg.reference_beats is None:
            raise afx.Declined("This recording has no beat annotations. Use detector=adaptive.")
        samples = np.unique(np.round(ecg.reference_beats))
        return afx.Beats(samples[(samples >= 0) & (samples < len(ecg.signal))], ecg.fs)
