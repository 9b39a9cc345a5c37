from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.studies._clinical import effects
from afx_plugins.studies._clinical.patients import Patients, column_of, standardised
from afx_plugins.studies._clinical.prediction import held_out
from afx_plugins.studies._clinical.study import FEWEST_EVENTS, ClinicalStudy, Outcome
from afx_plugins.studies._repeated import over_repeats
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

    Searches and comparisons go by `partial_r`. Training patients give a linear model of the outcome on the covariates,
    and a ridge model of what is left on all inputs. `partial_r` is the correlation of the latter with what is left in
    held-out patients. Its control shuffles the outcomes among the patients.
    """

    title = "Association of the features with an outcome"
    citation = afx.Citation(
        "a regression of {outcome} on each feature, per standard deviation", (references.STATSMODELS, references.HOLM)
    )

    outcome: str = "label"
    """The column to explain: a number, or two classes."""
    classes: tuple[str, ...] = ()
    """The two classes to compare, where the column has more."""
    positive: str | None = None
    """The class whose odds are modelled; null for the last of `classes`, or else the last in alphabetical order."""

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {SCORE: "max"}

    @property
    def outcome_columns(self) -> Sequence[str]:
        return [self.outcome]

    def outcome_of(self, data: afx.Measurements, like: afx.Measurements) -> Outcome:
        column, missing = column_of(data, self.outcome), f"Its {self.outcome} is missing"
        if not (classes := self._classes(column_of(like, self.outcome))):
            return Outcome(np.column_stack(list(column.terms(()).values())), f"{missing}.")
        groups = tuple(f"{self.outcome}: {name}" for name in classes)
        values = np.column_stack(list(column.terms(classes).values()))
        return Outcome(values, f"{missing}, or is none of the two classes.", groups)

    def require_outcomes(self, patients: Patients, groups: Sequence[str]) -> None:
        if not np.ptp(patients.outcome):
            raise afx.Declined(f"Every usable patient has the same {self.outcome}. Choose another study.outcome.")
        for value, name in enumerate(groups):
            if (count := int(np.sum(patients.outcome == value))) < FEWEST_EVENTS:
                raise afx.Declined(f"Too few patients: {count} have '{name}', and it needs {FEWEST_EVENTS}.")

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        known, new = self.patients(train, train), self.patients(test, train)
        sizes = len(known), len(new)
        bases = [np.column_stack([np.ones(len(z)), z]) for z in standardised(known.covariates, new.covariates, sizes)]
        features = standardised(known.features, new.features, sizes)
        sides = [np.column_stack([side.outcome, x]) for side, x in zip((known, new), features)]
        explained = np.linalg.lstsq(bases[0], sides[0])[0]
        left, new_left = (side - basis @ explained for side, basis in zip(sides, bases))
        y, x = left[:, 0], left[:, 1:]
        weights = np.linalg.solve(x.T @ x + _RIDGE * np.eye(x.shape[1]), x.T @ y)
        evidence = new.evidence(residual=new_left[:, 0], score=new_left[:, 1:] @ weights / (np.std(x @ weights) or 1))
        if groups := self.outcome_of(train, train).groups:  # comparisons allow for a small class
            evidence["label"] = np.array(groups)[new.outcome[new.recordings["row"], 0].astype(int)]
        return evidence

    def score(self, evidence: DataFrame) -> dict[str, float]:
        if evidence.empty:
            return {SCORE: np.nan}
        return over_repeats(evidence, lambda rows: {SCORE: _correlation(rows, np.ones((1, len(rows))))[0]})

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        return {SCORE: _correlation(evidence, counts)}

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        return {
            name: (max(-1, low), min(1, high))
            for name, (low, high) in afx.stats.score_intervals(self, evidence).items()
        }

    def chance(self, evidence: DataFrame) -> dict[str, float]:
        return {SCORE: 0.0}

    def conclude(self, data: afx.Measurements, evidence: DataFrame) -> afx.Findings:
        patients, classes = self.patients(data, data), self._classes(column_of(data, self.outcome))
        regression = LOGISTIC if classes else LINEAR
        frame, warnings = effects.effects_of(patients, regression)
        about = f"{self.outcome} ({classes[1]} against {classes[0]})" if classes else self.outcome
        scores = afx.stats.score_metrics(self, evidence)
        findings = effects.findings(frame, regression, about, self.covariates).extended(
            metrics=scores | {f"chance_{SCORE}": 0.0},
            notes=[
                f"In held-out patients, all inputs together have a partial correlation of {held_out(scores, SCORE)} "
                "with the outcome. Searches and comparisons go by it."
            ],
            warnings=warnings,
            methods=[f"The models were {'logistic, with Wald intervals' if classes else 'linear, by least squares'}."],
        )
        return replace(self.with_cohort(findings, data, patients), evidence=evidence)

    def _classes(self, column: afx.Column) -> list[str]:
        """The positive one comes last. None for a number."""
        if column.kind == "date":
            raise afx.InputError(f"`{column.name}` holds dates. For the time to an event, use study=survival.")
        levels = column.as_categories().levels
        if column.kind == "number" and not self.classes and len(levels) > 2:
            return []
        if len(classes := list(dict.fromkeys(map(column.level, self.classes))) or list(levels)) != 2:
            raise afx.InputError(
                f"The outcome must be a number or two classes, and `{column.name}` has: {', '.join(levels[:20])}. "
                "Choose two with study.classes=[A,B], or another column with study.outcome=NAME."
            )
        if (positive := column.level(self.positive) if self.positive else classes[1]) not in classes:
            raise afx.InputError(f"study.positive must be one of study.classes: {', '.join(classes)}.")
        return sorted(classes, key=lambda name: name == positive)


def _correlation(evidence: DataFrame, counts: np.ndarray) -> np.ndarray:
    weights, (x, y) = counts * evidence["weight"].to_numpy(), evidence[["score", "residual"]].to_numpy(float).T
    with np.errstate(invalid="ignore", divide="ignore"):
        mx, my, xx, yy, xy = (weights @ term / weights.sum(1) for term in (x, y, x * x, y * y, x * y))
        return np.where(xx > mx**2, (xy - mx * my) / np.sqrt((xx - mx**2) * (yy - my**2)), 0)
