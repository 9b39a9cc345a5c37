from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.studies._intervals import range_of, skew_warnings
from afx_plugins.studies._metrics import by_chance, by_feature, scored_counts
from afx_plugins.studies._repeated import FEWEST_PATIENTS, values_of
from afx_plugins.studies._scoring import each_repeat, mean_interval, over_repeats, patient_counts
from afx_plugins.studies._wording import first_few, holm_sentence
from afx_plugins.studies.stationarity import days, summary

if TYPE_CHECKING:
    from pandas import DataFrame

SCORE = "_score"  # ends the name of each feature's column in the evidence


@afx.method("study", "stationarity")
class Stationarity(afx.ScoredStudy):
    """How much of a feature's variation lies between patients, and how much within one? (Xi et al.)

    For each feature, a one-way analysis of variance by patient gives `F = MS_between / MS_within`, and the intraclass
    correlation `ICC = (F - 1) / (F + n - 1)`, with n the effective number of recordings a patient. The ICC is the
    share of the variance that lies between patients: 0 by chance, 1 for a feature that repeats exactly. The F test
    shows only that it is above 0, and Holm's method corrects it for the number of features. The ICC and the mean have
    95 % intervals. An SD has none, since none covers for a skewed feature.

    With a `time` column, each patient's first day is compared with the second by a paired t-test.

    The score for searches and comparisons, `icc`, is the mean ICC of the features. The control deals the recordings
    out to the patients at random.

    Interpretation: the paper reports the F test alone. Recordings may differ in number between patients, and are
    plotted in the order of their names.
    """

    title = "Variation within and between patients"
    citation = afx.Citation("a one-way analysis of variance between and within patients", (references.XI,))

    inputs: tuple[str, ...] = ()
    """The feature columns to study; empty for all but the quality ones."""
    time: str = days.USUAL_COLUMN
    """The cohort's column with each recording's date and time, or its hours from any start (days, if the column's name
    has `day` in it). Day 1 is a patient's first 12 hours, and day 2 the 24 after them."""

    def study_columns(self) -> afx.StudyColumns:
        return afx.StudyColumns(of_recordings=(self.time,))

    def __call__(self, data: afx.Measurements) -> afx.Findings:
        import pandas as pd

        inputs = data.inputs(self.inputs)
        owner, patients = pd.factorize(data.table["patient"])
        if (count := np.count_nonzero(np.bincount(owner) > 1)) < FEWEST_PATIENTS:
            raise afx.Declined(
                f"Too few patients: {count} have more than one usable recording, and it needs {FEWEST_PATIENTS}. "
                "Give the manifest a `patient` column, with several rows for each."
            )
        values = values_of(data.table, inputs)
        anovas = {name: afx.stats.Anova.of(row, owner) for name, row in zip(inputs, values)}
        tested = {name: anova for name, anova in anovas.items() if not np.isnan(anova.icc)}
        if not tested:
            raise afx.Declined("Every feature is constant or undefined. Choose others with features=[NAME,...].")

        frame = pd.DataFrame(
            [{"feature": name} | _describe(name, anovas[name], row) for name, row in zip(inputs, values)]
        )
        frame["p_holm"] = afx.stats.holm(frame["p"])
        evidence = self.judge(data, data)
        figures = frame.columns.drop(["feature", "patients", "recordings", "df_between", "df_within"])
        metrics = by_feature(frame[frame["feature"].isin(list(tested))], figures)
        metrics |= afx.stats.score_metrics(self, evidence) | by_chance(self, evidence) | scored_counts(data.table)

        undefined = np.isnan(values)
        notes = [f"{name} is constant or undefined, and was not tested." for name in inputs if name not in tested]
        notes += [
            f"{name} is undefined in {missing} recordings, which its test leaves out."
            for name, missing in zip(inputs, undefined.sum(1))
            if missing and name in tested
        ]
        findings = afx.Findings(
            headline=summary.headline(frame, len(patients), len(owner)),
            metrics={name: value for name, value in metrics.items() if not np.isnan(value)},  # F may be infinite
            tables=summary.tables(frame, anovas, patients),
            plots=summary.plots(data.table, tested, patients),
            notes=notes,
            methods=[
                f"The inputs were: {first_few([afx.in_words(name) for name in inputs], 6)}. Each had a one-way "
                f"analysis "
                "of variance with the patient as a random effect, which gave the F test and the intraclass correlation "
                "with its interval.",
                *holm_sentence(len(tested)),
            ],
            warnings=skew_warnings(dict(zip(inputs, values)), "That concerns the ICC and its F test.", of_means=False),
            skipped=dict.fromkeys(data.table["record"][undefined.all(0)], "Its features are all undefined."),
            evidence=evidence,
        )
        return days.with_days(findings, data, self.time, list(tested))

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {"icc": "max"}

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        """Standardised on `train`, so that folds with different settings can be pooled."""
        import pandas as pd

        inputs = train.inputs(self.inputs)
        columns = {name: test.table[name].to_numpy() for name in ("record", "patient")}
        for name, known, new in zip(inputs, *(values_of(data.table, inputs) for data in (train, test))):
            centre, sd = afx.stats.Scale.of(known, ddof=0)
            if sd:
                columns[name + SCORE] = (new - centre) / sd
        return pd.DataFrame(columns)

    def score(self, evidence: DataFrame) -> dict[str, float]:
        return over_repeats(evidence, _score)

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        weights = patient_counts(evidence, counts)
        iccs = [anova.weighted(weights).icc for anova in _anovas(evidence).values() if not np.isnan(anova.icc)]
        return {"icc": np.mean(iccs, axis=0) if iccs else np.full(len(counts), np.nan)}

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        each: dict[str, list[afx.stats.Estimate]] = {"icc": []}
        for rows in each_repeat(evidence):
            for name, anova in _anovas(rows).items():
                if not np.isnan((estimate := anova.icc_estimate()).value):
                    each["icc"].append(anova.icc_estimate(robust=True))  # comparisons go by this one
                    each.setdefault(f"{name}_icc", []).append(estimate)
        return {name: mean_interval(estimates) for name, estimates in each.items()}

    def range_of(self, score: str) -> tuple[float, float]:
        return -1.0, 1.0

    def chance(self, evidence: DataFrame) -> dict[str, float]:
        return {"icc": 0.0}

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        return records.assign(patient=rng.permutation(records["patient"].to_numpy(object)))


