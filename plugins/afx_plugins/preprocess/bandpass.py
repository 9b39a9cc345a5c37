"""Zero-phase band-pass filter."""

from typing import Annotated

import numpy as np
import scipy

import afx


@afx.method("preprocess", "bandpass")
class Bandpass:
    """Keep one band of frequencies, without shifting any wave in time.

    A second-order Butterworth high-pass and a fourth-order low-pass run forwards and backwards, so each edge
    passes half the amplitude. The ends are mirrored first, which keeps the transient small even where a recording
    starts on a QRS complex. An upper edge at or above the Nyquist frequency needs no filter, and gets none.
    """

    citation = afx.Citation("a zero-phase band-pass filter of {low_hz:g}-{high_hz:g} Hz")

    low_hz: Annotated[afx.NonNegative, afx.Search(0.3, 2.0)] = 0.5
    """The lower edge; 0 keeps everything below."""
    high_hz: Annotated[afx.Positive, afx.Search(20.0, 70.0)] = 40.0
    """The upper edge."""

    def __post_init__(self) -> None:
        if self.low_hz >= self.high_hz:
            raise afx.InputError(f"low_hz ({self.low_hz:g}) must be below high_hz ({self.high_hz:g}).")

    def __call__(self, ecg: afx.Recording) -> afx.Recording:
        if self.low_hz >= ecg.fs / 2:
            raise afx.Declined(f"A rate of {ecg.fs:g} Hz holds nothing above low_hz={self.low_hz:g}. Lower low_hz.")
        sections = []
        if self.low_hz:
            sections.append(scipy.signal.butter(2, self.low_hz, "highpass", fs=ecg.fs, output="sos"))
        if self.high_hz < ecg.fs / 2:
            sections.append(scipy.signal.butter(4, self.high_hz, "lowpass", fs=ecg.fs, output="sos"))
        if not sections:
            return ecg
        pad = min(len(ecg.signal) - 1, round(3 * ecg.fs / (self.low_hz or self.high_hz / 4)))
        return ecg.with_signal(
            scipy.signal.sosfiltfilt(np.vstack(sections), ecg.signal.T, padtype="even", padlen=pad).T
        )
