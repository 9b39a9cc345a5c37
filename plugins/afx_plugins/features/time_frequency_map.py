import numpy as np

import afx
from afx_plugins.features.waveform import require_length

_FLOOR = 1e-3  # of the mean power


@afx.method("features", "time_frequency_map")
class TimeFrequencyMap:
    """The map of the pipeline's transform, as an array for a classifier such as `rocket` or `cnn`.

    Its power is averaged or interpolated onto one grid, whatever the transform and the sampling rate, and is given in
    decibels. Anything more than 30 dB under the mean counts as that, and so does a quadratic transform's negative
    energy. A shorter recording is filled up with its mirror image.

    Array: `time_frequency_map`, of frequencies x times.
    """

    citation = afx.Citation("the time-frequency map of {low_hz:g}-{high_hz:g} Hz over {length_s:g} s")
    uses_stages = ("time_frequency",)
    is_quick = True

    low_hz: afx.NonNegative = 3.0
    """The lowest frequency."""
    high_hz: afx.Positive = 12.0
    """The highest frequency."""
    step_hz: afx.Positive = 0.25
    """The spacing of the frequencies."""
    step_s: afx.Positive = 0.1
    """The spacing of the times."""
    length_s: afx.Positive = 10.0
    """How much of the recording's start it covers. A recording of under half of this is skipped."""

    def __post_init__(self) -> None:
        if self.low_hz >= self.high_hz or self.step_s > self.length_s:
            raise afx.InputError("low_hz must be below high_hz, and step_s within length_s.")

    def __call__(self, analysis: afx.Analysis) -> dict[str, np.ndarray]:
        require_length(analysis.ecg, self.length_s)
        found, count = analysis.time_frequency, round(self.length_s / self.step_s)
        freqs = np.arange(self.low_hz, self.high_hz + self.step_hz / 2, self.step_hz)
        times = (np.arange(min(count, max(1, int(analysis.ecg.duration_s / self.step_s)))) + 0.5) * self.step_s
        early = slice(np.searchsorted(found.times, self.length_s) + 1)
        power = (
            _onto(freqs, self.step_hz, found.freqs)
            @ found.power[:, early]
            @ _onto(times, self.step_s, found.times[early]).T
        )
        decibels = 10 * np.log10(np.maximum(power, _FLOOR * np.abs(power).mean() + 1e-30))
        return {"time_frequency_map": np.pad(decibels, ((0, 0), (0, count - len(times))), "symmetric")}


def _onto(grid: np.ndarray, step: float, axis: np.ndarray) -> np.ndarray:
    """Grid x axis: a triangular mean, as wide as the coarser of the two. Beyond the axis it takes its end."""
    width = np.maximum(step, np.gradient(axis) if len(axis) > 1 else step)
    weights = np.maximum(1 - np.abs(grid.clip(axis[0], axis[-1])[:, None] - axis) / width, 0)
    return weights / weights.sum(1, keepdims=True)
