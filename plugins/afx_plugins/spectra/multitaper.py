from typing import Annotated

import numpy as np
import scipy

import afx
from afx_plugins import _references as references
from afx_plugins.spectra._band import samples
from afx_plugins.spectra._tapered import TaperedSpectrum, window_length


@afx.method("spectrum", "multitaper")
class Multitaper(TaperedSpectrum):
    """Thomson's multitaper spectrum: the mean periodogram over Slepian tapers and over windows.

    The K tapers are those of `scipy.signal.windows.dpss` with a time-bandwidth product of (K + 1) / 2, so a tone
    spreads over (K + 1) / `window_s` Hz. Taper k, from 0, has the weight K - k: equal weights would give a tone a flat,
    rippled top whose highest point is off its frequency.
    """

    citation = afx.Citation("the multitaper method", (references.THOMSON,))

    window_s: Annotated[afx.Positive, afx.Search(2.0, 20.0, log=True)] = 10.0
    """The length of a window. A shorter signal is one window."""
    step_s: afx.Positive | None = None
    """The longest time from one window to the next; null is half a window."""
    tapers: Annotated[afx.Count, afx.Search(2, 9)] = 5
    """The number of tapers, K."""

    def __call__(self, x: np.ndarray, fs: float) -> afx.Spectrum:
        x = samples(x, fs)
        width = window_length(self.window_s, x, fs)
        if self.tapers + 1 >= width:
            raise afx.Declined(f"A window of {width} samples is too short for {self.tapers} tapers. Use fewer.")
        tapers = scipy.signal.windows.dpss(width, (self.tapers + 1) / 2, self.tapers)
        return self.average(x, fs, tapers * np.sqrt(np.arange(self.tapers, 0, -1))[:, None], self.step_s)
