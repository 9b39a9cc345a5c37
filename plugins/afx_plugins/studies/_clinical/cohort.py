"""Who took part: the table of the cohort, and its correlations."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import scipy

import afx
from afx_plugins.studies._clinical import paper
from afx_plugins.studies._wording import capitalised

Summary = Literal["auto", "mean", "median"]
_SKEWED = 1.0


class _Line(NamedTuple):
    name: str
    title: str
    cells: list[str]
    p: float = np.nan


def by_group(rows: afx.AnalysisSet, names: Sequence[str], summary: Summary) -> afx.Table:
    """These columns and the features, in everyone and by outcome."""
    import pandas as pd

    outcome = rows.outcome[rows.firsts, -1]
    members = {"all": np.ones(len(outcome), bool)} | {name: outcome == i for i, name in enumerate(rows.given.groups)}
    groups = list(members.values())
    features = [afx.Column(name, "number", values, title=rows.title(name)) for name, values in rows.features.items()]
    columns = [column.as_categories() if set(column.values) == {0, 1} else column for column in map(rows.column, names)]
    lines = [_Line("patients", "Patients, n", [str(own.sum()) for own in groups])]
    for column in (each.take(rows.firsts) for each in (*columns, *features)):
        lines += _counts(column, groups) if column.kind == "category" else [_spread(column, groups, summary)]

    first = " Each patient counts once, with the first recording by name." * (len(rows) > rows.patient_count)
    tests = (
        " The p-values are Welch's for means, Kruskal and Wallis's for medians, and Fisher's or chi-squared for "
        "counts; they are neither adjusted nor corrected."
    ) * bool(groups[1:])
    frame = pd.DataFrame([(line.name, *line.cells, line.p) for line in lines], columns=["", *members, "p"])
    heads = ["Characteristic", *(capitalised(name) if ":" not in name else name for name in members), "p"]
    printed = [(line.title, *line.cells, paper.p_value(line.p)) for line in lines]
    caption = f"The cohort: the mean (SD), the median (quartile to quartile), or the patients (%).{first}{tests}"
    frame = frame if groups[1:] else frame.iloc[:, :-1]
    return paper.table("cohort", caption, frame, heads, printed, title=f"The patients.{first}{tests}")


def correlations(rows: afx.AnalysisSet) -> list[afx.Table]:
    """Of each feature with each covariate, and with an outcome that is a number."""
    import pandas as pd

    outcome = {} if rows.given.groups else {rows.given.columns[0].name: rows.outcome[:, 0]}
    lines = []
    for feature, values in rows.features.items():
        known = rows.firsts[~np.isnan(values[rows.firsts])]
        for name, other in (outcome | rows.covariates).items():
            x, y = values[known], other[known]
            if len(known) > 3 and np.ptp(x) and np.ptp(y):
                tests = *scipy.stats.pearsonr(x, y)[1:], *scipy.stats.spearmanr(x, y)
                lines.append((feature, name, len(known), *afx.stats.correlation(x, y), *tests))
    columns = ["feature", "with", "patients", "pearson_r", "low", "high", "p", "spearman_rho", "spearman_p"]
    caption = "Correlations, with Fisher's 95 % intervals. They are neither adjusted nor corrected."
    return [afx.Table("correlations", caption, pd.DataFrame(lines, columns=columns))] if lines else []


def _spread(column: afx.Column, groups: Sequence[np.ndarray], summary: Summary) -> _Line:
    from statsmodels.stats.oneway import anova_oneway

    values = [column.values[own & ~column.missing] for own in groups]
    sides = [own for own in values[1:] if len(own)]
    with warnings.catch_warnings(action="ignore"):  # of a feature that does not vary
        can_test = len(sides) > 1 and min(map(len, sides)) > 1 and np.ptp(values[0]) > 0
        if summary == "median" or (summary == "auto" and abs(scipy.stats.skew(values[0])) > _SKEWED):
            cells = [paper.interval(*np.quantile(own, [0.5, 0.25, 0.75])) if len(own) else "" for own in values]
            p = scipy.stats.kruskal(*sides).pvalue if can_test else np.nan
            return _Line(column.name, f"{column.title}, median (IQR)", cells, p)
        cells = [f"{_short(own.mean())} ({_short(own.std(ddof=1))})" if len(own) > 1 else "" for own in values]
        return _Line(
            column.name, f"{column.title}, mean (SD)", cells, anova_oneway(sides).pvalue if can_test else np.nan
        )


def _counts(column: afx.Column, groups: Sequence[np.ndarray]) -> Iterator[_Line]:
    counts = np.array([[np.sum(column.values[own] == level) for level in column.levels] for own in groups])
    p = afx.stats.homogeneity_p(counts[1:])
    for level, own in zip(column.levels, counts.T):
        cells = [f"{count} ({100 * count / of:.0f} %)" if of else "" for count, of in zip(own, counts.sum(1))]
        yield _Line(f"{column.name}: {level}", f"{column.title}: {level}, n (%)", cells, p)
        p = np.nan


def _short(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
