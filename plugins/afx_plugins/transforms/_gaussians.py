"""Gaussian windows that narrow as the frequency rises, for the S-transform and the Morlet wavelet."""

import numpy as np

from afx_plugins.transforms._sliding import project

REACH = 5.7  # standard deviations, which leave out 1e-8 of the window
SPAN = 0.5  # a group's highest frequency exceeds its lowest by this share, for a window of one period
NODES = np.cos(np.pi * (np.arange(20) + 0.5) / 20)  # Chebyshev points, enough for 1e-8 over that span


def gaussian_bank(
    x: np.ndarray, centres: np.ndarray, rates: np.ndarray, periods: float, out: np.ndarray, wrap: bool
) -> None:
    """Fill `out` with the amplitudes at rising rates, each under a Gaussian with a deviation of `periods` of its own.

    The amplitude is a smooth function of the rate. So a group of close rows is summed at a few nodes only, and a
    polynomial through these gives the rest.
    """
    start = 0
    while start < len(rates):
        stop = int(np.searchsorted(rates, rates[start] * (1 + SPAN / max(1, periods)), "right"))
        group = rates[start:stop]
        if len(group) <= len(NODES):
            out[start:stop] = _amplitudes(x, centres, group, periods, wrap)
        else:
            middle, half = (group[-1] + group[0]) / 2, (group[-1] - group[0]) / 2
            known = _amplitudes(x, centres, middle + half * NODES, periods, wrap)
            interpolation = _chebyshev((group - middle) / half) @ np.linalg.inv(_chebyshev(NODES))
            np.matmul(interpolation, known.view(float), out=out[start:stop].view(float))
        start = stop


def _amplitudes(x: np.ndarray, centres: np.ndarray, rates: np.ndarray, periods: float, wrap: bool) -> np.ndarray:
    reach = int(REACH * periods / rates.min()) + 1
    windows = np.exp(-0.5 * np.outer(np.arange(-reach, reach + 1), rates / periods) ** 2)
    return project(x, centres, rates, windows, wrap)


def _chebyshev(points: np.ndarray) -> np.ndarray:
    return np.polynomial.chebyshev.chebvander(points, len(NODES) - 1)
