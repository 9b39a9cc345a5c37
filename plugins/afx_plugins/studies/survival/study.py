from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from annotated_types import Interval

import afx
from afx_plugins import _references as references
from afx_plugins.studies._clinical import effects, prediction, published_model
from afx_plugins.studies._clinical.full_model import with_full_model
from afx_plugins.studies._clinical.levels import as_names
from afx_plugins.studies._clinical.study import FEWEST_EVENTS, ClinicalStudy
from afx_plugins.studies._metrics import by_chance
from afx_plugins.studies._scoring import over_repeats, unweighted
from afx_plugins.studies._wording import held_out
from afx_plugins.studies.survival import scores, summary
from afx_plugins.studies.survival.clock import Clock
from afx_plugins.studies.survival.follow_up import COMPETING, EVENT, FollowUp

if TYPE_CHECKING:
    from pandas import DataFrame


@afx.method("study", "survival")
class Survival(ClinicalStudy):
    """How each feature goes with the time to an event, such as a recurrence after ablation.

    Each feature has a Cox model of its own (Efron's ties), crude and adjusted. Its hazard ratio is per standard
    deviation, with Wald's interval and p-value, and Holm's method corrects over the features. `log_rank_p` compares
    the patients above and below the feature's median, and `proportional_p` tests whether its hazard ratio changes
    with time. The best cut-off is searched in half of the patients, and tested in the other half. One further model
    has every term. With a competing event, hazards are cause-specific, and curves and risks are cumulative incidences.

    Searches and comparisons go by Harrell's concordance on held-out patients, of one ridge Cox model with all inputs
    and covariates. With covariates, a clinical and an ECG model are scored on the same folds. Calibration and the
    Brier score are those at `horizon`. That model is stored, for `afx predict`. The control shuffles the follow-ups
    among the patients.
    """

    title = "Time to an event"
    citation = afx.Citation("a Cox regression with Efron's ties", (references.COX, references.EFRON))

    proportions: ClassVar[tuple[str, ...]] = ("concordance",)
    outcome_parameters: ClassVar[tuple[str, ...]] = (
        "time",
        "event",
        "start",
        "positive",
        "competing",
        "blanking",
        "condition",
    )

    time: str | tuple[str, ...] = "follow_up"
    """The column with the time to the event, or to the last contact if there was none. It may hold dates. Of a list,
    as in `[to_recurrence,followed]`, the first that is filled counts."""
    event: str = "event"
    """The column that says whether the event happened: yes or no, 1 or 0, or its date, left empty for none."""
    start: str | None = None
    """The column with the date on which the follow-up began, where `time` holds dates."""
    positive: str | tuple[str, ...] | None = None
    """The value of `event` that marks an event, if it is not yes or 1; or several, as in `[AF,AT]`. Any other value
    ends a follow-up without one."""
    blanking: afx.NonNegative = 0.0
    """The blanking period, in the unit of `time`. The analysis starts at its end, with those who are still followed."""
    horizon: afx.Positive | None = None
    """The time by which the risk of an event is predicted; null for the median of the times."""
    competing: tuple[str, ...] = ()
    """What prevents the event, such as death: values of `event`, or columns that hold yes and no, or dates."""
    groups: str | None = None
    """The feature or the column that the curves are drawn by; null for the feature with the smallest p."""
    cuts: tuple[float, ...] = ()
    """Where to divide the numbers of `groups`, in their unit, as in `[0.05]`."""
    quantiles: Annotated[int, Interval(ge=2, le=8)] | None = None
    """Without `cuts`, into how many groups of equal size; null for two."""
    time_unit: Literal["hours", "days", "weeks", "months", "years"] | None = field(default=None, kw_only=True)
    """The unit of `time`, `blanking` and `horizon`, for the text and the axes. Dates give days, or else this unit."""

    def __post_init__(self) -> None:
        if not self.time:
            raise afx.InputError("study.time needs the name of a column.")
        if self.cuts and (self.quantiles or not self.groups):
            raise afx.InputError("study.cuts needs study.groups to name what is cut, and no study.quantiles.")

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {"concordance": "max"}

    @property
    def score_directions(self) -> Mapping[str, Literal["max", "min"]]:
        return scores.DIRECTIONS

    def study_columns(self) -> afx.StudyColumns:
        outcome = (*as_names(self.time), self.event, *self.competing)
        return afx.StudyColumns(outcome, self.start, self.covariates, groups=as_names(self.groups))

    def outcome_reader(self, data: afx.Measurements) -> FollowUp:
        return FollowUp(
            as_names(self.time),
            self.event,
            self.start,
            as_names(self.positive),
            self.competing,
            self.blanking,
            self.time_unit,
            data,
        )

    def account_of(self, train: afx.Measurements, test: afx.Measurements) -> afx.Findings:
        known = self.analysis_set(train)
        time, event = known.applied_to(test).outcome.T
        return (
            super().account_of(train, test).extended(warnings=scores.about_horizon(time, event, self._horizon(known)))
        )

    def require_outcomes(self, rows: afx.AnalysisSet) -> None:
        if (events := int(np.sum(rows.outcome[:, 1] == EVENT))) < FEWEST_EVENTS:
            raise afx.Declined(f"Too few events: {events}, and it needs {FEWEST_EVENTS}. Check study.event.")
        if self.horizon and not self.blanking < self.horizon <= rows.outcome[:, 0].max():
            raise afx.InputError("study.horizon must lie after the blanking period, and within the longest follow-up.")

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        known = self.analysis_set(train)
        new = known.applied_to(test)
        # The folds of a cohort add up to the whole, so all get the same horizon. Another cohort has no say in it.
        horizon = self._horizon(known, new) if test.is_of_cohort(train) else self._horizon(known)
        parts = {"_ecg": list(known.features), "_clinical": list(known.covariates)} if self.covariates else {}
        columns: dict[str, Any] = {"time": new.outcome[:, 0], "event": new.outcome[:, 1], "horizon": horizon}
        for ending, terms in {"": None, **parts}.items():
            model = afx.RiskModel.fit(known, horizon, terms)
            risks = model.risks(new.matrix(model.inputs))
            columns |= {f"risk{ending}": risks["score"], f"probability{ending}": risks["probability"]}
        return new.evidence(**columns, label=np.where(new.outcome[:, 1] == EVENT, "event", "no event"))

    def score(self, evidence: DataFrame) -> dict[str, float]:
        if evidence.empty:
            return {"concordance": np.nan}
        return over_repeats(evidence, lambda rows: unweighted(rows, self.resampled_scores))

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        return scores.weighted_scores(evidence, counts)

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        """No sample moves a concordance of 1, so it gets at least the interval of an AUC of so many patients."""
        found, values = afx.stats.score_intervals(self, evidence), self.score(evidence)
        events = evidence.loc[evidence["event"] == EVENT, "patient"].nunique()
        for name in (name for name in values if name.startswith("concordance") and not name.endswith("gain")):
            least = afx.stats.auc_interval(values[name], events, evidence["patient"].nunique())
            low, high = found.get(name, least)
            found[name] = min(low, least[0]), high
        return found

    def range_of(self, score: str) -> tuple[float, float]:
        return -1.0 if score.endswith("gain") else 0.0, 1.0

    def chance(self, evidence: DataFrame) -> dict[str, float]:
        return {"concordance": 0.5}

    def evidence_metrics(self, evidence: DataFrame) -> dict[str, float]:
        return prediction.calibration_line(evidence, scores.at_horizon) if scores.reaches_horizon(evidence) else {}

    def evidence_plots(self, evidence: DataFrame) -> list[afx.Plot]:
        if not scores.reaches_horizon(evidence):
            return []
        return [summary.calibration(evidence, self.evidence_metrics(evidence), self._horizon_in_words(evidence))[1]]

    def conclude(self, data: afx.Measurements, evidence: DataFrame) -> afx.Findings:
        rows, horizon = self.analysis_set(data), float(evidence["horizon"].iloc[0])
        times, events = list(map(data.column, as_names(self.time))), int(np.sum(rows.outcome[:, 1] == EVENT))
        clock = Clock.of(times, data.column(self.start) if self.start else None, self.time_unit)
        about = f"{data.column(self.event).title} ({events} events)"
        cox = summary.cox_model(EVENT, f"{'cause-specific ' * bool(self.competing)}hazard ratio")
        frame, warnings = effects.effects_of(rows, cox)
        frame, changing = summary.with_checks(frame, rows)
        findings = effects.findings(frame, rows, cox, about).extended(
            metrics={"events": events}, warnings=[*warnings, *changing], methods=summary.methods()
        )
        findings = summary.with_follow_up(with_full_model(findings, rows, cox, about), rows, clock, self.blanking)
        findings = self._with_competing(findings, rows)
        if name := self.groups or (frame["p"].count() and frame["feature"][frame["p"].idxmin()]):
            groups, cut = summary.grouped(rows, name, self.cuts, self.quantiles)
            is_picked = not self.groups and len(frame) > 1
            picked = f" It is the strongest of {len(frame)} features, and this p does not allow for that." * is_picked
            findings = summary.with_curves(findings, groups, cut, picked, horizon, self.blanking, clock)
        findings = summary.with_cut_off(
            self._with_scores(findings, evidence, rows, clock), rows, self.blanking, clock.axis
        )
        model = afx.RiskModel.fit(trained := self.analysis_set(self.training(data)), horizon)
        findings = findings.extended(tables=[published_model.of_risk(model, trained, clock.words(horizon))])
        private = [data.column(self.groups).name] if self.groups and self.groups not in data.features else []
        return self.with_cohort(replace(findings, evidence=evidence, model=model, private=private), rows)

    def _horizon_in_words(self, evidence: DataFrame) -> str:
        return Clock("", self.time_unit or "").words(evidence["horizon"].iloc[0])

    def _horizon(self, *sides: afx.AnalysisSet) -> float:
        times = np.concatenate([rows.outcome[:, 0] for rows in sides])
        return self.horizon or float(np.quantile(times, 0.5, method="lower"))

    def _with_competing(self, findings: afx.Findings, rows: afx.AnalysisSet) -> afx.Findings:
        if not self.competing:
            return findings
        events, cox = int(np.sum(rows.outcome[:, 1] == COMPETING)), summary.cox_model(COMPETING, "hazard ratio")
        frame, about = effects.effects_of(rows, cox)[0], f"The competing event ({events} events)"
        competing = "' or '".join(self.competing)
        return findings.extended(
            metrics={"competing_events": events},
            tables=[effects.table("competing_effects", frame, rows, cox, about)] if events >= FEWEST_EVENTS else [],
            methods=[f"Hazard ratios are cause-specific, with '{competing}' as the competing event."],
        )

    def _with_scores(
        self, findings: afx.Findings, evidence: DataFrame, rows: afx.AnalysisSet, clock: Clock
    ) -> afx.Findings:
        metrics, line = afx.stats.score_metrics(self, evidence), self.evidence_metrics(evidence)
        horizon, scored = evidence["horizon"].iloc[0], evidence.drop_duplicates("record")
        headline = f"{findings.headline} The held-out concordance is {held_out(metrics, 'concordance')}."
        findings = replace(findings, headline=headline).extended(
            metrics=metrics | line | by_chance(self, evidence),
            warnings=scores.about_horizon(scored["time"].to_numpy(), scored["event"].to_numpy(), horizon),
            methods=[
                afx.Sentence(
                    "Harrell's concordance is that of ridge Cox models on held-out patients, with an interval from a "
                    "bootstrap of the patients.",
                    [references.HARRELL],
                )
            ],
        )
        if scores.reaches_horizon(evidence):
            table, plot = summary.calibration(evidence, line, clock.words(horizon))
            findings = findings.extended(
                tables=[table],
                plots=[plot],
                notes=[
                    afx.Sentence(
                        f"At {clock.words(horizon)}, the held-out Brier score is {held_out(metrics, 'brier')}.",
                        about="calibration",
                    ),
                    *prediction.calibration_note(line),
                ],
                methods=[
                    afx.Sentence(
                        f"The calibration and the Brier score at {clock.words(horizon)} are those of the same models, "
                        "weighted by the inverse probability of censoring.",
                        [references.GRAF],
                    )
                ],
            )
        return prediction.added_value(findings, "concordance", "a concordance of", rows.covariate_titles, metrics)
