"""Removal of pacing spikes."""

import numpy as np

import afx

HALF_WIDTH_S = 0.006
FLANK_S = 0.016
MIN_BEND_MV = 0.15
STEEPER = 5.0


@afx.method("preprocess", "despike")
class Despike:
    """Bridge pacing spikes with a straight line."""

    def __call__(self, ecg: afx.Recording) -> afx.Recording:
        signal = ecg.signal
        half, flank = max(1, round(HALF_WIDTH_S * ecg.fs)), max(3, round(FLANK_S * ecg.fs))
        for column, x in enumerate(ecg.signal.T):
            at = np.flatnonzero(np.abs(np.diff(x, 2)) > MIN_BEND_MV) + 1
            steps = np.diff(x[np.clip(at[:, None] + np.arange(-half - flank, half + flank + 1), 0, len(x) - 1)])
            core, around = steps[:, flank:-flank], np.abs(np.hstack([steps[:, :flank], steps[:, -flank:]]))
            at = at[np.minimum(core.max(1), -core.min(1)) > 2 * STEEPER * around.max(1)]
            if len(at):
                if signal is ecg.signal:
                    signal = signal.copy(order="F")
                spike = np.zeros(len(x), bool)
                spike[np.clip(at[:, None] + np.arange(1 - half, half), 0, len(x) - 1)] = True
                signal[spike, column] = np.interp(np.flatnonzero(spike), np.flatnonzero(~spike), x[~spike])
        return ecg.with_signal(signal)
