from typing import Annotated

import numpy as np
from annotated_types import Gt, Lt

import afx
from afx_plugins import _references as references
from afx_plugins.features._peaks import PeakBand

Percent = Annotated[float, Gt(0), Lt(100)]


@afx.method("features", "bandwidth")
class Bandwidth(PeakBand):
    """The width of the spectrum's main peak at a share of its height (Mora et al.).

    It is the distance between the nearest frequencies, one on each side of the peak, at which the spectrum falls to
    the level. The window of the spectrum sets a floor: a tone under a Hann window is 1.44 / `window_s` Hz wide at 50 %.

    Interpretation: the paper's "spectral amplitude" is read as the height of the power density, not of its root. The
    crossings are interpolated, where the paper's lie on its grid, and a second peak beyond a dip does not count. Where
    the spectrum climbs above the peak before it falls to the level, the "band of the peak" ends at the valley between.

    Columns: `bandwidth_hz`, and for each of `levels_percent` one such as `bandwidth_50pct_hz`. A width is undefined if
    the spectrum ends before it falls to the level.
    """

    citation = afx.Citation("the bandwidth of the main peak", (references.MORA,))
    uses_stages = ("spectrum",)
    is_quick = True

    level_percent: Annotated[Percent, afx.Search(40, 90, step=10)] = 50.0
    """The level, as a percentage of the peak's height."""
    levels_percent: tuple[Percent, ...] = ()
    """Further levels, each with a column of its own."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        spectrum = analysis.spectrum
        levels = {"bandwidth_hz": self.level_percent} | {f"bandwidth_{at:g}pct_hz": at for at in self.levels_percent}
        row = self.peak_row(spectrum)
        if row is None:
            return dict.fromkeys(levels, np.nan)
        heights = 100 * (spectrum.power / spectrum.power[row])
        above, below = ((spectrum.freqs[row::way], heights[row::way]) for way in (1, -1))
        return {column: _crossing(*above, level) - _crossing(*below, level) for column, level in levels.items()}


def _crossing(freqs: np.ndarray, heights: np.ndarray, level: float) -> float:
    """Where heights that start at the peak first fall to the level, or else the valley before something higher."""
    higher = np.flatnonzero(heights > heights[0])
    own = heights[: higher[0]] if len(higher) else heights
    if first := np.argmax(own <= level):
        return float(np.interp(level, heights[[first, first - 1]], freqs[[first, first - 1]]))
    return float(freqs[own.argmin()]) if len(higher) else np.nan
