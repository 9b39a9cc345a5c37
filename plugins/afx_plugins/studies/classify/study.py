from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Ge

import afx
from afx_plugins.studies._clinical import cohort, prediction
from afx_plugins.studies._clinical.patients import Covariates, covariates_of
from afx_plugins.studies.classify import figures, scores, summary

if TYPE_CHECKING:
    from pandas import DataFrame

FEWEST_PATIENTS = 3  # in a class


@afx.method("study", "classify")
class Classify(afx.LearningStudy):
    """Predict each recording's label from its features, and score that on patients the model never saw.

    The protocol is the cohort's train/test split if it has one, else repeated draws of `train_per_class` patients if
    that is set, else repeated, stratified cross-validation by patient. Scores count recordings, pool the folds of a
    repeat, and average the repeats. With more than two classes the AUC is the mean of each class against the rest.

    A 95 % interval is Newcombe's for the AUC and Clopper and Pearson's for the rest, counting patients, and widened to
    the variance that `afx.stats.score_variances` measures. With one split it is that of one fitted model. Otherwise it
    is the method's, and allows for the choice of training patients too. The stored model is fitted on the training
    side of one split, and otherwise on everyone.

    With two classes, `probability` is the score moved to the classes' true shares. The Brier score and the calibration
    are those of that probability.

    Its control shuffles the labels among the patients.

    Interpretation: Ortigosa et al. picked their 10 + 10 training patients on clinical grounds. `train_per_class`
    draws them at random; a `split` column picks them.
    """

    title = "Classification of the recordings"
    citation = afx.Citation("a classification that was scored on held-out patients")

    proportions: ClassVar[tuple[str, ...]] = ("auc", "accuracy", "balanced_accuracy")

    classes: tuple[str, ...] = ()
    """The labels to tell apart; empty for all."""
    positive: str | None = None
    """The positive one of two classes; null for the last."""
    inputs: tuple[str, ...] = ()
    """The feature columns that the classifier gets; empty for all but the quality ones."""
    folds: Annotated[int, Ge(2)] = 5
    """Folds of the cross-validation."""
    repeats: afx.Count = 10
    """How often the cross-validation is repeated, with other folds."""
    train_per_class: afx.Count | None = None
    """Train on this many patients of each class, and test on the rest."""
    draws: Annotated[afx.Count, afx.Formerly(1)] = 20
    """How often the training patients of `train_per_class` are drawn."""
    objective: Literal["auc", "balanced_accuracy", "accuracy"] = "auc"
    """The score that searches and comparisons go by."""
    covariates: tuple[str, ...] = ()
    """Columns of the cohort that the classifier gets too, as in `[age,sex]`. A model of these alone and one of the
    ECG alone are then scored on the same folds."""

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {self.objective: "max"}

    def splits(self, data: afx.Measurements) -> list[afx.Split]:
        classes, (table, inputs, _) = self._classes(data), self._inputs(data)
        rows = _for_training(table, classes, inputs)
        labelled = set(zip(rows["label"], rows["patient"]))
        planned = _planned(data)[_planned(data)["label"].isin(classes)]
        if planned["split"].notna().any():
            train, test = (frozenset(planned.loc[planned["split"] == side, "patient"]) for side in ("train", "test"))
            if both := train & test:
                raise afx.InputError(f"Patient '{min(both)}' is in both splits. Keep each patient on one side.")
            splits = [afx.Split(0, 0, train, test)]
        elif self.train_per_class:
            _require(
                labelled, classes, self.train_per_class + 1, "in all", "Lower study.train_per_class, or set it to null"
            )
            rng, everyone = np.random.default_rng(data.seed), frozenset(planned["patient"])
            groups = [set(planned.loc[planned["label"] == name, "patient"]) for name in sorted(classes)]
            drawn = (_draw(groups, self.train_per_class, rng) for _ in range(self.draws))
            splits = [afx.Split(number, 0, train, everyone - train) for number, train in enumerate(drawn)]
        else:
            fix = f"Add patients, or lower study.folds (each class needs {FEWEST_PATIENTS} patients at the very least)"
            _require(labelled, classes, max(self.folds, FEWEST_PATIENTS), f"for {self.folds} folds", fix)
            return data.of(planned["patient"]).folds(self.folds, self.repeats)
        for split in splits:
            for side, fewest, purpose in (split.train, FEWEST_PATIENTS, "train"), (split.test, 1, "test"):
                own = {pair for pair in labelled if pair[1] in side}
                _require(own, classes, fewest, f"to {purpose} on", f"Add patients to {purpose} on")
        return splits

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        import pandas as pd

        model = self._fit(train)
        rows = _usable(model.rows_of(test), model.classes, model.inputs)
        columns = {name: rows[name].array for name in ("record", "patient", "label")}
        columns |= {"positive": model.classes[-1]} | model.predict(rows)
        for part, rival in _parts_of(model).items():
            columns |= {f"{part}_{name}": values for name, values in rival.predict(rows).items()}
        return pd.DataFrame(columns)

    def score(self, evidence: DataFrame) -> dict[str, float]:
        return scores.point_scores(evidence) if len(evidence) else {self.objective: np.nan}

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        return scores.weighted_scores(evidence, counts)

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        return scores.intervals(evidence, afx.stats.score_variances(self, evidence)) if len(evidence) else {}

    def chance(self, evidence: DataFrame) -> dict[str, float]:
        return scores.chance_levels(evidence["label"], evidence["positive"].iloc[0])

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        return afx.stats.shuffled_labels(records, rng)

    def evidence_plots(self, evidence: DataFrame) -> list[afx.Plot]:
        classes = sorted(
            {*evidence["label"], *evidence["predicted"]}, key=lambda c: (c == evidence["positive"].iloc[0], c)
        )
        calibration = (
            summary.calibration(evidence)[1] if "probability" in evidence else figures.calibration_plot(evidence)
        )
        return [figures.roc_plot(evidence.assign(repeat=0), classes), calibration]

    def conclude(self, data: afx.Measurements, evidence: DataFrame) -> afx.Findings:
        splits, model = self.splits(data), self._fit(self.training(data))
        classes, rows = model.classes, _usable(model.rows_of(data), model.classes, model.inputs)
        found, chance = afx.stats.score_metrics(self, evidence), self.chance(evidence)
        patients, records = evidence["patient"].nunique(), evidence["record"].nunique()
        metrics = found | {f"chance_{name}": level for name, level in chance.items()}
        metrics |= {"scored_patients": patients, "scored_records": records}

        protocol = summary.protocol(evidence, len(splits[0].train & set(rows["patient"])))
        tables = [summary.score_table("scores", f"Scores with 95 % intervals on {protocol}.", found, chance)]
        if not any(split.fold for split in splits):
            everyone = frozenset(rows["patient"])
            whole = data.cross_validate(self.judge, [split._replace(test=everyone) for split in splits])
            metrics |= {f"whole_{name}": value for name, value in self.score(whole).items()}
            caption = "The whole set. It includes the training data, so these scores are optimistic, with no interval."
            tables.append(summary.score_table("whole_set", caption, self.score(whole), self.chance(whole)))
        tables += summary.subgroup_table(evidence, data, self)
        tables += [summary.confusion_table(evidence, classes), summary.predictions_table(evidence)]

        task = f"{classes[1]} (positive) against {classes[0]}" if len(classes) == 2 else ", ".join(classes)
        verdict = "" if found["auc_low"] > 0.5 else " That is not shown to be better than chance."
        findings = afx.Findings(
            headline=f"{task}: AUC {found['auc']:.3f} (95 % interval {found['auc_low']:.3f} to "
            f"{found['auc_high']:.3f}; chance 0.5) and accuracy {found['accuracy']:.3f} (chance "
            f"{chance['accuracy']:.3f}) on {protocol}.{verdict}",
            metrics=metrics,
            tables=tables,
            plots=[figures.roc_plot(evidence, classes), figures.inputs_plot(rows, model.features, classes)],
            notes=summary.notes(model.inputs, data.features, evidence),
            skipped=_left_out(model.rows_of(data), model, set(evidence["record"]), splits),
            evidence=evidence,
            model=model,
            private=[*model.covariates, "label"] if model.covariates else (),
        )
        if len(classes) == 2:
            table, plot = summary.calibration(evidence)
            findings = findings.extended(tables=[table], plots=[plot] if model.covariates else [])
        columns = [data.column(name) for name in model.covariates]
        missing, warnings = cohort.missing_values(columns, (), data.table, ())
        findings = findings.extended(
            tables=missing, warnings=[*warnings, *filter(None, map(cohort.suspect_code, columns))]
        )
        return prediction.added_value(findings, "auc", "an AUC of", self.covariates, found)

    def _fit(self, data: afx.Measurements) -> afx.Model:
        if data.classifier is None:
            raise afx.InputError("These measurements come with no classifier.")
        classes, (table, inputs, covariates) = self._classes(data), self._inputs(data)
        rows = _for_training(table, classes, inputs)
        return afx.Model.fit(data.classifier, rows, inputs, classes, data.seed, covariates)

    def _classes(self, data: afx.Measurements) -> list[str]:
        """The positive class comes last."""
        present = sorted(label for label in set(_planned(data)["label"].tolist()) if isinstance(label, str))
        if len(present) < 2:
            others = f" Its other columns are: {', '.join(data.subgroups)}." if data.subgroups else ""
            raise afx.InputError(
                f"It needs two labels or more, and the cohort has {', '.join(present) or 'none'}.{others} Name the "
                "manifest's column of labels with dataset.columns.label=NAME, put the files in a subfolder for each "
                "class, or let the data set take more classes (`afx plugins dataset`). `afx analyze` needs no labels."
            )
        classes = list(dict.fromkeys(self.classes)) or present
        for key, name in [*(("classes", name) for name in classes), ("positive", self.positive or classes[-1])]:
            if name not in (valid := present if key == "classes" else classes):
                raise afx.InputError(
                    f"study.{key} names '{name}', but the labels are {', '.join(valid)}. Use one of those."
                )
        if len(classes) < 2:
            raise afx.InputError("study.classes needs two labels or more.")
        return sorted(classes, key=lambda name: name == self.positive)

    def _inputs(self, data: afx.Measurements) -> tuple[DataFrame, tuple[str, ...], Covariates]:
        """The table with the covariates as numbers, the model's inputs, and the covariates among them."""
        columns = [data.column(name) for name in self.covariates]
        if any(column.name == "label" for column in columns):
            raise afx.InputError("`label` is what is predicted. Leave it out of study.covariates.")
        covariates = covariates_of(columns)
        terms = {name: values for column in columns for name, values in column.terms().items()}
        return data.table.assign(**terms) if terms else data.table, (*data.inputs(self.inputs), *terms), covariates


