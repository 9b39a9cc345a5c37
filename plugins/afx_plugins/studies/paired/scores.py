"""The evidence that searches and comparisons go by: the first condition against the last."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._repeated import FEWEST_PATIENTS, complete, values_of, visit_means
from afx_plugins.studies._scoring import each_repeat, mean_interval
from afx_plugins.studies.paired import statistics
from afx_plugins.studies.paired.arms import Arms
from afx_plugins.studies.paired.pairs import is_paired

if TYPE_CHECKING:
    from pandas import DataFrame

FULL_SCALE = {"_percent": 100.0, "_hz": 5.0}  # 5 Hz is the width of the usual f-wave band, 4 to 9 Hz
SCORE, SHARE = "_score", "_share"  # end the names of each input's two columns in the evidence
TREATED = "treated"  # with groups, the column that is 1 outside the reference group


def paired_rows(
    data: afx.Measurements, conditions: Sequence[str], inputs: Sequence[str], arms: Arms | None
) -> DataFrame:
    """The recordings of the patients who have both the first and the last condition."""
    rows = data.table.loc[is_paired(data.table, (conditions[0], conditions[-1]))]
    if arms:
        rows = rows[rows["patient"].isin(arms.of_patient)]
    rows = rows[["record", "patient", *inputs]].assign(after=(rows["condition"] == conditions[-1]).to_numpy(int))
    return (
        rows.assign(**{TREATED: (rows["patient"].map(arms.of_patient) != arms.names[0]).astype(int)}) if arms else rows
    )


def evidence_of(train: DataFrame, test: DataFrame, inputs: Sequence[str]) -> DataFrame:
    """From `paired_rows`. It is centred and scaled on `train`, so that folds with different settings can be pooled."""
    import pandas as pd

    columns = {name: test[name].to_numpy() for name in ("record", "patient", "after", TREATED) if name in test}
    for name, both, values in zip(inputs, visit_means(train, train["after"], inputs), values_of(test, inputs)):
        centre, sd = afx.stats.Scale.of(np.ravel(both), ddof=0)
        centres, scale = afx.stats.Scale.of(np.transpose(both)).centre, sd or 1.0
        full = next((size for unit, size in FULL_SCALE.items() if name.endswith(unit)), np.hypot(centre, scale))
        treated = _treated(train, ~np.isnan(both).any(0))
        direction = -1 if _area(*complete(*both), treated) < 0.5 else 1
        columns[name + SCORE] = direction * (values - centre) / scale
        columns[name + SHARE] = (values - centres[columns["after"]]) / full
    return pd.DataFrame(columns)


def score(evidence: DataFrame) -> dict[str, float]:
    """Of one repeat."""
    shares, _ = complete_pairs(evidence, SHARE)
    if shares.shape[-1] < FEWEST_PATIENTS:
        return {"auc": np.nan, "range": np.nan}
    ranges = np.diff(np.quantile(shares, statistics.RANGE, axis=-1), axis=0)
    return {"auc": float(mean_area(evidence)), "range": float(ranges.mean())}


def mean_area(evidence: DataFrame, weights: np.ndarray | None = None) -> np.ndarray:
    """The AUC, as a mean over the inputs. `weights` are samples x patients."""
    pairs, is_complete = complete_pairs(evidence, SCORE)
    treated, weights = _treated(evidence, is_complete), None if weights is None else weights[:, is_complete]
    return np.mean([_area(before, after, treated, weights) for before, after in pairs], axis=0)


def intervals(study: afx.ScoredStudy, evidence: DataFrame) -> dict[str, tuple[float, float]]:
    repeats = each_repeat(evidence)
    shares = [complete_pairs(rows, SHARE) for rows in repeats]
    if (patients := int(shares[0][1].sum())) < FEWEST_PATIENTS:
        return {}
    treated = _treated(repeats[0], shares[0][1])
    sides = (patients, patients) if treated is None else (int(treated.sum()), int((~treated).sum()))
    variance = afx.stats.score_variances(study, evidence)["auc"]
    ranges = [statistics.spread(values) for pairs, _ in shares for both in pairs for values in both]
    return {
        "auc": afx.stats.auc_interval(study.score(evidence)["auc"], *sides, variance),
        "range": mean_interval(ranges),
    }


def complete_pairs(evidence: DataFrame, ending: str) -> tuple[np.ndarray, np.ndarray]:
    """Inputs x 2 x patients for those in whom every input is known, and which patients those are."""
    means = visit_means(evidence, evidence["after"], [name for name in evidence if name.endswith(ending)])
    is_complete = ~np.isnan(means).any(axis=(0, 1))
    # Standardising leaves rounding errors, which would break ties.
    return np.round(means[..., is_complete], 12), is_complete


def _treated(rows: DataFrame, is_complete: np.ndarray) -> np.ndarray | None:
    return rows.drop_duplicates("patient")[TREATED].to_numpy(bool)[is_complete] if TREATED in rows else None


def _area(
    before: np.ndarray, after: np.ndarray, treated: np.ndarray | None, weights: np.ndarray | None = None
) -> np.ndarray:
    """Between the two conditions; or, with groups, between the changes of the treated and of the others."""
    if treated is None:
        return statistics.auc(before, after, weights)
    return afx.stats.auc(treated, np.round(after - before, 11), weights)
