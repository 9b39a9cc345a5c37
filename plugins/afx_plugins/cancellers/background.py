"""What goes on between and beneath the beats, f-waves and noise together, as autoregressive channels."""

import numpy as np
import scipy

from afx_plugins.cancellers.windows import extend

ATRIAL_HZ = (4.0, 9.0)
ABOVE_WANDER_HZ = 2.5
FLOOR = 3e-3  # white noise added to each channel's unit power, so that no empty band is trusted too much


def channels(residual: np.ndarray, weight: np.ndarray, fs: float, least: np.ndarray) -> np.ndarray:
    """The matrix that turns leads into channels of unit power, uncorrelated both in 4-9 Hz and above 2.5 Hz.

    This parts the directions that hold f-waves from those that hold only noise. `least` is each lead's least power.
    """
    size = scipy.fft.next_fast_len(len(weight), real=True)
    spectrum, freqs = scipy.fft.rfft(residual * weight, size), np.fft.rfftfreq(size, 1 / fs)
    atrial, whole = (
        (part @ part.conj().T).real * 2 / (size * (weight @ weight))
        for part in (spectrum[:, slice(*np.searchsorted(freqs, ATRIAL_HZ))], spectrum[:, freqs > ABOVE_WANDER_HZ])
    )
    return scipy.linalg.eigh(atrial, whole + np.diag(1e-4 * whole.diagonal() + least))[1].T


class Background:
    """A stationary Gaussian process for each channel. Its precision (inverse covariance) Q is banded."""

    def __init__(self, x: np.ndarray, weight: np.ndarray, order: int) -> None:
        """Fit by the Yule-Walker equations, and take the size of the innovations where `weight` is high."""
        filters = []
        for channel in x:
            lags = np.correlate(extend(channel, 0, order, "zero"), channel) / len(channel)
            lags[0] += FLOOR
            taps = scipy.linalg.solve_toeplitz(lags, np.eye(1, order + 1)[0], check_finite=False)
            innovations = np.convolve(channel, taps)[: len(channel)]
            filters.append(taps / np.sqrt(innovations**2 @ weight / weight.sum() + FLOOR * (taps @ taps)))
        self.order = order
        self.filters = np.array(filters)
        """What turns each channel into white noise of unit variance."""
        self._band = np.array([np.correlate(taps, taps, "full") for taps in filters])

    def weigh(self, x: np.ndarray) -> np.ndarray:
        """Q x, exact at the ends too (the Gohberg-Semencul formula)."""
        weighed, order = np.empty_like(x), self.order
        for out, channel, taps, band in zip(weighed, x, self.filters, self._band):
            out[:] = np.convolve(channel, band, "same")
            for end, samples in ((out, channel), (out[::-1], channel[::-1])):
                beyond = np.convolve(samples[:order], taps[::-1])[:order]
                end[:order] -= np.convolve(beyond, taps)[order:]
        return weighed

    def block(self, width: int, overlaps: np.ndarray | None = None) -> np.ndarray:
        """Q on a window, as channels x width x width.

        With `overlaps`, the autocorrelation of a train of beats, it is Q on a shape that repeats at each of them.
        """
        band = self._band if overlaps is None else np.array([np.convolve(overlaps, row) for row in self._band])
        lags = extend(band[:, band.shape[1] // 2 :], 0, width, "zero")
        return lags[:, np.abs(np.arange(width)[:, None] - np.arange(width))]
