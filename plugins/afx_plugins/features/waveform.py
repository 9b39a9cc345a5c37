from fractions import Fraction
from typing import Annotated, Literal

import numpy as np
import scipy

import afx


@afx.method("features", "waveform")
class Waveform:
    """The signal itself, as an array for a classifier such as `rocket` or `cnn`.

    It is the first `length_s` of the filtered ECG or of the f-waves, in mV, resampled. A shorter recording is filled
    up with its mirror image, so that its length does not show. Masked f-waves are zero.

    Array: `waveform`, of leads x samples.
    """

    citation = afx.Citation("the waveform over {length_s:g} s at {rate_hz:g} Hz")
    joins_leads = True

    signal: Annotated[Literal["ecg", "fwaves"], afx.Search(choices=("ecg", "fwaves"))] = "ecg"
    """Which one."""
    leads: tuple[str, ...] = ()
    """The leads, in this order, or `all`; empty for the one that is measured."""
    rate_hz: afx.Positive = 100.0
    """The rate of the array."""
    length_s: afx.Positive = 10.0
    """Its length. A recording of under half of this is skipped."""

    @property
    def uses_stages(self) -> tuple[str, ...]:
        if self.signal == "fwaves":
            return ("atrial",)
        return ("ecg",) if self.leads else ("lead",)

    def __call__(self, analysis: afx.Analysis) -> dict[str, np.ndarray]:
        ecg, rows = analysis.ecg, []
        require_length(ecg, self.length_s)
        for name in ecg.leads if self.leads == ("all",) else self.leads or [analysis.lead]:
            if name.lower() not in map(str.lower, ecg.leads):
                raise afx.Declined(
                    f"It has no lead {name}, but {', '.join(ecg.leads)}. Change features.waveform.leads."
                )
            atrial = analysis.atrial_of(name) if self.signal == "fwaves" else None
            x, fs = (np.where(atrial.masked, 0, atrial.signal), atrial.fs) if atrial else (ecg.lead(name), ecg.fs)
            ratio = Fraction(self.rate_hz / fs).limit_denominator(2000)
            x = scipy.signal.resample_poly(
                x[: round((self.length_s + 1) * fs)], *ratio.as_integer_ratio(), padtype="edge"
            )
            length = round(self.length_s * self.rate_hz)
            rows.append(np.pad(x, (0, max(0, length - len(x))), "symmetric")[:length])
        return {"waveform": np.array(rows)}


def require_length(ecg: afx.Recording, length_s: float) -> None:
    if ecg.duration_s < length_s / 2:
        raise afx.Declined(f"It lasts {ecg.duration_s:g} s, under half of its `length_s`. Lower that.")
