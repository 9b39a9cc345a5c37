"""Who took part: the table of the cohort, its missing values, and its correlations."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import scipy

import afx
from afx_plugins.studies._clinical.patients import Patients

if TYPE_CHECKING:
    from pandas import DataFrame

_FAR_OUT = 2  # interquartile ranges from the median
_LISTED = 6


def by_group(table: DataFrame, patients: Patients, columns: Sequence[afx.Column], groups: Sequence[str]) -> afx.Table:
    import pandas as pd

    rows, first = patients.firsts, patients.recordings.sort_values("record").drop_duplicates("patient")["record"]
    recording = pd.Index(table["record"]).get_indexer(first)
    members = {"all": np.ones(len(rows), bool)} | {
        name: patients.outcome[rows, -1] == i for i, name in enumerate(groups)
    }
    sides = list(members.values())[1:]

    def lines() -> Iterator[tuple[object, ...]]:
        yield "patients", *(str(own.sum()) for own in members.values()), np.nan
        features = [afx.Column(name, "number", values[rows]) for name, values in patients.features.items()]
        for column in [*(afx.Column(c.name, c.kind, c.values[recording], c.levels) for c in columns), *features]:
            if column.kind == "number" and column not in features and set(column.values) == {0, 1}:
                column = column.as_categories()
            if column.kind == "number":
                values = [column.values[own & ~column.missing] for own in members.values()]
                yield column.name, *map(_mean_and_sd, values), _welch(values[1:])
                continue
            p = _homogeneity(
                np.array([[np.sum(column.values[own] == level) for level in column.levels] for own in sides])
            )
            for level in column.levels:
                has = [column.values[own] == level for own in members.values()]
                yield f"{column.name}: {level}", *(f"{own.sum()} ({100 * own.mean():.0f} %)" for own in has), p
                p = np.nan

    tests = " The p-values are Welch's, and Fisher's or chi-squared; they are neither adjusted nor corrected."
    frame = pd.DataFrame(lines(), columns=["", *members, "p"])
    caption = f"The cohort: the mean (SD), or the patients (%).{tests if groups else ''}"
    return afx.Table("cohort", caption, frame if groups else frame.iloc[:, :-1])


def missing_values(
    columns: Sequence[afx.Column], may_be_empty: Sequence[str], table: DataFrame, inputs: Sequence[str]
) -> tuple[list[afx.Table], list[str]]:
    """A table and a warning, if any value is missing."""
    import pandas as pd

    counts = {column.name: int(column.missing.sum()) for column in columns if column.name not in may_be_empty}
    counts |= {name: int((~np.isfinite(table[name])).sum()) for name in inputs}
    if not (counts := {name: count for name, count in counts.items() if count}):
        return [], []
    frame = pd.DataFrame({"column": list(counts), "missing": list(counts.values()), "recordings": len(table)})
    listed = ", ".join(f"{name} in {count}" for name, count in list(counts.items())[:_LISTED])
    warning = (
        f"Values are missing, of {len(table)} recordings: {listed}{', and more' if len(counts) > _LISTED else ''}. "
        "Each model leaves out the recordings that lack one of its values, which may bias it."
    )
    return [afx.Table("missing", "Missing values.", frame)], [warning]


def suspect_code(column: afx.Column) -> str:
    """A warning of a number such as 999 or 0 that may stand for 'not known'."""
    known = column.values[~column.missing] if column.kind == "number" else np.empty(0)
    if len(distinct := np.unique(known)) < 8:
        return ""
    low, middle, high = np.quantile(distinct, [0.25, 0.5, 0.75])
    for value in distinct[np.abs(distinct - middle) > _FAR_OUT * (high - low)]:
        if re.fullmatch(r"-?9{2,}|-[19]|0", f"{value:g}"):
            return (
                f"The column `{column.name}` has the value {value:g}, far from the others, and it was taken as a "
                "number. If it means 'not known', leave those cells empty."
            )
    return ""


def correlations(patients: Patients, groups: Sequence[str], outcome: str) -> list[afx.Table]:
    """Of each feature with each covariate, and with an outcome that is a number."""
    import pandas as pd

    others, rows = ({} if groups else {outcome: patients.outcome[:, 0]}) | patients.covariates, []
    for feature, values in patients.features.items():
        known = patients.firsts[~np.isnan(values[patients.firsts])]
        for name, other in others.items():
            x, y = values[known], other[known]
            if len(known) > 3 and np.ptp(x) and np.ptp(y):
                tests = *scipy.stats.pearsonr(x, y)[1:], *scipy.stats.spearmanr(x, y)
                rows.append((feature, name, len(known), *afx.stats.correlation(x, y), *tests))
    columns = ["feature", "with", "patients", "pearson_r", "low", "high", "p", "spearman_rho", "spearman_p"]
    caption = "Correlations, with 95 % intervals. They are neither adjusted nor corrected."
    return [afx.Table("correlations", caption, pd.DataFrame(rows, columns=columns))] if rows else []


def _mean_and_sd(values: np.ndarray) -> str:
    return f"{_short(values.mean())} ({_short(values.std(ddof=1))})" if len(values) > 1 else ""


def _short(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _welch(sides: Sequence[np.ndarray]) -> float:
    if len(sides) != 2 or min(map(len, sides)) < 2:
        return np.nan
    with warnings.catch_warnings(action="ignore"):  # of a feature that does not vary
        return float(scipy.stats.ttest_ind(*sides, equal_var=False).pvalue)


def _homogeneity(counts: np.ndarray) -> float:
    if not counts.size or min((counts := counts[:, counts.any(0)]).shape) < 2:
        return np.nan
    return float((scipy.stats.fisher_exact if counts.shape[1] == 2 else scipy.stats.chi2_contingency)(counts).pvalue)
