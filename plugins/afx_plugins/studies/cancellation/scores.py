"""The scores of a canceller over a cohort, their intervals, and paired tests. The unit is always the patient."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import DataFrame, Series

ROUNDING = 1e-9  # of the largest score; a smaller difference is the arithmetic's
ALPHA = 0.05


class CohortScore(NamedTuple):
    patients: int
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Score:
    """One column of the features, summed up over the patients."""

    name: str
    title: str
    ideal: float
    decimals: int
    column: str
    percentile: float | None = None
    """None takes the mean."""
    fewest: int = 5
    """Patients, for an interval. A mean that a few bad records make up needs enough patients to have some of those."""
    limits: tuple[float, float] = (0, np.inf)

    def by_patient(self, rows: DataFrame) -> Series:
        return rows.groupby("patient")[self.column].mean().dropna()

    def as_distance(self, rows: DataFrame) -> DataFrame:
        """The rows, with each value's distance from the ideal in its place."""
        return rows.assign(**{self.column: (rows[self.column] - self.ideal).abs()})

    def over(self, values: np.ndarray) -> np.ndarray:
        return values.mean(-1) if self.percentile is None else np.percentile(values, self.percentile, axis=-1)

    def of(self, rows: DataFrame) -> float:
        values = self.by_patient(rows).to_numpy(float)
        return float(self.over(values)) if len(values) else np.nan

    def estimate(self, values: Series) -> CohortScore:
        """The score of the patients' values, with its 95 % interval."""
        x = values.to_numpy(float)
        found = afx.stats.mean(x) if self.percentile is None else afx.stats.quantile(x, self.percentile / 100)
        value, *ends = found.within(*self.limits)
        return CohortScore(len(x), value, *(ends if len(x) >= self.fewest else (np.nan, np.nan)))


ERROR = Score("error_uv", "error (µV)", 0, 1, "error_uv")
QRS_ERROR = Score("qrs_error", "QRS error", 0, 2, "qrs_error", 50)
RESIDUE = Score("residue", "residue", 1, 2, "residue", 50)
KEPT = Score("kept", "kept", 1, 2, "kept", 50)
CORRELATION = Score("correlation", "correlation", 1, 3, "correlation", limits=(-1, 1))
FREQUENCY_ERROR = Score("frequency_error_hz", "frequency error (Hz)", 0, 2, "frequency_error_hz", fewest=40)
RESIDUE_P90 = Score("residue_p90", "residue p90", 1, 2, "residue", 90)
MASKED = Score("masked_percent", "masked (%)", 0, 1, "masked_percent", fewest=40, limits=(0, 100))

WITH_TRUTH = (ERROR, CORRELATION, FREQUENCY_ERROR)
WITHOUT_TRUTH = (QRS_ERROR, RESIDUE, RESIDUE_P90, KEPT, MASKED)


def scores_for(rows: DataFrame) -> tuple[Score, ...]:
    """The scores that these rows allow. The first is the one to rank by."""
    known = ERROR.column in rows and rows[ERROR.column].notna().any()
    return (*WITH_TRUTH, *WITHOUT_TRUTH) if known else WITHOUT_TRUTH


def tested(scores: tuple[Score, ...]) -> list[Score]:
    return [score for score in scores if score not in (RESIDUE_P90, MASKED)]


def patients_needed(tests: int) -> int:
    """The fewest with whom a signed-rank test can pass Holm's correction. Its least p-value is 2 / 2^patients."""
    return int(np.log2(2 * max(tests, 1) / ALPHA)) + 1


def paired_tests(rows: Mapping[str, DataFrame], reference: str) -> DataFrame:
    """Each canceller against the reference, on the records that both measured, by distance from the ideal score."""
    import pandas as pd

    base, tests = rows[reference], []
    for name, own in rows.items():
        if name == reference:
            continue
        pair = own[own["record"].isin(base["record"])], base[base["record"].isin(own["record"])]
        for score in tested(scores_for(base)):
            this, that = (score.by_patient(score.as_distance(side)) for side in pair)
            differences = (this - that).dropna().to_numpy(float)
            is_rounding = np.abs(differences) <= ROUNDING * that.abs().max()  # ranks would count those in full
            differences = np.where(is_rounding, 0.0, differences)
            lean, p = afx.stats.signed_rank_test(differences)
            verdict, differing = "worse" if lean > 0 else "better", np.count_nonzero(differences)
            tests.append((name, score.name, len(differences), *afx.stats.shift(differences), p, verdict, differing))
    columns = ["canceller", "score", "patients", "difference", "low", "high", "p", "verdict", "differing_patients"]
    table = pd.DataFrame(tests, columns=columns)
    table.insert(7, "p_holm", afx.stats.holm(table["p"]))
    return table.assign(verdict=table["verdict"].where(table["p_holm"] < ALPHA, "unclear"))
