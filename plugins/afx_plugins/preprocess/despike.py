"""Removal of pacing spikes."""

from typing import Annotated

import numpy as np

import afx

STEP_S = 0.004
LOW_RATE_HZ, STRICTER_AT_LOW_RATE = 150.0, 10 / 7


@afx.method("preprocess", "despike")
class Despike:
    """Bridge pacing spikes and one-sample glitches with a straight line.

    A spike leaves the signal and returns at once. It is much taller than any step that the signal takes in 4 ms (or
    one sample) on either side. The peak of a QRS complex fails that test, since its flanks are steep too.

    A spike that the recorder has smeared out is left, and is cancelled with its beat. Put this step first, since a
    filter smears spikes.
    """

    citation = afx.Citation("removal of pacing spikes")
    is_quick = True

    width_s: Annotated[afx.Positive, afx.Search(0.004, 0.014)] = 0.010
    """The longest spike. The narrowest real R waves are a little wider."""
    flank_s: Annotated[afx.Positive, afx.Search(0.008, 0.03)] = 0.016
    """The time on either side that must be calm."""
    min_height_mv: Annotated[afx.Positive, afx.Search(0.03, 0.5, log=True)] = 0.1
    """The lowest spike."""
    abruptness: Annotated[afx.Positive, afx.Search(4.0, 15.0)] = 7.0
    """A spike's height over the steepest step beside it. Below 150 Hz, where one sample can be a whole R wave, it is
    10/7 of this."""

    def __call__(self, ecg: afx.Recording) -> afx.Recording:
        signal = ecg.signal
        for column, x in enumerate(map(np.ascontiguousarray, ecg.signal.T)):
            spikes = self._spike_samples(x, ecg.fs)
            if len(spikes):
                if signal is ecg.signal:
                    signal = signal.copy(order="F")
                beside = np.setdiff1d(np.r_[spikes - 1, spikes + 1], spikes)
                signal[spikes, column] = np.interp(spikes, beside, x[beside])
        return ecg.with_signal(signal)

    def _spike_samples(self, x: np.ndarray, fs: float) -> np.ndarray:
        width, flank, lag = (
            max(2, int(self.width_s * fs + 0.5)),
            max(3, round(self.flank_s * fs)),
            max(1, round(STEP_S * fs)),
        )
        abrupt = self.abruptness * (1 if fs >= LOW_RATE_HZ else STRICTER_AT_LOW_RATE)
        bend = (x[:-width] + x[width:]) * 0.5 - x[width // 2 : width // 2 - width]
        starts = np.flatnonzero(np.abs(bend, out=bend) > self.min_height_mv)
        # A look at the two nearest steps rules out nearly every QRS complex, at a fraction of the cost.
        for edge, beyond in ((0, -lag), (width, width + lag)):
            starts = starts[abrupt * np.abs(x[starts + edge] - x.take(starts + beyond, mode="clip")) < 4 * bend[starts]]
        if not len(starts):
            return starts
        near = x.take(starts[:, None] + np.arange(-flank, width + flank + 1), mode="clip")
        core, ends = near[:, flank:-flank], near[:, [flank, -flank - 1]]
        height = np.ptp(core, axis=1) - np.ptp(ends, axis=1)
        flanks = np.stack([near[:, : flank + 1], near[:, -flank - 1 :]])
        steepest = np.abs(flanks[..., lag:] - flanks[..., :-lag]).max((0, 2))
        starts = starts[height > np.maximum(self.min_height_mv, abrupt * steepest)]
        return np.unique(starts[:, None] + np.arange(1, width))
