from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.studies._clinical import effects, prediction
from afx_plugins.studies._clinical.patients import Patients, standardised
from afx_plugins.studies._clinical.prediction import held_out
from afx_plugins.studies._clinical.study import FEWEST_EVENTS, ClinicalStudy, Outcome
from afx_plugins.studies._repeated import over_repeats
from afx_plugins.studies.survival import cox, scores, summary
from afx_plugins.studies.survival.follow_up import follow_up

if TYPE_CHECKING:
    from pandas import DataFrame


@afx.method("study", "survival")
class Survival(ClinicalStudy):
    """How each feature goes with the time to an event, such as a recurrence after ablation.

    Each feature has a Cox model of its own (Efron's ties), crude and adjusted. Its hazard ratio is per standard
    deviation, with Wald's interval and p-value, and Holm's method corrects over the features. `log_rank_p` compares
    the patients above and below the feature's median, and `proportional_p` tests whether its hazard ratio changes
    with time. The best cut-off is searched in half of the patients, and tested in the other half.

    Searches and comparisons go by Harrell's concordance on held-out patients, of one ridge Cox model with all inputs
    and covariates. With covariates, a clinical and an ECG model are scored on the same folds. Calibration and the
    Brier score are those at `horizon`. The control shuffles the follow-ups among the patients.
    """

    title = "Time to an event"
    citation = afx.Citation(
        "a Cox regression per standard deviation of each feature, with Efron's ties and a test of proportional hazards",
        (references.COX, references.EFRON, references.GRAMBSCH, references.STATSMODELS, references.HOLM),
    )

    proportions: ClassVar[tuple[str, ...]] = ("concordance",)

    time: str = "follow_up"
    """The column with the time to the event, or to the last contact if there was none. It may hold dates."""
    event: str = "event"
    """The column that says whether the event happened: yes or no, 1 or 0, or its date, left empty for none."""
    start: str | None = None
    """The column with the date on which the follow-up began, where `time` holds dates. Times are then in days."""
    positive: str | None = None
    """The value of `event` that marks an event, if it is not yes or 1. Any other value ends a follow-up without one."""
    blanking: afx.NonNegative = 0.0
    """The blanking period, in the unit of `time`. The analysis starts at its end, with those who are still followed."""
    horizon: afx.Positive | None = None
    """The time by which the risk of an event is predicted; null for the median of the times."""

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {"concordance": "max"}

    @property
    def outcome_columns(self) -> Sequence[str]:
        return list(dict.fromkeys(filter(None, [self.time, self.event, self.start])))

    def may_be_empty(self, data: afx.Measurements) -> Sequence[str]:
        return [column.name] if (column := data.column(self.event)).kind == "date" else []

    def outcome_of(self, data: afx.Measurements, like: afx.Measurements) -> Outcome:
        values, reason = follow_up(data, self.time, self.event, self.start, self.positive), "Its follow-up is missing"
        if self.blanking:
            values[values[:, 0] <= self.blanking] = np.nan
            reason += ", or ends within the blanking period"
        return Outcome(values, f"{reason}.", ("no event", "event"))

    def require_outcomes(self, patients: Patients, groups: Sequence[str]) -> None:
        if (events := int(patients.outcome[:, 1].sum())) < FEWEST_EVENTS:
            raise afx.Declined(f"Too few events: {events}, and it needs {FEWEST_EVENTS}. Check study.event.")
        if self.horizon and not self.blanking < self.horizon <= patients.outcome[:, 0].max():
            raise afx.InputError("study.horizon must lie after the blanking period, and within the longest follow-up.")

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        known, new = self.patients(train, train), self.patients(test, train)
        # The folds of a cohort add up to the whole, so all get the same horizon.
        horizon = self.horizon or float(np.quantile(np.r_[known.outcome[:, 0], new.outcome[:, 0]], 0.5, method="lower"))
        parts = {"_ecg": standardised(known.features, new.features, sizes := (len(known), len(new)))}
        parts["_clinical"] = standardised(known.covariates, new.covariates, sizes)
        models = {"": [np.hstack(sides) for sides in zip(*parts.values())]} | (parts if self.covariates else {})
        columns = {}
        for ending, (x, new_x) in models.items():
            coefficients, fitted = cox.ridge_fit(known.outcome, x)
            columns[f"risk{ending}"] = risk = new_x @ coefficients
            columns[f"probability{ending}"] = -np.expm1(-fitted.baseline_hazard(horizon) * np.exp(risk.clip(max=50)))
        evidence = new.evidence(time=new.outcome[:, 0], event=new.outcome[:, 1], horizon=horizon, **columns)
        return evidence.assign(label=np.where(evidence["event"] == 1, "event", "no event"))

    def score(self, evidence: DataFrame) -> dict[str, float]:
        def of_one(rows: DataFrame) -> dict[str, float]:
            return {name: value[0] for name, value in scores.weighted_scores(rows, np.ones((1, len(rows)))).items()}

        return over_repeats(evidence, of_one) if len(evidence) else {"concordance": np.nan}

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        return scores.weighted_scores(evidence, counts)

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        """No sample moves a concordance of 1, so it gets at least the interval of an AUC of so many patients."""
        found, values = afx.stats.score_intervals(self, evidence), self.score(evidence)
        events = evidence.loc[evidence["event"] == 1, "patient"].nunique()
        for name in (name for name in values if name.startswith("concordance") and not name.endswith("gain")):
            least = afx.stats.auc_interval(values[name], events, evidence["patient"].nunique())
            low, high = found.get(name, least)
            found[name] = max(0.0, min(low, least[0])), min(1.0, high)
        return found

    def chance(self, evidence: DataFrame) -> dict[str, float]:
        return {"concordance": 0.5}

    def evidence_plots(self, evidence: DataFrame) -> list[afx.Plot]:
        return [summary.calibration(evidence)[1]]

    def conclude(self, data: afx.Measurements, evidence: DataFrame) -> afx.Findings:
        patients, axis = self.patients(data, data), f"days from {self.start}" if self.start else self.time
        frame, warnings = effects.effects_of(patients, cox.COX)
        frame, changing = summary.with_checks(frame, patients)
        metrics, events = afx.stats.score_metrics(self, evidence), int(patients.outcome[:, 1].sum())
        table, plot = summary.calibration(evidence)
        findings = effects.findings(frame, cox.COX, f"{self.event} ({events} events)", self.covariates)
        concordance = held_out(metrics, "concordance")
        findings = replace(findings, headline=f"{findings.headline} The held-out concordance is {concordance}.")
        findings = prediction.added_value(
            findings, "concordance", "a concordance of", self.covariates, metrics
        ).extended(
            metrics=metrics | {"chance_concordance": 0.5, "events": events},
            tables=[table],
            plots=[*summary.by_median(frame, patients, self.blanking, axis), plot],
            notes=[
                f"At time {evidence['horizon'].iloc[0]:g}, the held-out Brier score is {held_out(metrics, 'brier')}."
            ],
            warnings=[*warnings, *changing, *self._blanked(data)],
            methods=[
                "Concordance, calibration and the Brier score are those of ridge Cox models on held-out patients."
            ],
        )
        halves = replace(self, folds=2, repeats=1).splits(data)[0]
        findings = summary.with_cut_off(findings, patients, halves, self.blanking, axis)
        return replace(self.with_cohort(findings, data, patients), evidence=evidence)

    def _blanked(self, data: afx.Measurements) -> list[str]:
        time, event = follow_up(data, self.time, self.event, self.start, self.positive).T
        if not (self.blanking and (early := time <= self.blanking).any()):
            return []
        patients, with_event = (data.table["patient"][rows].nunique() for rows in (early, early & (event == 1)))
        return [
            f"{patients} patients are left out because their follow-up ends within the blanking period, {with_event} "
            "of them with an event. If they were followed further, give their first event after that period instead."
        ]