def _parts_of(model: afx.Model) -> dict[str, afx.Model]:
    """The clinical and the ECG model, on the rows that the combined one learnt from."""
    sides = slice(len(model.features), None), slice(len(model.features))
    return {
        part: replace(model, inputs=model.inputs[side], x=model.x[:, side], covariates={})
        for part, side in zip(prediction.PARTS if model.covariates else (), sides)
    }


def _planned(data: afx.Measurements) -> DataFrame:
    return data.table if data.planned is None else data.planned


def _usable(table: DataFrame, classes: Sequence[str], inputs: Sequence[str]) -> DataFrame:
    usable = np.array([isinstance(label, str) and label in classes for label in table["label"].tolist()], bool)
    usable &= np.all([np.isfinite(table[name].to_numpy(float)) for name in inputs], axis=0)
    return table if usable.all() else table[usable]


def _for_training(table: DataFrame, classes: Sequence[str], inputs: Sequence[str]) -> DataFrame:
    """The usable rows. If undefined features cost a whole class, the message names the feature."""
    rows = _usable(table, classes, inputs)
    for name in sorted(set(classes) & set(table["label"]) - set(rows["label"])) if len(rows) < len(table) else ():
        undefined = (~np.isfinite(table.loc[table["label"] == name, list(inputs)])).sum()
        raise afx.Declined(
            f"The feature {undefined.idxmax()} is undefined (NaN) for {undefined.max()} recordings, so none of "
            f"'{name}' is usable. Check its method's parameters, or leave it out of study.inputs."
        )
    return rows


