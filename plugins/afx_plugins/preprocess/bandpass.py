"""Zero-phase band-pass filter."""

from functools import lru_cache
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
    is_quick = True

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
        if not self.low_hz and self.high_hz >= ecg.fs / 2:
            return ecg
        sections, at_rest = _design(self.low_hz, self.high_hz, ecg.fs)
        pad, x = min(len(ecg.signal) - 1, round(3 * ecg.fs / (self.low_hz or self.high_hz / 4))), ecg.signal.T
        # As `sosfiltfilt`, which spends a third of a short ECG's time on finding the state at rest.
        y = np.concatenate([x[:, pad:0:-1], x, x[:, -2 : -pad - 2 : -1]], axis=1)
        for _ in ("forwards", "backwards"):
            y = scipy.signal.sosfilt(sections, y, zi=at_rest * y[:, :1])[0][:, pad:][:, ::-1]
        return ecg.with_signal(np.ascontiguousarray(y).T)


@lru_cache(maxsize=8)
def _design(low_hz: float, high_hz: float, fs: float) -> tuple[np.ndarray, np.ndarray]:
    sections = [scipy.signal.butter(2, low_hz, "highpass", fs=fs, output="sos")] if low_hz else []
    if high_hz < fs / 2:
        sections.append(scipy.signal.butter(4, high_hz, "lowpass", fs=fs, output="sos"))
    return np.vstack(sections), scipy.signal.sosfilt_zi(np.vstack(sections))[:, None]
