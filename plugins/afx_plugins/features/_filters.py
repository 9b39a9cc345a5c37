"""Filters for short signals, where SciPy spends most of its time on preparing."""

from functools import cache

import numpy as np
import scipy


def filtered(x: np.ndarray, fs: float, low_hz: float, high_hz: float | None, order: int = 3) -> np.ndarray:
    """A Butterworth filter, as by `sosfiltfilt` with up to a second of even padding.

    Without `high_hz`, or near fs / 2, it is a high-pass.
    """
    b, a, rest = _design(fs, low_hz, high_hz, order)
    pad = min(x.shape[-1] - 1, round(fs))
    y = np.concatenate([x[..., pad:0:-1], x, x[..., -2 : -pad - 2 : -1]], axis=-1)
    for _ in ("forwards", "backwards"):
        y = scipy.signal.lfilter(b, a, y, zi=rest * y[..., :1])[0][..., ::-1]
    return y[..., pad : pad + x.shape[-1]]


def thinned(x: np.ndarray, step: int) -> np.ndarray:
    """The mean of each `step` samples along the last axis."""
    length = x.shape[-1] // step
    return x[..., : length * step].reshape(*x.shape[:-1], length, step) @ np.full(step, 1 / step)


@cache
def _design(fs: float, low_hz: float, high_hz: float | None, order: int) -> tuple[np.ndarray, ...]:
    """Orders this low, at rates near 100 Hz, need no second-order sections."""
    if high_hz is None or high_hz >= 0.45 * fs:
        b, a = scipy.signal.butter(order, min(low_hz, 0.4 * fs), "highpass", fs=fs)
    else:
        b, a = scipy.signal.butter(order, (low_hz, high_hz), "bandpass", fs=fs)
    return b, a, scipy.signal.lfilter_zi(b, a)