def _require(labelled: set[tuple[str, str]], classes: list[str], fewest: int, purpose: str, fix: str) -> None:
    """`labelled` holds each usable patient's label and name."""
    for name in classes:
        if (count := sum(label == name for label, _ in labelled)) < fewest:
            raise afx.Declined(
                f"Too few patients: class '{name}' has {count} usable and needs {fewest} {purpose}. {fix}."
            )


def _draw(groups: Sequence[set[str]], count: int, rng: np.random.Generator) -> frozenset[str]:
    chosen: set[str] = set()
    for patients in groups:
        chosen.update(rng.permutation(sorted(patients - chosen))[: max(0, count - len(patients & chosen))].tolist())
    return frozenset(chosen)


def _left_out(table: DataFrame, model: afx.Model, scored: set[str], splits: list[afx.Split]) -> dict[str, str]:
    reasons, repeats = {}, [list(same) for _, same in groupby(splits, lambda split: split.repeat)]
    for row in table[~table["record"].isin(scored)].to_dict("records"):
        if reason := model.why_unscored(row):
            reasons[row["record"]] = reason
        elif all(any(row["patient"] in split.test for split in repeat) for repeat in repeats):
            reasons[row["record"]] = "The settings chosen for its fold could not measure it."
        elif row["patient"] not in splits[0].train | splits[0].test:
            reasons[row["record"]] = "It is in neither the training nor the test split."
    return reasons
