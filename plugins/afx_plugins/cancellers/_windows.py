"""Windows on a signal that start between samples: cut them out, and put them back."""

from typing import Literal

import numpy as np

REACH = 4  # samples on each side that an interpolated value rests on
TAPS = np.arange(1 - REACH, REACH + 1)
BAND = 0.64  # the share of the Nyquist band over which interpolation is fitted; its error there is about 1 %
_SOLVER = np.linalg.inv(np.sinc(BAND * (TAPS[:, None] - TAPS)))

Outside = Literal["edge", "zero"]


class Windows:
    """Windows of one width. Signals are (..., samples), and what is cut from them is (..., windows, width)."""

    def __init__(self, starts: np.ndarray, width: int) -> None:
        self.width = width
        whole = np.floor(starts)
        self._first = whole.astype(int) + TAPS[0]
        kernel = np.sinc(BAND * (TAPS - (starts - whole)[:, None])) @ _SOLVER
        self._kernel = kernel / kernel.sum(1, keepdims=True)

    def cut(self, x: np.ndarray, outside: Outside = "edge") -> np.ndarray:
        return _filter(rows(x, self._first, self.width + len(TAPS) - 1, outside), self._kernel)

    def add(self, beats: np.ndarray, x: np.ndarray) -> None:
        """Add (leads, windows or 1, width) into leads x samples: the transpose of `cut` with zeros outside."""
        padded = extend(beats.astype(x.dtype, copy=False), len(TAPS) - 1, len(TAPS) - 1, "zero")
        spread = _filter(padded, self._kernel[:, ::-1])
        length = x.shape[-1]
        index = (self._first[:, None] + np.arange(1, spread.shape[-1] + 1)).clip(0, length + 1).ravel()
        for lead, values in zip(x, spread):
            lead += np.bincount(index, values.ravel(), length + 2)[1:-1]

    def on_samples(self, beats: np.ndarray) -> np.ndarray:
        """Windows moved back onto whole samples, from `floor(start) + 1` on."""
        return _filter(extend(beats, REACH - 1, REACH), self._kernel[:, ::-1])


def rows(x: np.ndarray, starts: np.ndarray, width: int, outside: Outside = "edge") -> np.ndarray:
    """x[..., start : start + width] for each whole start."""
    left, right = -starts.min(initial=0), max(0, starts.max(initial=0) + width - x.shape[-1])
    return sliding(extend(x, left, right, outside), width)[..., starts + left, :]


def sliding(x: np.ndarray, width: int) -> np.ndarray:
    """A view of every window on the last axis, as sliding_window_view gives at twenty times the cost."""
    x = np.ascontiguousarray(x)
    return np.ndarray(
        (*x.shape[:-1], x.shape[-1] - width + 1, width), x.dtype, x, 0, (*x.strides[:-1], x.itemsize, x.itemsize)
    )


def extend(x: np.ndarray, left: int, right: int, outside: Outside = "edge") -> np.ndarray:
    """Pad the last axis with its end values or with zeros. np.pad takes ten times as long on small arrays."""
    if not left and not right:
        return x
    length = x.shape[-1]
    padded = np.empty((*x.shape[:-1], left + length + right), np.result_type(x, np.float32))
    padded[..., left : left + length] = x
    padded[..., :left], padded[..., left + length :] = (x[..., :1], x[..., -1:]) if outside == "edge" else (0, 0)
    return padded


def summit(scores: np.ndarray) -> np.ndarray:
    """Where each row peaks, to a fraction of a sample, by a parabola through the top three values."""
    top = scores[:, 1:-1].argmax(1) + 1
    left, middle, right = (scores[np.arange(len(top)), top + step] for step in (-1, 0, 1))
    bend = 2 * middle - left - right
    return top + np.divide(right - left, 2 * bend, out=np.zeros(len(top)), where=bend > 0).clip(-1, 1)


def ramp(t: np.ndarray, start: float, stop: float) -> np.ndarray:
    """A smooth step from 0 at `start` to 1 at `stop`, which may come first."""
    return np.sin(np.pi / 2 * ((t - start) / (stop - start)).clip(0, 1)) ** 2


def _filter(padded: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    shifted, kernel = (
        sliding(padded, padded.shape[-1] - len(TAPS) + 1),
        kernel.astype(np.result_type(padded, np.float32)),
    )
    if padded.shape[-2] == 1:
        return kernel @ np.ascontiguousarray(shifted[..., 0, :, :])
    return np.einsum("...bkw,bk->...bw", shifted, kernel)


def covered(positions: np.ndarray, span_s: tuple[float, float], fs: float, length: int) -> np.ndarray:
    """True within a span of time around each position."""
    index = positions.round().astype(int)[:, None] + np.arange(round(span_s[0] * fs), round(span_s[1] * fs) + 1)
    inside = np.zeros(length, bool)
    inside[index[(index >= 0) & (index < length)]] = True
    return inside
