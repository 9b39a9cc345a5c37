import numpy as np
import scipy

import afx
from afx_plugins import _references as references
from afx_plugins.spectra._band import SLACK, grid, samples
from afx_plugins.transforms._gaussians import gaussian_bank
from afx_plugins.transforms._sliding import BandTransform, refer_to_start

MOST_PRODUCTS = 2000  # for each sample and row; beyond this an FFT is the cheaper way
LOWEST_SUMMED_HZ = 0.5


@afx.method("transform", "stockwell")
class Stockwell(BandTransform):
    """The S-transform: a Gaussian window whose standard deviation is one period of each frequency.

    Row k is the inverse FFT over m of `Z[k + m] exp(-2 pi^2 m^2 / k^2)`, where Z is the spectrum of the analytic
    signal; row 0 is the mean. A tone has its amplitude as magnitude, and a constant phase in its own row. The signal
    is taken to repeat, so its ends blend for about a second. The definition is equation 1 of Ortigosa et al., and the
    scale that of the `stockwell` package.
    """

    citation = afx.Citation("the S-transform", (references.STOCKWELL,))

    resolution_hz: afx.Positive | None = 0.02
    """The rows are the signal's FFT bins, thinned as far as this spacing allows; null keeps every bin."""

    def __call__(self, x: np.ndarray, fs: float) -> afx.TimeFrequency:
        x = samples(x, fs)
        bin_hz, centres = fs / len(x), self.centres(len(x), fs)
        thinning = max(1, int((self.resolution_hz or 0) / bin_hz + SLACK))
        freqs = grid(self.low_hz, self.high_hz, thinning * bin_hz, fs)
        bins = np.round(freqs / bin_hz).astype(int)
        values = np.empty((len(bins), len(centres)), complex)

        # Sums in time give the same rows and only the columns asked for. They need a window that is short, and whose
        # band is clear of the mirror image beyond the Nyquist frequency.
        lowest = max(12, 12 * len(centres) / MOST_PRODUCTS, LOWEST_SUMMED_HZ / bin_hz)  # row k spans 12 N / k samples
        first, last = np.searchsorted(bins, [lowest, len(x) / 4])
        summed = slice(first, max(first, last))
        if first < last:
            rates = bins[summed] / len(x)
            gaussian_bank(x, centres, rates, 1.0, values[summed], wrap=True)
            refer_to_start(values[summed], centres, rates)
        if len(others := np.delete(np.arange(len(bins)), summed)):
            spectrum = scipy.fft.fft(scipy.signal.hilbert(x))
            for row in others:
                values[row] = _row(spectrum, bins[row])[centres]
        return afx.TimeFrequency(values, freqs, centres / fs)


def _row(spectrum: np.ndarray, k: int) -> np.ndarray:
    length = len(spectrum)
    if k == 0:
        return np.full(length, spectrum[0] / length)
    m = np.arange(-min(2 * k, length // 2), min(2 * k, (length + 1) // 2))  # further out the weight is below 1e-34
    shifted = np.zeros(length, complex)
    shifted[m] = spectrum[(k + m) % length] * np.exp(-2 * (np.pi * m / k) ** 2)
    return scipy.fft.ifft(shifted, overwrite_x=True)
