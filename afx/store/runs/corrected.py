"""The results that an earlier release got wrong. A rerun corrects them, and says so."""

import re
from collections.abc import Mapping
from typing import Any

from afx.cohort.modelling.account import CLUSTERED

# The format from which they are right, a pattern for the metrics' names, and what to say of them.
_CORRECTED = (
    (
        2,
        r"(_low|_high|gain_p)$",
        "ends of intervals and p-values, which an older afx computed by rules that have been corrected since.",
    ),
    (3, r"burden", "burdens of AF, in which an older afx counted time that could not be read as no AF."),
    (3, r"brier|calibration", "scores of probabilities, which an older afx did not calibrate."),
    (
        3,
        r"_clinical|_gain|^search_\w+_ecg",
        "scores of the ECG's gain, which an older afx held against too weak a clinical model.",
    ),
)
# For each study, the metrics whose interval did not agree with its test or left its range before format 4.
_INTERVALS = {
    "paired": r"(_before|_after|_change|_effect_size|_correlation)_(low|high)$|_wilcoxon_p",
    "stationarity": r"(_mean|icc|_change)_(low|high)$",
    "cancellation": r"(loss|error_uv|correlation|error_hz|percent)\w*_(low|high)$",
    "measurement_error": r"_bias_(low|high)$",
    "survival": r"brier\w*_(low|high)$",
}
_OWN_INTERVALS = "figures of intervals, which now have the method of their test and stay inside their range."
_GROUPED = (
    "results that were wrong, and are corrected now: patients have several outcomes, and an older afx grouped their "
    "recordings by outcome, where each must be a row."
)
_OTHER_ROWS = "results of a control, in which an older afx gave outcomes to recordings that the study leaves out."
_WHOLE_PATIENTS = "results for which an older afx knew a training recording again, but not its patient's others."
_BEYOND_FOLLOW_UP = "scores at a horizon beyond the cohort's follow-up, which an older afx should not have given."
_OTHER_SPLITS = "untuned scores with and without flagged recordings, which now use the search's own splits."


def why_corrected(
    metric: str, then: Mapping[str, Any], config: Mapping[str, Any], now: Mapping[str, float], skipped: int
) -> str | None:
    """For a metric that differs. `then` and `config` are the stored run's, and `now` are the new metrics.

    `skipped` is how many recordings the rerun left out.
    """
    has_fewer_rows = config.get("exclude_seen") and skipped > then.get("skipped", 0)
    if then["format"] < 4 and config.get("shuffle_labels") and skipped:
        return _OTHER_ROWS
    if then["format"] < 4 and (has_fewer_rows or metric.endswith("seen_in_training")):
        return _WHOLE_PATIENTS
    if then["format"] < 4 and metric not in now and re.search("brier|calibration", metric):
        return _BEYOND_FOLLOW_UP
    if then["format"] < 3 and CLUSTERED in now:
        return _GROUPED
    if then["format"] < 3 and then["command"] == "tune" and "_flagged" in metric:
        return _OTHER_SPLITS
    corrected_intervals = _INTERVALS.get(config.get("study", {}).get("name"))
    if then["format"] < 4 and corrected_intervals and re.search(corrected_intervals, metric):
        return _OWN_INTERVALS
    return next((why for since, names, why in _CORRECTED if then["format"] < since and re.search(names, metric)), None)
