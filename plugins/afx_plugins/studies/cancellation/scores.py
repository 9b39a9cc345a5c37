"""The scores of a canceller over a cohort, their intervals, and paired tests. The unit is always the patient."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from afx_plugins.studies._repeated import holm

if TYPE_CHECKING:
    from pandas import DataFrame, Series

RESAMPLES = 2000
FEWEST_FOR_INTERVAL = 5
ALPHA = 0.05


class Estimate(NamedTuple):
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

    def by_patient(self, rows: DataFrame) -> Series:
        return rows.groupby("patient")[self.column].mean().dropna()

    def over(self, values: np.ndarray) -> np.ndarray:
        return values.mean(-1) if self.percentile is None else np.percentile(values, self.percentile, axis=-1)

    def of(self, rows: DataFrame) -> float:
        values = self.by_patient(rows).to_numpy(float)
        return float(self.over(values)) if len(values) else np.nan

    def estimate(self, values: Series, seed: int) -> Estimate:
        """The score of the patients' values, with a 95 % bootstrap interval."""
        x, n = values.to_numpy(float), len(values)
        if n < FEWEST_FOR_INTERVAL:
            return Estimate(n, float(self.over(x)) if n else np.nan, np.nan, np.nan)
        rng, at_once = np.random.default_rng(seed), 100
        draws = np.concatenate([self.over(rng.choice(x, (at_once, n))) for _ in range(RESAMPLES // at_once)])
        # Plain percentiles are too narrow for few patients; these are widened as Student's t widens a normal interval.
        tail = scipy.special.ndtr(np.sqrt(n / (n - 1)) * scipy.special.stdtrit(n - 1, ALPHA / 2))
        return Estimate(n, float(self.over(x)), *np.quantile(draws, [tail, 1 - tail]).tolist())


ERROR = Score("error_uv", "error (µV)", 0, 1, "error_uv")
QRS_ERROR = Score("qrs_error", "QRS error", 0, 2, "qrs_error", 50)
RESIDUE = Score("residue", "residue", 1, 2, "residue", 50)
KEPT = Score("kept", "kept", 1, 2, "kept", 50)
CORRELATION = Score("correlation", "correlation", 1, 3, "correlation")
FREQUENCY_ERROR = Score("frequency_error_hz", "frequency error (Hz)", 0, 2, "frequency_error_hz")
RESIDUE_P90 = Score("residue_p90", "residue p90", 1, 2, "residue", 90)
MASKED = Score("masked_percent", "masked (%)", 0, 1, "masked_percent")

WITH_TRUTH = (ERROR, CORRELATION, FREQUENCY_ERROR)
WITHOUT_TRUTH = (QRS_ERROR, RESIDUE, RESIDUE_P90, KEPT, MASKED)


def scores_for(rows: DataFrame) -> tuple[Score, ...]:
    """The scores that these rows allow. The first is the one to rank by."""
    known = ERROR.column in rows and rows[ERROR.column].notna().any()
    return (*WITH_TRUTH, *WITHOUT_TRUTH) if known else WITHOUT_TRUTH


def tested(scores: tuple[Score, ...]) -> list[Score]:
    return [score for score in scores if score not in (RESIDUE_P90, MASKED)]


def paired_tests(rows: Mapping[str, DataFrame], reference: str, seed: int) -> DataFrame:
    """Each canceller against the reference, on the records that both measured, by distance from the ideal score."""
    import pandas as pd

    base, tests = rows[reference], []
    for name, own in rows.items():
        if name == reference:
            continue
        pair = own[own["record"].isin(base["record"])], base[base["record"].isin(own["record"])]
        for score in tested(scores_for(base)):
            this, that = (score.by_patient(side.assign(**_distance(score, side))) for side in pair)
            differences = (this - that).dropna()
            p, worse = _signed_rank(differences.to_numpy(float))
            tests.append((name, score.name, *score.estimate(differences, seed), p, "worse" if worse else "better"))
    table = pd.DataFrame(tests, columns=["canceller", "score", "patients", "difference", "low", "high", "p", "verdict"])
    table.insert(7, "p_holm", holm(table["p"]))
    return table.assign(verdict=table["verdict"].where(table["p_holm"] < ALPHA, "unclear"))


def _distance(score: Score, rows: DataFrame) -> dict[str, Series]:
    return {score.column: (rows[score.column] - score.ideal).abs()}


def _signed_rank(differences: np.ndarray) -> tuple[float, bool]:
    """Wilcoxon's two-sided p, and whether the differences lean above zero."""
    differences = differences[differences != 0]
    if not len(differences):
        return 1.0, False
    lean = np.sign(differences) @ scipy.stats.rankdata(np.abs(differences))
    return float(scipy.stats.wilcoxon(differences).pvalue), bool(lean > 0)
