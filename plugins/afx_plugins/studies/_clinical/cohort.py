"""Who took part: the table of the cohort, and its correlations."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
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


def by_group(rows: afx.AnalysisSet, summary: Summary, others: Mapping[str, afx.AnalysisSet] | None = None) -> afx.Table:
    """The covariates and the features, in everyone and by outcome; and in each other cohort, if there are any."""
    import pandas as pd

    sets = {"": rows, **(others or {})}
    cohort = np.repeat(list(sets), [len(own.firsts) for own in sets.values()])
    outcomes = np.concatenate([own.outcome[own.firsts, -1] for own in sets.values()])
    is_first = cohort == ""
    members = {"all": is_first} | {name: is_first & (outcomes == i) for i, name in enumerate(rows.given.groups)}
    tested, members = len(members), members | {f"cohort {name}": cohort == name for name in others or ()}
    groups = list(members.values())

    lines = [_Line("patients", "Patients, n", [str(own.sum()) for own in groups])]
    if others and rows.given.groups:
        classes = np.array([rows.given.groups[int(place)] for place in outcomes], object)
        lines += _counts(afx.Column("outcome", "category", classes, rows.given.groups, "Outcome"), groups, 0)
    for parts in zip(*map(_described, sets.values())):
        column = _joined(parts)
        lines += (
            _counts(column, groups, tested) if column.kind == "category" else [_spread(column, groups, tested, summary)]
        )

    remarks = ""
    if any(len(own) > own.patient_count for own in sets.values()):
        remarks += " Each patient counts once, with the first recording by name."
    if tested > 1:
        remarks += (
            " The p-values compare the outcomes. They are Welch's for means, Kruskal and Wallis's for medians, and "
            "Fisher's or chi-squared for counts, and are neither adjusted nor corrected."
        )
    if others:
        remarks += " The last columns are the validation cohorts."
    heads = ["", *list(members)[:tested], "p", *list(members)[tested:]]
    frame = pd.DataFrame(
        [(line.name, *line.cells[:tested], line.p, *line.cells[tested:]) for line in lines], columns=heads
    )
    printed = [(line.title, *line.cells[:tested], paper.p_value(line.p), *line.cells[tested:]) for line in lines]
    heads = ["Characteristic", *(name if ":" in name or name == "p" else capitalised(name) for name in heads[1:])]
    caption = f"The cohort: the mean (SD), the median (quartile to quartile), or the patients (%).{remarks}"
    frame = frame if tested > 1 else frame.drop(columns="p")
    return paper.table("cohort", caption, frame, heads, printed, title=f"The patients.{remarks}")


def _described(rows: afx.AnalysisSet) -> list[afx.Column]:
    """An outcome that is a number, the covariates and the features, each with one value a patient."""
    given = [*([] if rows.given.groups else rows.given.columns), *map(rows.by_recording, rows.levels)]
    columns = [rows.column(column.name) for column in given if column.kind != "date"]
    features = (name for name in rows.features if name not in rows.data.arrays)
    columns += [afx.Column(name, "number", rows.features[name], title=rows.title(name)) for name in features]
    return [column.take(rows.firsts) for column in columns]


def _joined(parts: Sequence[afx.Column]) -> afx.Column:
    """One column of several cohorts. It is one of categories if any of them is, or if it holds only 0 and 1."""
    if any(part.kind == "category" for part in parts) or set(parts[0].values) == {0, 1}:
        parts = [part.as_categories() for part in parts]
    levels = tuple(dict.fromkeys(level for part in parts for level in part.levels))
    return afx.Column(
        parts[0].name, parts[0].kind, np.concatenate([part.values for part in parts]), levels, parts[0].title
    )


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


def _spread(column: afx.Column, groups: Sequence[np.ndarray], tested: int, summary: Summary) -> _Line:
    """The first group is everyone, and the test compares the others among the first `tested`."""
    from statsmodels.stats.oneway import anova_oneway

    values = [column.values[own & ~column.missing] for own in groups]
    sides = [own for own in values[1:tested] if len(own)]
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


def _counts(column: afx.Column, groups: Sequence[np.ndarray], tested: int) -> Iterator[_Line]:
    counts = np.array([[np.sum(column.values[own] == level) for level in column.levels] for own in groups])
    p = afx.stats.homogeneity_p(counts[1:tested])
    for level, own in zip(column.levels, counts.T):
        cells = [f"{count} ({100 * count / of:.0f} %)" if of else "" for count, of in zip(own, counts.sum(1))]
        yield _Line(f"{column.name}: {level}", f"{column.title}: {level}, n (%)", cells, p)
        p = np.nan


def _short(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
