"""What the studies of several recordings from each patient share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import DataFrame


def values_of(table: DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Columns x rows, with NaN for whatever is not finite."""
    values = np.array([table[name].to_numpy(float) for name in columns]).reshape(len(columns), len(table))
    return np.where(np.isfinite(values), values, np.nan)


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


def pair_means(table: DataFrame, second: np.ndarray, columns: Sequence[str]) -> np.ndarray:
    """Columns x 2 x patients, NaN where a patient has no value. `second` marks the records of the second condition."""
    owner, patients = table["patient"].factorize()
    cells, count = owner + len(patients) * np.asarray(second, int), 2 * len(patients)
    means = np.full((len(columns), count), np.nan)
    for row, values in zip(means, values_of(table, columns)):
        known = ~np.isnan(values)
        sizes = np.bincount(cells[known], minlength=count)
        np.divide(np.bincount(cells[known], values[known], count), sizes, out=row, where=sizes > 0)
    return means.reshape(len(columns), 2, len(patients))


def complete(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    both = ~np.isnan(before + after)
    return before[both], after[both]


def changes_between(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For a test: scaled and rounded, since changes that are equal but for rounding must tie."""
    return np.round((after - before) / (np.abs([before, after]).max() or 1), 12)


def p_text(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


def mixed_leads_note(table: DataFrame) -> list[str]:
    """A warning where a change of lead would pass for a change in the patient."""
    if "lead" not in table or not (mixed := int((table.groupby("patient")["lead"].nunique() > 1).sum())):
        return []
    return [
        f"{mixed} of {table['patient'].nunique()} patients were not measured on the same lead throughout, which adds "
        "to the variation within them, most of all in amplitude. Choose one lead with lead=NAME."
    ]
