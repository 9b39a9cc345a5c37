"""What the transforms share: their band and time step, and sums over a window that slides."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import afx
from afx_plugins.spectra._band import check_order

BLOCK = 2**16  # numbers in a working array, which bounds the memory beside the output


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


def project(
    x: np.ndarray, centres: np.ndarray, rates: np.ndarray, windows: np.ndarray, wrap: bool = False
) -> np.ndarray:
    """Frequencies x columns: the complex amplitude around each centre, with its phase at that centre.

    `rates` are in cycles a sample. `windows` has an odd number of rows, and one column in all or one for each rate.
    """
    reach, angles = len(windows) // 2, 2j * np.pi * rates
    weights = powers(np.exp(angles * reach), np.exp(-angles), len(windows))
    weights *= windows * (2 / windows.sum(axis=0))
    values = np.empty((len(rates), len(centres)), complex)
    for columns, block in frames(x, centres, reach, wrap):
        # The signal is real, so a real product with the weights' two parts side by side does half the work.
        values[:, columns] = (block @ weights.view(float)).view(complex).T
    return values


def refer_to_start(values: np.ndarray, centres: np.ndarray, rates: np.ndarray) -> None:
    """Turn the phases of evenly spaced rows from each column's centre back to sample zero, in place."""
    angles, count = -2j * np.pi * centres, min(len(rates), BLOCK // 4 // len(centres) + 1)
    spacing = (rates[-1] - rates[0]) / max(1, len(rates) - 1)
    turns, advance = (
        powers(np.exp(angles * rates[0]), np.exp(angles * spacing), count),
        np.exp(angles * spacing * count),
    )
    for start in range(0, len(rates), count):
        rows = values[start : start + count]
        rows *= turns[: len(rows)]
        turns *= advance
