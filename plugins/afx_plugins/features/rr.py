"""Ventricular rate and irregularity."""

import numpy as np

import afx


@afx.method("features", "rr")
class RR:
    """Mean and irregularity of the RR intervals."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        rr = analysis.beats.rr_s
        if len(rr) < 2:
            raise afx.Declined("Fewer than three beats were found. Check the signal, or give a longer recording.")
        return {"mean_rr_s": rr.mean(), "sdnn_s": np.std(rr, ddof=1)}