def _anovas(evidence: DataFrame) -> dict[str, afx.stats.Anova]:
    columns, owner = [name for name in evidence if name.endswith(SCORE)], evidence["patient"].factorize()[0]
    return {
        name.removesuffix(SCORE): afx.stats.Anova.of(values, owner)
        for name, values in zip(columns, values_of(evidence, columns))
    }


def _score(evidence: DataFrame) -> dict[str, float]:
    each = {f"{name}_icc": float(anova.icc) for name, anova in _anovas(evidence).items()}
    known = [icc for icc in each.values() if not np.isnan(icc)]
    return {"icc": float(np.mean(known)) if known else np.nan} | each


def _describe(feature: str, anova: afx.stats.Anova, values: np.ndarray) -> dict[str, float]:
    sds = anova.patient_sds
    return (
        {"patients": int(anova.freedom[0]) + 1, "recordings": int(anova.sizes.sum())}
        | anova.mean_estimate().within(*range_of(feature, values)).named("mean")
        | {"sd": float(anova.total_sd), "min": np.fmin.reduce(values), "max": np.fmax.reduce(values)}
        | {"within_sd": float(anova.within_sd)}
        | {"within_sd_min": np.fmin.reduce(sds), "within_sd_max": np.fmax.reduce(sds)}
        | anova.icc_estimate().named("icc")
        | {"f": float(anova.f), "df_between": int(anova.freedom[0]), "df_within": int(anova.freedom[1]), "p": anova.p}
    )
