from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.studies._clinical import effects
from afx_plugins.studies._clinical.full_model import with_full_model
from afx_plugins.studies._clinical.levels import as_names, level, outcome_column
from afx_plugins.studies._clinical.study import FEWEST_EVENTS, ClinicalStudy
from afx_plugins.studies._metrics import by_chance
from afx_plugins.studies._scoring import over_repeats, unweighted
from afx_plugins.studies._wording import held_out
from afx_plugins.studies.association.models import LINEAR, LOGISTIC

if TYPE_CHECKING:
    from pandas import DataFrame

SCORE = "partial_r"
_RIDGE = 10.0  # the weight of ten patients with no effect, so that many features can share one model


@afx.method("study", "association")
class Association(ClinicalStudy):
    """How each feature goes with a column of the cohort, before and after adjusting for covariates.

    A number gets a linear model, and two classes a logistic one. Each feature has a model of its own, and its effect
    is per standard deviation among that model's patients: a slope in the outcome's unit, or an odds ratio. Intervals
    and p-values are Student's for a slope and Wald's for an odds ratio. Holm's method corrects over the features.
    One further model has every term.

    Searches and comparisons go by `partial_r`. Training patients give a linear model of the outcome on the covariates,
    and a ridge model of what is left on all inputs. `partial_r` is the correlation of the latter with what is left in
    held-out patients. Its control shuffles the outcomes among the patients.
    """

    title = "Association of the features with an outcome"
    citation = afx.Citation("a regression of the outcome on the features")

    outcome_parameters: ClassVar[tuple[str, ...]] = ("outcome", "classes", "positive", "condition")

    outcome: str = "label"
    """The column to explain: a number, or two classes."""
    classes: tuple[str, ...] = ()
    """The two classes to compare, where the column has more."""
    positive: str | tuple[str, ...] | None = None
    """The class whose odds are modelled; null for the last of `classes`, or else the last in alphabetical order. A
    list, as in `[AF,AT]`, holds those classes together against all others."""

    def __post_init__(self) -> None:
        if len(as_names(self.positive)) > 1 and self.classes:
            raise afx.InputError("A list in study.positive is held against all other classes. Remove study.classes.")

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {SCORE: "max"}

    def study_columns(self) -> afx.StudyColumns:
        return afx.StudyColumns(outcome=(self.outcome,), covariates=self.covariates)

    def outcome_reader(self, data: afx.Measurements) -> Callable[[afx.Measurements], afx.Outcome]:
        classes = self._classes(self._outcome(data))
        return lambda some: afx.Outcome.of(self._outcome(some), classes)

    def require_outcomes(self, rows: afx.AnalysisSet) -> None:
        if not np.ptp(rows.outcome):
            raise afx.Declined(f"Every usable patient has the same {self.outcome}. Choose another study.outcome.")
        for value, name in enumerate(rows.given.groups):
            if (count := int(np.sum(rows.outcome == value))) < FEWEST_EVENTS:
                raise afx.Declined(f"Too few patients: {count} have '{name}', and it needs {FEWEST_EVENTS}.")

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        known = self.analysis_set(train)
        both = known, new = known, known.applied_to(test)
        bases = [np.column_stack([np.ones(len(rows)), rows.standardised(rows.covariates)]) for rows in both]
        sides = [np.column_stack([rows.outcome, rows.standardised(rows.features)]) for rows in both]
        explained = np.linalg.lstsq(bases[0], sides[0])[0]
        left, new_left = (side - basis @ explained for side, basis in zip(sides, bases))
        y, x = left[:, 0], left[:, 1:]
        weights = np.linalg.solve(x.T @ x + _RIDGE * np.eye(x.shape[1]), x.T @ y)
        columns = {"residual": new_left[:, 0], "score": new_left[:, 1:] @ weights / (np.std(x @ weights) or 1)}
        if groups := known.given.groups:  # comparisons allow for a small class
            columns["label"] = np.array(groups)[new.outcome[:, 0].astype(int)]
        return new.evidence(**columns)

    def score(self, evidence: DataFrame) -> dict[str, float]:
        if evidence.empty:
            return {SCORE: np.nan}
        return over_repeats(evidence, lambda rows: unweighted(rows, self.resampled_scores))

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        return {SCORE: _correlation(evidence, counts)}

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        return afx.stats.score_intervals(self, evidence)

    def range_of(self, score: str) -> tuple[float, float]:
        return -1.0, 1.0

    def chance(self, evidence: DataFrame) -> dict[str, float]:
        return {SCORE: 0.0}

    def conclude(self, data: afx.Measurements, evidence: DataFrame) -> afx.Findings:
        rows, column = self.analysis_set(data), self._outcome(data)
        regression = LOGISTIC if (classes := self._classes(column)) else LINEAR
        frame, warnings = effects.effects_of(rows, regression)
        about = f"{column.title} ({classes[1]} against {classes[0]})" if classes else column.title
        scores = afx.stats.score_metrics(self, evidence)
        models = (
            "logistic, with Wald's intervals and tests" if classes else "linear, with Student's intervals and tests"
        )
        if len(rows) > rows.patient_count:
            models = (
                f"{'logistic' if classes else 'linear'}, by generalised estimating equations with Student's intervals"
            )
        findings = effects.findings(frame, rows, regression, about).extended(
            metrics=scores | by_chance(self, evidence),
            notes=[
                f"In held-out patients, all inputs together have a partial correlation of {held_out(scores, SCORE)} "
                "with the outcome. Searches and comparisons go by it."
            ],
            warnings=warnings,
            methods=[afx.Sentence(f"The outcome was {about}. The models were {models}.", [references.STATSMODELS])],
        )
        findings = with_full_model(findings, rows, regression, about).extended(
            methods=[
                "The held-out score is the partial correlation of a ridge regression with the outcome. "
                "Its interval is from a bootstrap of the patients."
            ]
        )
        return self.with_cohort(replace(findings, evidence=evidence), rows)

    def _outcome(self, data: afx.Measurements) -> afx.Column:
        positive = as_names(self.positive)
        column = outcome_column(data, self.outcome, [*self.classes, *positive])
        if any(data.column(name, categories=True).name == column.name for name in self.categories):
            column = data.column(self.outcome, categories=True)
        return _joined(column, positive) if len(positive) > 1 else column

    def _classes(self, column: afx.Column) -> list[str]:
        """The positive one comes last. None for a number."""
        if column.kind == "date":
            raise afx.InputError(f"`{column.name}` holds dates. For the time to an event, use study=survival.")
        levels, named = column.as_categories().levels, as_names(self.positive)
        if len(named) > 1:
            return list(levels)
        if column.kind == "number" and not self.classes and len(levels) > 2:
            return []
        if len(classes := list(dict.fromkeys(level(column, name) for name in self.classes)) or list(levels)) != 2:
            raise afx.InputError(
                f"The outcome must be a number or two classes, and `{column.name}` has: {', '.join(levels[:20])}. "
                "Choose two with study.classes=[A,B], or another column with study.outcome=NAME."
            )
        if (positive := level(column, named[0]) if named else classes[1]) not in classes:
            raise afx.InputError(f"study.positive must be one of study.classes: {', '.join(classes)}.")
        return sorted(classes, key=lambda name: name == positive)


def _joined(column: afx.Column, positive: tuple[str, ...]) -> afx.Column:
    """The column as two classes: any of the positive ones, and all the others."""
    column = column.as_categories()
    chosen = [level(column, name) for name in positive]
    others = [name for name in column.levels if name not in chosen]
    if not others:
        raise afx.InputError(f"study.positive names every class of `{column.name}`. Leave one to compare them with.")
    classes = " or ".join(others), " or ".join(chosen)
    values = np.array([None if value is None else classes[value in chosen] for value in column.values], object)
    return replace(column, values=values, levels=classes, cells=())


def _correlation(evidence: DataFrame, counts: np.ndarray) -> np.ndarray:
    weights, (x, y) = counts * evidence["weight"].to_numpy(), evidence[["score", "residual"]].to_numpy(float).T
    with np.errstate(invalid="ignore", divide="ignore"):
        mx, my, xx, yy, xy = (weights @ term / weights.sum(1) for term in (x, y, x * x, y * y, x * y))
        return np.where(xx > mx**2, (xy - mx * my) / np.sqrt((xx - mx**2) * (yy - my**2)), 0)
