"""Removal of pacing spikes."""

import numpy as np

import afx

WIDTH_S = 0.010  # the narrowest real R waves are a little wider
FLANK_S = 0.016
STEP_S = 0.004
MIN_HEIGHT_MV = 0.1
ABRUPT = 7.0
LOW_RATE_HZ, ABRUPT_AT_LOW_RATE = 150.0, 10.0


@afx.method("preprocess", "despike")
class Despike:
    """Bridge pacing spikes and one-sample glitches with a straight line.

    A spike leaves the signal and returns within 10 ms. It is at least 0.1 mV tall, and seven times as tall as any step
    that the signal takes in 4 ms (or one sample) during the 16 ms on either side. The peak of a QRS complex fails that
    test, since its flanks are steep too. Below 150 Hz one sample can be a whole R wave, so the ratio is ten.

    A spike that the recorder has smeared out is left, and is cancelled with its beat. Put this step first, since a
    filter smears spikes.
    """

    def __call__(self, ecg: afx.Recording) -> afx.Recording:
        signal = ecg.signal
        for column, x in enumerate(ecg.signal.T):
            spikes = _spike_samples(x, ecg.fs)
            if len(spikes):
                if signal is ecg.signal:
                    signal = signal.copy(order="F")
                beside = np.setdiff1d(np.r_[spikes - 1, spikes + 1], spikes)
                signal[spikes, column] = np.interp(spikes, beside, x[beside])
        return ecg.with_signal(signal)


def _spike_samples(x: np.ndarray, fs: float) -> np.ndarray:
    width, flank, lag = max(2, int(WIDTH_S * fs + 0.5)), max(3, round(FLANK_S * fs)), max(1, round(STEP_S * fs))
    abrupt = ABRUPT if fs >= LOW_RATE_HZ else ABRUPT_AT_LOW_RATE
    bend = (x[:-width] + x[width:]) * 0.5 - x[width // 2 : width // 2 - width]
    starts = np.flatnonzero(np.abs(bend, out=bend) > MIN_HEIGHT_MV)
    # A look at the two nearest steps rules out nearly every QRS complex, at a fraction of the cost.
    for edge, beyond in ((0, -lag), (width, width + lag)):
        starts = starts[abrupt * np.abs(x[starts + edge] - x.take(starts + beyond, mode="clip")) < 4 * bend[starts]]
    near = x.take(starts[:, None] + np.arange(-flank, width + flank + 1), mode="clip")
    core, ends = near[:, flank:-flank], near[:, [flank, -flank - 1]]
    height = np.ptp(core, axis=1) - np.ptp(ends, axis=1)
    flanks = np.stack([near[:, : flank + 1], near[:, -flank - 1 :]])
    steepest = np.abs(flanks[..., lag:] - flanks[..., :-lag]).max((0, 2))
    starts = starts[height > np.maximum(MIN_HEIGHT_MV, abrupt * steepest)]
    return np.unique(starts[:, None] + np.arange(1, width))
