from itertools import product
from typing import Annotated

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.features._peaks import PeakBand
from afx_plugins.features._tracking import main_frequencies
from afx_plugins.spectra._band import SLACK


@afx.method("features", "stability")
class Stability(PeakBand):
    """The index of stability: the share of time in which the main frequency holds still (Mora et al.).

    It is the percentage of steps with `|f[i] - f[i - 1]| <= threshold_hz`, where f is the instantaneous main frequency
    (see `main_frequency`). A change that equals the threshold counts as stable, whatever the rounding.

    Interpretation: the paper divides by the number of frequencies, N. This divides by the number of changes, N - 1, so
    that a steady tone gives 100. A change to or from a masked column is not counted.

    Columns: `stability_percent`, and for each pair from `steps_s` and `thresholds_hz` one such as
    `stability_1s_0.7hz_percent`. If only one of these lists is given, the other is the single setting.
    """

    citation = afx.Citation("the index of stability", (references.MORA,))
    uses_stages = ("time_frequency",)
    is_quick = True

    threshold_hz: Annotated[afx.Positive, afx.Search(0.1, 2.0, step=0.1)] = 0.7
    """The largest change that counts as stable."""
    step_s: Annotated[afx.Positive, afx.Search(choices=(0.1, 0.25, 0.5, 1.0))] = 1.0
    """The time between the frequencies."""
    thresholds_hz: tuple[afx.Positive, ...] = ()
    """Further thresholds, with columns of their own."""
    steps_s: tuple[afx.Positive, ...] = ()
    """Further steps, with columns of their own."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        settings = {"stability_percent": (self.step_s, self.threshold_hz)}
        if self.steps_s or self.thresholds_hz:
            for step, threshold in product(self.steps_s or [self.step_s], self.thresholds_hz or [self.threshold_hz]):
                settings[f"stability_{step:g}s_{threshold:g}hz_percent"] = step, threshold
        changes = {step: self._changes(analysis, step) for step in {self.step_s, *self.steps_s}}
        return {column: _percent_within(changes[step], threshold) for column, (step, threshold) in settings.items()}

    def _changes(self, analysis: afx.Analysis, step_s: float) -> np.ndarray:
        changes = np.abs(np.diff(main_frequencies(analysis, self, step_s)))
        return changes[~np.isnan(changes)]


def _percent_within(changes: np.ndarray, threshold_hz: float) -> float:
    return 100 * np.count_nonzero(changes <= threshold_hz + SLACK) / len(changes) if len(changes) else np.nan
