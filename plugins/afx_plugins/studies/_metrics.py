"""The names under which a study gives its numbers."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import DataFrame


def finite(metrics: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in metrics.items() if np.isfinite(value)}


def estimate_in(metrics: Mapping[str, float], name: str) -> afx.stats.Estimate:
    """The reverse of `Estimate.named`, with NaN for what is not there."""
    return afx.stats.Estimate(*(metrics.get(name + end, np.nan) for end in ("", "_low", "_high")))


def by_feature(frame: DataFrame, columns: Collection[str]) -> dict[str, float]:
    """These columns of a table with a row for each `feature`, as `<feature>_<column>`."""
    return {f"{row['feature']}_{name}": float(row[name]) for row in frame.to_dict("records") for name in columns}


def by_chance(study: afx.ScoredStudy, evidence: DataFrame) -> dict[str, float]:
    return {f"chance_{name}": level for name, level in study.chance(evidence).items()}


def scored_counts(rows: DataFrame) -> dict[str, int]:
    return {"scored_patients": rows["patient"].nunique(), "scored_records": rows["record"].nunique()}
