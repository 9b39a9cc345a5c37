"""What the studies of several recordings from each patient share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import DataFrame

RESAMPLES = 1000


def chosen_features(data: afx.Measurements, inputs: Sequence[str]) -> tuple[str, ...]:
    """The named features, or all of them."""
    if not data.features:
        raise afx.InputError("No feature was measured. Choose some with features=[NAME,...].")
    if missing := [name for name in inputs if name not in data.features]:
        nearest = ", ".join(get_close_matches(missing[0], data.features, cutoff=0))
        raise afx.InputError(
            f"study.inputs names '{missing[0]}', which was not measured (nearest: {nearest}). "
            "Add its method with +features=NAME, or set study.inputs=[]."
        )
    return tuple(dict.fromkeys(inputs)) or data.features


def values_of(table: DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Columns x rows, with NaN for whatever is not finite."""
    values = np.array([table[name].to_numpy(float) for name in columns]).reshape(len(columns), len(table))
    return np.where(np.isfinite(values), values, np.nan)


def group_means(values: np.ndarray, groups: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The number and the mean of the known values in each group; the mean of none is NaN."""
    known = ~np.isnan(values)
    sizes = np.bincount(groups[known], minlength=count)
    sums = np.bincount(groups[known], values[known], count)
    return sizes, np.divide(sums, sizes, out=np.full(count, np.nan), where=sizes > 0)


def centre_and_scale(values: np.ndarray) -> tuple[float, float]:
    """The mean and the standard deviation of the known values; 0 and 1 where they do not exist."""
    known = values[~np.isnan(values)]
    return (float(known.mean()), float(known.std()) or 1.0) if len(known) else (0.0, 1.0)


def over_repeats(evidence: DataFrame, score: Callable[[DataFrame], dict[str, float]]) -> dict[str, float]:
    """The mean score of the repeats of a cross-validation, in each of which a patient appears once."""
    if "repeat" not in evidence or evidence["repeat"].nunique() < 2:
        return score(evidence)
    each = [score(rows) for _, rows in evidence.groupby("repeat")]
    return {name: float(np.mean([scores[name] for scores in each])) for name in each[0]}


def bootstrap(statistic: Callable[[np.ndarray], np.ndarray], patients: int, seed: int) -> tuple[float, float]:
    """The 95 % percentile interval of a statistic that takes draws x patients of indices."""
    rng = np.random.default_rng(seed)
    blocks = np.array_split(np.arange(RESAMPLES), min(RESAMPLES, RESAMPLES * patients // 1_000_000 + 1))
    draws = np.concatenate([statistic(rng.integers(patients, size=(len(block), patients))) for block in blocks])
    draws = draws[np.isfinite(draws)]
    low, high = np.percentile(draws, [2.5, 97.5]) if len(draws) else (np.nan, np.nan)
    return float(low), float(high)


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's correction, which holds however the tests depend on each other. NaN is no test."""
    p = np.asarray(p_values, float)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    corrected = np.full(len(p), np.nan)
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return corrected


def with_interval(name: str, value: float, interval: Sequence[float]) -> dict[str, float]:
    return {name: float(value), f"{name}_low": float(interval[0]), f"{name}_high": float(interval[1])}


def p_text(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


def mixed_leads_note(table: DataFrame) -> list[str]:
    """A warning where a change of lead would pass for a change in the patient."""
    if "lead" not in table or not (mixed := int((table.groupby("patient")["lead"].nunique() > 1).sum())):
        return []
    return [
        f"{mixed} of {table['patient'].nunique()} patients were not measured on the same lead throughout, which adds "
        "to the variation within them, most of all in amplitude. Fix the lead with lead=NAME."
    ]
