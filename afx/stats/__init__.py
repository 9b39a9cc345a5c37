"""Every interval, test and correction of afx. Intervals are 95 %, tests are two-sided, and the unit is the patient.

An interval and its p-value come from one method, and an interval stays inside its quantity's range.
An end of an interval is NaN where the data are too few to give one that covers.
"""

from afx.stats.anova import Anova
from afx.stats.calibration import calibration
from afx.stats.comparison import compare
from afx.stats.curves import cumulative_incidence, kaplan_meier
from afx.stats.estimates import Estimate, correlation, effect_size, mean, quantile, quantile_range
from afx.stats.fits import Fit, Scale
from afx.stats.hazards import cox, log_rank, proportional_hazards
from afx.stats.repeated import repeated_measures
from afx.stats.resampling import score_intervals, score_variances
from afx.stats.scores import score_metrics
from afx.stats.shares import auc, auc_interval, proportion_interval
from afx.stats.shifts import shift
from afx.stats.shuffling import shuffled_labels
from afx.stats.significance import holm, homogeneity_p, signed_rank_test, t_test

__all__ = [
    "Anova",
    "Estimate",
    "Fit",
    "Scale",
    "auc",
    "auc_interval",
    "calibration",
    "compare",
    "correlation",
    "cox",
    "cumulative_incidence",
    "effect_size",
    "holm",
    "homogeneity_p",
    "kaplan_meier",
    "log_rank",
    "mean",
    "proportion_interval",
    "proportional_hazards",
    "quantile",
    "quantile_range",
    "repeated_measures",
    "score_intervals",
    "score_metrics",
    "score_variances",
    "shift",
    "shuffled_labels",
    "signed_rank_test",
    "t_test",
]
