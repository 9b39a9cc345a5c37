"""What the transforms share: their band and time step, and sums over a window that slides."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import afx
from afx_plugins.spectra.band import check_order

BLOCK = 2**16  # numbers in a working array, which bounds the memory beside the output
GAUSSIAN_REACH = 5.7  # standard deviations, which leave out 1e-8 of the window


@dataclass(frozen=True)
class BandTransform:
    low_hz: afx.NonNegative = 3.0
    """The lowest frequency."""
    high_hz: afx.Positive | None = 12.0
    """The highest frequency; null is the Nyquist frequency."""
    step_s: afx.Positive | None = 0.1
    """The time between columns, each at its nearest sample; null is every sample."""

    def __post_init__(self) -> None:
        check_order(self.low_hz, self.high_hz)

    def centres(self, length: int, fs: float) -> np.ndarray:
        """The sample of each column."""
        hop = max(1.0, (self.step_s or 0) * fs)
        centres = np.floor(np.arange(length / hop) * hop + 0.5 + 1e-6).astype(int)
        return centres[centres < length]


def frames(x: np.ndarray, centres: np.ndarray, reach: int, wrap: bool = False) -> Iterator[tuple[slice, np.ndarray]]:
    """Blocks of columns, with the samples within `reach` of each as rows. Beyond its ends x is zero, or repeats."""
    padded = np.pad(x, reach, "wrap") if wrap else np.pad(x, reach)
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)
    count = max(16, BLOCK // (2 * reach + 1))
    for start in range(0, len(centres), count):
        columns = slice(start, start + count)
        yield columns, windows[centres[columns]]


def powers(first: np.ndarray | complex, ratio: np.ndarray, count: int) -> np.ndarray:
    """The rows first * ratio**k. Doubling makes these far cheaper than as many complex exponentials."""
    rows = np.empty((count, len(ratio)), complex)
    rows[0], done = first, 1
    while done < count:
        np.multiply(rows[: min(done, count - done)], ratio, out=rows[done : 2 * done])
        ratio, done = ratio * ratio, 2 * done
    return rows


def kernels(windows: np.ndarray, cycles_per_sample: np.ndarray) -> np.ndarray:
    """Lags x frequencies: the weights that give the complex amplitude at a frame's centre.

    `windows` has an odd number of rows, and one column for all frequencies or one for each.
    """
    angles = 2j * np.pi * cycles_per_sample
    waves = powers(np.exp(angles * (len(windows) // 2)), np.exp(-angles), len(windows))
    waves *= windows * (2 / windows.sum(axis=0))
    return waves


def project(x: np.ndarray, centres: np.ndarray, weights: np.ndarray, out: np.ndarray, wrap: bool = False) -> None:
    """Fill `out` (columns x frequencies) with the weighted sum of the samples around each centre."""
    for columns, block in frames(x, centres, len(weights) // 2, wrap):
        # The signal is real, so a real product with the weights' two parts side by side does half the work.
        np.matmul(block, weights.view(float), out=out[columns].view(float))


def gaussian_bank(
    x: np.ndarray, centres: np.ndarray, cycles_per_sample: np.ndarray, periods: float, out: np.ndarray, wrap: bool
) -> None:
    """Project on rising frequencies, each under a Gaussian whose standard deviation is `periods` of its own."""
    sd, start = periods / cycles_per_sample, 0
    while start < len(sd):
        reach = int(GAUSSIAN_REACH * sd[start]) + 1
        # Rows of like width share their frames.
        stop = min(np.searchsorted(-sd, -sd[start] / 1.5), start + 1 + 4 * BLOCK // reach)
        windows = np.exp(np.outer(np.arange(-reach, reach + 1) ** 2, -0.5 / sd[start:stop] ** 2))
        project(x, centres, kernels(windows, cycles_per_sample[start:stop]), out[:, start:stop], wrap)
        start = stop


def refer_to_start(values: np.ndarray, cycles_per_sample: np.ndarray, centres: np.ndarray) -> None:
    """Turn the phases in `values` (columns x evenly spaced frequencies) from each centre back to sample zero."""
    angles, count = -2j * np.pi * cycles_per_sample, max(1, BLOCK // 4 // len(cycles_per_sample))
    offsets = turns = np.empty(0)
    for start in range(0, len(centres), count):
        block = centres[start : start + count]
        if not np.array_equal(offsets[: len(block)], block - block[0]):  # evenly spaced columns share one table
            offsets = block - block[0]
            spacing = (angles[-1] - angles[0]) / max(1, len(angles) - 1)
            turns = powers(np.exp(angles[0] * offsets), np.exp(spacing * offsets), len(angles)).T.copy()
        values[start : start + count] *= turns[: len(block)]
        values[start : start + count] *= np.exp(angles * block[0])
