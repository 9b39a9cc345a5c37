"""What the studies of several recordings from each patient share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from pandas import DataFrame

FEWEST_PATIENTS = 3  # with more than one recording, for any test


def values_of(table: DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Columns x rows, with NaN for whatever is not finite."""
    values = np.array([table[name].to_numpy(float) for name in columns]).reshape(len(columns), len(table))
    return np.where(np.isfinite(values), values, np.nan)


def visit_means(table: DataFrame, visit: np.ndarray, columns: Sequence[str], visits: int = 2) -> np.ndarray:
    """Columns x visits x patients, NaN where a patient has no value. `visit` is each record's, from 0."""
    owner, patients = table["patient"].factorize()
    cells, count = owner + len(patients) * np.asarray(visit, int), visits * len(patients)
    means = np.full((len(columns), count), np.nan)
    for row, values in zip(means, values_of(table, columns)):
        known = ~np.isnan(values)
        sizes = np.bincount(cells[known], minlength=count)
        np.divide(np.bincount(cells[known], values[known], count), sizes, out=row, where=sizes > 0)
    return means.reshape(len(columns), visits, len(patients))


def complete(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    both = ~np.isnan(before + after)
    return before[both], after[both]


def changes_between(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For a test: in `change_unit` and rounded, since changes that are equal but for rounding must tie."""
    return np.round((after - before) / change_unit(before, after), 12)


def change_unit(before: np.ndarray, after: np.ndarray) -> float:
    return float(np.abs([before, after]).max()) or 1.0
