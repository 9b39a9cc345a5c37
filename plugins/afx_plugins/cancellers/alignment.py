"""Cut beats out at fractional positions, line them up by correlation, and sort them by shape."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

LOBES = 4  # of the Lanczos kernel: within 1 % up to 0.3 of the sampling rate
QRS_HALF_S = 0.07
SLACK_S = 0.06  # how far a detector's mark may be off
UNLIKE = 0.25  # squared distance from a class's shape, over that shape's energy, beyond which a beat is not of it
MAX_CLASSES = 8
MAX_SEEDS = 48


def rows(x: np.ndarray, starts: np.ndarray, width: int) -> np.ndarray:
    """x[..., start : start + width] for each start, as (..., starts, width). The end samples repeat outwards."""
    left, right = max(0, -starts.min(initial=0)), max(0, starts.max(initial=0) + width - x.shape[-1])
    if left or right:
        x = np.concatenate([x[..., :1].repeat(left, -1), x, x[..., -1:].repeat(right, -1)], -1)
    return sliding_window_view(x, width, -1)[..., starts + left, :]


def cut(x: np.ndarray, starts: np.ndarray, width: int) -> np.ndarray:
    """As `rows`, for starts that fall between samples."""
    whole = np.floor(starts).astype(int)
    return _interpolate(rows(x, whole - LOBES + 1, width + 2 * LOBES - 1), starts - whole)


def advance(beats: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """Each row of (..., beats, width), read from `fraction` (0 to 1) of a sample later."""
    padded = np.concatenate([beats[..., :1].repeat(LOBES - 1, -1), beats, beats[..., -1:].repeat(LOBES, -1)], -1)
    return _interpolate(padded, fraction)


def _interpolate(padded: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    distance = np.arange(1 - LOBES, LOBES + 1) - fraction[:, None]
    kernel = np.sinc(distance) * np.sinc(distance / LOBES)
    kernel /= kernel.sum(1, keepdims=True)
    return np.einsum("...bkw,bk->...bw", sliding_window_view(padded, padded.shape[-1] - 2 * LOBES + 1, -1), kernel)


def summit(scores: np.ndarray) -> np.ndarray:
    """Where each row peaks, to a fraction of a sample, by a parabola through the top three values."""
    top = scores[:, 1:-1].argmax(1) + 1
    left, middle, right = (scores[np.arange(len(top)), top + step] for step in (-1, 0, 1))
    bend = 2 * middle - left - right
    return top + np.divide(right - left, 2 * bend, out=np.zeros(len(top)), where=bend > 0).clip(-1, 1)


def sort_and_align(x: np.ndarray, fs: float, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's fractional position and its class, from leads x samples. Class 0 is the commonest.

    The beat with the most lookalikes seeds a class, which takes every beat that is close to it at its best lag.
    The rest are sorted again in the same way. Beats left over get the class -1.
    """
    half, slack = round(QRS_HALF_S * fs), round(SLACK_S * fs)
    width = 2 * half + 1
    near = rows(x, marks - half - slack, width + 2 * slack)
    positions, classes = marks.astype(float), np.full(len(marks), -1)
    for label in range(MAX_CLASSES):
        left = np.flatnonzero(classes < 0)
        if len(left) < 2:
            break
        windows = near[:, left]
        shape = _seed(windows[..., slack:-slack])
        for _ in range(2):
            lag = _best_lag(windows, shape)
            shapes = _level(cut(x, marks[left] - half - slack + lag, width))
            distance = ((shapes - shape[:, None]) ** 2).sum((0, 2))
            alike = distance <= max(UNLIKE * (shape**2).sum(), distance.min())
            shape = shapes[:, alike].mean(1)
        if label == 0:
            positions = marks + lag - slack
        elif alike.sum() < 2:
            break
        # A class keeps the place on the QRS that most of its marks had.
        classes[left[alike]] = label
        positions[left[alike]] = marks[left[alike]] + lag[alike] - np.round(np.median(lag[alike]))
    return positions, classes


def _level(shapes: np.ndarray) -> np.ndarray:
    return shapes - shapes.mean(-1, keepdims=True)


def _seed(shapes: np.ndarray) -> np.ndarray:
    """The shape, among (leads, beats, width), that has the most close neighbours."""
    shapes = _level(shapes[:, :: -(-shapes.shape[1] // MAX_SEEDS)])
    flat = shapes.swapaxes(0, 1).reshape(shapes.shape[1], -1)
    products = flat @ flat.T
    energy = products.diagonal() + 1e-20
    distance = (energy[:, None] + energy - 2 * products) / energy[:, None]
    return shapes[:, np.exp(-distance / UNLIKE).sum(1).argmax()]


def _best_lag(windows: np.ndarray, shape: np.ndarray) -> np.ndarray:
    lags = windows.shape[-1] - shape.shape[-1] + 1
    # One matrix product with the shape at every lag is faster than a correlation for each beat.
    shifted = sliding_window_view(np.pad(shape, ((0, 0), (lags - 1, lags - 1))), windows.shape[-1], -1)[:, ::-1]
    return summit((windows @ np.ascontiguousarray(shifted).swapaxes(1, 2)).sum(0))
