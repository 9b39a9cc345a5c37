"""A study's scores, each with the study's own interval."""

from __future__ import annotations

from typing import TYPE_CHECKING

from afx.contracts.studies import ScoredStudy
from afx.stats.estimates import Estimate

if TYPE_CHECKING:
    from pandas import DataFrame


def score_estimates(study: ScoredStudy, evidence: DataFrame) -> dict[str, Estimate]:
    if evidence.empty:
        return {}
    intervals = study.intervals(evidence)
    return {name: Estimate(value, *intervals.get(name, ())) for name, value in study.score(evidence).items()}


def score_metrics(study: ScoredStudy, evidence: DataFrame) -> dict[str, float]:
    """Each score as `name`, `name_low` and `name_high`, for `afx.Findings`.

    Args:
        study: An `afx.ScoredStudy`.
        evidence: Its held-out rows.

    Returns:
        Name to number.

    Example:
        >>> study = afx.create("study", "classify", folds=4, repeats=2, condition="all")
        >>> list(afx.stats.score_metrics(study, study.evidence(data)))[:3]
        ['auc', 'auc_low', 'auc_high']
    """
    named = (estimate.named(name) for name, estimate in score_estimates(study, evidence).items())
    return {key: value for each in named for key, value in each.items()}
