"""What the studies of several recordings from each patient share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from pandas import DataFrame

BURDEN, READABLE = "af_burden_percent", "quality_readable_s"
FEWEST_PATIENTS = 3  # with more than one recording, for any test


def values_of(table: DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Columns x rows, with NaN for whatever is not finite."""
    values = np.array([table[name].to_numpy(float) for name in columns]).reshape(len(columns), len(table))
    return np.where(np.isfinite(values), values, np.nan)


def visit_means(table: DataFrame, visit: np.ndarray, columns: Sequence[str], visits: int = 2) -> np.ndarray:
    """Return the means as columns x visits x patients, with NaN where there is none. `visit` is each record's, from 0.

    A burden is a share of time, so each recording counts by the time that could be read of it.
    """
    owner, patients = table["patient"].factorize()
    cells, count = owner + len(patients) * np.asarray(visit, int), visits * len(patients)
    means = np.full((len(columns), count), np.nan)
    for name, row, values in zip(columns, means, values_of(table, columns)):
        weights = values_of(table, [READABLE])[0] if name == BURDEN and READABLE in table else np.ones(len(table))
        known = ~np.isnan(values * weights)
        sizes = np.bincount(cells[known], weights[known], count)
        np.divide(np.bincount(cells[known], (values * weights)[known], count), sizes, out=row, where=sizes > 0)
    return means.reshape(len(columns), visits, len(patients))


def complete(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    both = ~np.isnan(before + after)
    return before[both], after[both]


def changes_between(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For a test: in `change_unit` and rounded, since changes that are equal but for rounding must tie."""
    return np.round((after - before) / change_unit(before, after), 12)


def change_unit(before: np.ndarray, after: np.ndarray) -> float:
    return float(np.abs([before, after]).max()) or 1.0
