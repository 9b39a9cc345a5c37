"""What the transforms share: their band and time step, and sums over a window that slides."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import afx
from afx_plugins.spectra.band import check_order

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


def frames(x: np.ndarray, centres: np.ndarray, reach: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Blocks of columns, with the samples within `reach` of each as rows. Beyond the signal they are zero."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(x, reach), 2 * reach + 1)
    count = max(16, BLOCK // (2 * reach + 1))
    for start in range(0, len(centres), count):
        columns = slice(start, start + count)
        yield columns, windows[centres[columns]]


def project(x: np.ndarray, fs: float, centres: np.ndarray, freqs: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """The complex amplitude of each frequency around each centre, with its phase at that centre.

    `windows` has an odd number of rows, and one column for all frequencies or one for each.
    """
    reach = len(windows) // 2
    waves = np.exp(-2j * np.pi / fs * np.outer(np.arange(-reach, reach + 1), freqs))
    kernels = (waves * (2 * windows / windows.sum(axis=0))).view(float)
    values = np.empty((len(centres), len(freqs)), complex)
    for columns, block in frames(x, centres, reach):
        np.matmul(block, kernels, out=values[columns].view(float))
    return values.T
