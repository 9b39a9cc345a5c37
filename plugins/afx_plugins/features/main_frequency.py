import afx
from afx_plugins import _references as references
from afx_plugins.features._peaks import PeakBand
from afx_plugins.features._tracking import main_frequencies, mean


@afx.method("features", "main_frequency")
class MainFrequency(PeakBand):
    """The mean of the instantaneous main frequency, taken at a given time step (Mora et al.).

    The instantaneous main frequency is the highest local maximum, within the band, of a column of the transform.
    Masked columns are left out, as for `peak_frequency`.

    Interpretation: a time resolution is read as one column from the middle of each step, not as a mean over the step.
    The transform's own `step_s` should divide it; otherwise the columns are unevenly spaced.

    Columns: `main_frequency_hz`, and for each of `steps_s` one such as `main_frequency_0.25s_hz`.
    """

    citation = afx.Citation("the mean instantaneous frequency", (references.MORA,))
    uses_stages = ("time_frequency",)
    is_quick = True

    step_s: afx.Positive = 1.0
    """The time between the frequencies."""
    steps_s: tuple[afx.Positive, ...] = ()
    """Further steps, each with a column of its own."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        steps = {"main_frequency_hz": self.step_s} | {f"main_frequency_{step:g}s_hz": step for step in self.steps_s}
        return {column: mean(main_frequencies(analysis, self, step)) for column, step in steps.items()}
