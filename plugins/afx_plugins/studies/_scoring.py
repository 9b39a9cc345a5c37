"""Scores of evidence, over the repeats of a protocol and over bootstrap samples."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import DataFrame


def unweighted(evidence: DataFrame, resampled: Callable[..., Mapping[str, np.ndarray]]) -> dict[str, float]:
    """The scores of the one sample that has each row once. `resampled` is called as `resampled_scores` is."""
    return {name: float(each[0]) for name, each in resampled(evidence, np.ones((1, len(evidence)))).items()}


def each_repeat(evidence: DataFrame) -> list[DataFrame]:
    """The repeats of a cross-validation, in each of which a patient appears once."""
    if "repeat" not in evidence or evidence["repeat"].nunique() < 2:
        return [evidence]
    return [rows for _, rows in evidence.groupby("repeat")]


def over_repeats(evidence: DataFrame, score: Callable[[DataFrame], dict[str, float]]) -> dict[str, float]:
    each = list(map(score, each_repeat(evidence)))
    return {name: float(np.mean([scores[name] for scores in each])) for name in each[0]}


def mean_interval(estimates: Sequence[afx.stats.Estimate]) -> tuple[float, float]:
    """Of a mean of estimates. The mean of their ends holds however they depend on each other."""
    _, low, high = np.mean(estimates, axis=0) if estimates else (np.nan, np.nan, np.nan)
    return float(low), float(high)


def patient_counts(evidence: DataFrame, counts: np.ndarray) -> np.ndarray:
    """Samples x rows as samples x patients, in the order of `factorize`."""
    return counts[:, np.unique(evidence["patient"].factorize()[0], return_index=True)[1]]
