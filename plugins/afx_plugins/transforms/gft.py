from typing import Literal

import numpy as np
import scipy

import afx
from afx_plugins import _references as references
from afx_plugins.spectra._band import SLACK, samples, upper_limit
from afx_plugins.transforms._sliding import BandTransform


@afx.method("transform", "gft")
class Gft(BandTransform):
    """The general Fourier-family transform: the S-transform, sampled without redundancy in octave bands.

    The signal is cut into segments, and Z is the spectrum of a segment's analytic signal. Band 0 is the mean. Band p
    holds the w = 2^(p - 1) bins from w to 2 w - 1. They are weighted by `exp(-2 pi^2 m^2 / k^2)`, where k = 3 w / 2 and
    m is the distance from bin k, and a w-point inverse FFT gives the band's w coefficients. It follows a summary of
    Brown et al. (2010).

    The map has a row, at bin k, for each band that overlaps `low_hz` to `high_hz`. By default its columns are the
    coefficients of the highest band; a lower band has its own at every 2nd, 4th, ... column, and their band-limited
    interpolation between. The last segment is padded with zeros. `inverse(map, fs)` gives the signal back.

    Interpretation: Ortigosa et al. give no segment length. Their 1.71 and 7.57 Hz are bins 7 and 31 of 4.096 s, which
    puts band 4 at 1.95 to 3.9 Hz and band 5 at 3.9 to 7.8 Hz at any rate. Their scaling to [0, 1] is left to the
    feature `phase_variation`.
    """

    citation = afx.Citation("the general Fourier-family transform", (references.BROWN,), from_summary=True)

    step_s: afx.Positive | None = None
    """The time between columns, rounded to divide a segment; null is the step of the highest band."""
    segment_s: afx.Positive | None = 4.096
    """The length of a segment; null is the whole signal."""
    demodulate: Literal["centre", "edge"] = "centre"
    """The bin of each band that is shifted to zero. `centre` samples the S-transform. `edge`, the way of Brown's
    library, negates every other coefficient, and so changes any feature built on differences."""

    def __call__(self, x: np.ndarray, fs: float) -> afx.TimeFrequency:
        x = samples(x, fs)
        segment_s = self.segment_s or len(x) / fs
        if segment_s * fs < 4:
            raise afx.Declined(f"A segment of {segment_s:g} s holds under 4 samples. Raise transform.segment_s.")
        low, top = self.low_hz * segment_s, upper_limit(self.low_hz, self.high_hz, fs) * segment_s + SLACK
        octaves = [0, *(2**p for p in range(int(max(1, top)).bit_length()))]
        widths = [w for w in octaves if max(1, 2 * w) > low and w <= top]
        columns = max(1, round(segment_s / max(self.step_s, 1 / fs)) if self.step_s else widths[-1])
        bands = [self._band(w) for w in widths]

        edges = _edges(int(np.ceil(len(x) / fs / segment_s - SLACK)), segment_s, fs)
        folded = np.zeros((len(widths), len(edges) - 1, columns), complex)
        for segment, length in enumerate(np.diff(edges)):
            spectrum = scipy.fft.rfft(np.append(x[edges[segment] :][:length], 0), length, norm="forward")
            spectrum = np.pad(spectrum * _doubling(length), (0, 2 * widths[-1]))
            for row, (bins, weights, shifted) in enumerate(bands):
                np.add.at(folded[row, segment], shifted % columns, spectrum[bins] * weights)
        values = scipy.fft.ifft(folded, norm="forward", overwrite_x=True).reshape(len(widths), -1)
        times = np.arange(values.shape[1]) * segment_s / columns
        count = np.searchsorted(times, len(x) / fs - SLACK)
        return afx.TimeFrequency(values[:, :count], 1.5 * np.array(widths) / segment_s, times[:count], segment_s)

    def inverse(self, tf: afx.TimeFrequency, fs: float) -> np.ndarray:
        """The part of the signal in the map's bands, over its whole segments.

        That is the signal itself for a map made with `low_hz=0` and `high_hz=None`.
        """
        if tf.segment_s is None:
            raise afx.InputError("This map is not a GFT. Invert a map with the transform that made it.")
        widths = np.round(tf.freqs * tf.segment_s / 1.5).astype(int)
        columns = round(tf.segment_s / tf.times[1]) if len(tf.times) > 1 else 1
        count = len(tf.times) // columns
        if columns < widths[-1] or not count:
            raise afx.InputError("The map lacks coefficients. Use step_s=None, on at least one whole segment.")
        folded = scipy.fft.fft(tf.values[:, : count * columns].reshape(len(widths), count, columns), norm="forward")
        pieces = []
        for segment, length in enumerate(np.diff(_edges(count, tf.segment_s, fs))):
            spectrum = np.zeros(length + 2 * widths[-1], complex)
            for row, (bins, weights, shifted) in enumerate(map(self._band, widths)):
                spectrum[bins] = folded[row, segment, shifted % columns] / weights
            pieces.append(scipy.fft.irfft(spectrum[: length // 2 + 1] / _doubling(length), length, norm="forward"))
        return np.concatenate(pieces)

    def _band(self, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A band's bins, their weights, and where demodulation moves them."""
        if not width:
            return np.zeros(1, int), np.ones(1), np.zeros(1, int)
        bins, centre = np.arange(width, 2 * width), 1.5 * width
        origin = int(centre) if self.demodulate == "centre" else width
        return bins, np.exp(-2 * (np.pi * (bins - centre) / centre) ** 2), bins - origin


def _edges(count: int, segment_s: float, fs: float) -> np.ndarray:
    """Each segment starts at its nearest sample, so that segments do not drift at a rate that does not divide them."""
    return np.round(np.arange(count + 1) * segment_s * fs).astype(int)


def _doubling(length: int) -> np.ndarray:
    """What makes a real signal's spectrum that of its analytic signal."""
    factors = np.ones(length // 2 + 1)
    factors[1 : (length + 1) // 2] = 2
    return factors
