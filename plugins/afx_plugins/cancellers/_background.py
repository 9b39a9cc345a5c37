"""What goes on between and beneath the beats, f-waves and noise together, as autoregressive channels."""

import numpy as np
import scipy

from afx_plugins.cancellers._windows import extend, sliding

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
            lags = np.correlate(extend(channel, 0, order, "zero"), channel).astype(float) / len(channel)
            lags[0] += FLOOR
            taps = scipy.linalg.solve_toeplitz(lags, np.eye(1, order + 1)[0], check_finite=False)
            innovations = np.convolve(channel, taps.astype(channel.dtype))[: len(channel)]
            filters.append(taps / np.sqrt(innovations**2 @ weight / weight.sum() + FLOOR * (taps @ taps)))
        self.order = order
        self.filters = np.array(filters)
        """What turns each channel into white noise of unit variance."""
        self._band = np.array([np.correlate(taps, taps, "full") for taps in filters])
        self._rows = np.ascontiguousarray(_toeplitz(self._band[:, order:], 3 * order)[:, :, order : 2 * order])
        beyond = np.triu(_toeplitz(self.filters[:, :0:-1], order))
        self._corner = beyond @ beyond.swapaxes(1, 2)

    def weigh(self, x: np.ndarray) -> np.ndarray:
        """Q x, exact at the ends too (the Gohberg-Semencul formula)."""
        order, length = self.order, x.shape[1]
        # As products of blocks, the convolution runs several times as fast.
        blocks = extend(x, order, order + -length % order, "zero").reshape(len(x), -1, order)
        rows = self._rows.astype(x.dtype, copy=False)
        weighed = blocks[:, :-2] @ rows[:, :order]
        weighed += blocks[:, 1:-1] @ rows[:, order:-order]
        weighed += blocks[:, 2:] @ rows[:, -order:]
        weighed = weighed.reshape(len(x), -1)[:, :length]
        for end, samples in ((weighed, x), (weighed[:, ::-1], x[:, ::-1])):
            end[:, :order] -= (samples[:, None, :order] @ self._corner)[:, 0]
        return weighed

    def block(self, width: int, overlaps: np.ndarray | None = None) -> np.ndarray:
        """Q on a window, as channels x width x width.

        With `overlaps`, the autocorrelation of a train of beats, it is Q on a shape that repeats at each of them.
        """
        band = self._band if overlaps is None else np.array([np.convolve(overlaps, row) for row in self._band])
        return np.ascontiguousarray(_toeplitz(band[:, band.shape[1] // 2 :], width))


def _toeplitz(lags: np.ndarray, size: int) -> np.ndarray:
    """For each row of lags from 0 on, a view of its symmetric Toeplitz matrix."""
    lags = extend(lags, 0, size, "zero")[:, :size]
    return sliding(np.hstack([lags[:, :0:-1], lags]), size)[:, ::-1]
