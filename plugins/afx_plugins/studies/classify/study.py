from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Ge, Interval

import afx
from afx_plugins import _references as references
from afx_plugins.studies._clinical import cohort, prediction, published_model
from afx_plugins.studies._clinical.study import ModelStudy
from afx_plugins.studies._metrics import by_chance, estimate_in, scored_counts
from afx_plugins.studies._wording import with_interval
from afx_plugins.studies.classify import figures, rivals, scores, summary

if TYPE_CHECKING:
    from pandas import DataFrame

FEWEST_PATIENTS = 3  # in a class


@afx.method("study", "classify")
class Classify(ModelStudy):
    """Predict each recording's label from its features, and score that on patients the model never saw.

    The protocol is the cohort's train/test split if it has one, else repeated draws of `train_per_class` patients if
    that is set, else repeated, stratified cross-validation by patient. Scores count recordings, pool the folds of a
    repeat, and average the repeats. With more than two classes the AUC is the mean of each class against the rest.

    A 95 % interval is Newcombe's for the AUC and Clopper and Pearson's for the rest, counting patients, and widened to
    the variance that `afx.stats.score_variances` measures. With one split it is that of one fitted model. Otherwise it
    is the method's, and allows for the choice of training patients too. The stored model is fitted on the training
    side of one split, and otherwise on everyone.

    With two classes, `probability` is the score as calibrated within the training patients. The Brier score and the
    calibration are those of that probability.

    Its control shuffles the labels among the patients.

    Interpretation: Ortigosa et al. picked their 10 + 10 training patients on clinical grounds. `train_per_class`
    draws them at random; a `split` column picks them.
    """

    title = "Classification of the recordings"
    citation = afx.Citation("a classification that was scored on held-out patients")

    proportions: ClassVar[tuple[str, ...]] = ("auc", "accuracy", "balanced_accuracy")
    outcome_parameters: ClassVar[tuple[str, ...]] = ("classes", "positive", "condition")

    classes: tuple[str, ...] = ()
    """The labels to tell apart; empty for all."""
    positive: str | None = None
    """The positive one of two classes; null for the last."""
    inputs: tuple[str, ...] = ()
    """The feature columns that the classifier gets; empty for all but the quality ones, or for all arrays if it
    takes arrays."""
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
    condition: Annotated[str | None, afx.Formerly("all")] = None
    """Where a patient has one label and several conditions or visits, the one whose ECGs count; or `all`."""
    decision_probability: Annotated[float, Interval(gt=0, lt=1)] | None = None
    """Predict the positive one of two classes above this probability; null for the classifier's own decision, which
    weighs the classes equally."""
    categories: tuple[str, ...] = ()
    """The covariates whose numbers are codes of categories, as in `[centre]`."""

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {self.objective: "max"}

    @property
    def score_directions(self) -> Mapping[str, Literal["max", "min"]]:
        return scores.DIRECTIONS

    def study_columns(self) -> afx.StudyColumns:
        return afx.StudyColumns(outcome=("label",), covariates=self.covariates)

    def analysis_set(self, data: afx.Measurements) -> afx.AnalysisSet:
        classes = self._classes(data)
        return afx.AnalysisSet.of(
            data,
            lambda some: _labels(some, classes),
            inputs=self.inputs or (data.arrays if getattr(data.classifier, "takes_arrays", False) else ()),
            covariates=self.covariates,
            condition=self.condition,
            each_recording=True,
            categories=self.categories,
        )

    def splits(self, data: afx.Measurements) -> list[afx.Split]:
        classes, rows = self._classes(data), self.analysis_set(data)
        _require_features(rows, classes)
        labelled = set(zip(rows.table["label"], rows.patient))
        planned = data.all_records[data.all_records["label"].isin(classes)]
        if given := rows.given_split():
            splits = [given._replace(train=given.train & (own := set(planned["patient"])), test=given.test & own)]
        elif self.train_per_class:
            _require_at_all(labelled, classes)
            _require(
                labelled, classes, self.train_per_class + 1, "in all", "Lower study.train_per_class, or set it to null"
            )
            rng, everyone = np.random.default_rng(data.seed), frozenset(planned["patient"])
            groups = [set(planned.loc[planned["label"] == name, "patient"]) for name in sorted(classes)]
            drawn = (_draw(groups, self.train_per_class, rng) for _ in range(self.draws))
            splits = [afx.Split(number, 0, train, everyone - train) for number, train in enumerate(drawn)]
        else:
            _require_at_all(labelled, classes)
            _require(labelled, classes, self.folds, f"for {self.folds} folds", "Add patients, or lower study.folds")
            return data.of(planned["patient"]).folds(self.folds, self.repeats)
        for split in splits:
            for side, fewest, purpose in (split.train, FEWEST_PATIENTS, "train"), (split.test, 1, "test"):
                own = {pair for pair in labelled if pair[1] in side}
                fix = f"Add patients to {purpose} on{_or_leave_out(own, classes, fewest)}"
                _require(own, classes, fewest, f"to {purpose} on", fix)
        return splits

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        import pandas as pd

        known = self.analysis_set(train)
        model, rows = self._fit(known), known.applied_to(test).table
        # A calibration and the rivals take further fits, which none of the study's own objectives needs.
        in_full = not train.is_trial or model.scores_are_odds
        columns = {name: rows[name].array for name in ("record", "patient", "label")}
        columns |= {"positive": model.classes[-1]} | model.predict(rows, probability=in_full)
        return pd.DataFrame(columns | (rivals.predictions(model, rows) if in_full else {}))

    def score(self, evidence: DataFrame) -> dict[str, float]:
        return scores.point_scores(evidence) if len(evidence) else {self.objective: np.nan}

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        return scores.weighted_scores(evidence, counts)

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        return scores.intervals(evidence, afx.stats.score_variances(self, evidence)) if len(evidence) else {}

    def range_of(self, score: str) -> tuple[float, float]:
        return -1.0 if score.endswith("gain") else 0.0, 1.0

    def chance(self, evidence: DataFrame) -> dict[str, float]:
        return scores.chance_levels(evidence["label"], evidence["positive"].iloc[0])

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        """Only the study's classes swap, so that the control has the rows of the study."""
        present = set(records["label"].dropna())
        is_studied = records["label"].isin([afx.label_among(name, present) for name in self.classes] or present)
        swapped = afx.stats.shuffled_labels(records.assign(label=records["label"].where(is_studied)), rng)
        return records.assign(label=swapped["label"].where(is_studied, records["label"]))

    def evidence_metrics(self, evidence: DataFrame) -> dict[str, float]:
        if "probability" not in evidence:
            return {}
        return prediction.calibration_line(
            evidence, lambda rows: ((rows["label"] == rows["positive"]).to_numpy(), None)
        )

    def evidence_plots(self, evidence: DataFrame) -> list[afx.Plot]:
        classes = sorted(
            {*evidence["label"], *evidence["predicted"]}, key=lambda c: (c == evidence["positive"].iloc[0], c)
        )
        roc = figures.roc_plot(evidence.assign(repeat=0), classes, afx.stats.score_metrics(self, evidence))
        if "probability" not in evidence:
            return [roc, figures.calibration_plot(evidence)]
        return [roc, summary.calibration(evidence, self.evidence_metrics(evidence))[1]]

    def conclude(self, data: afx.Measurements, evidence: DataFrame) -> afx.Findings:
        trained = self.analysis_set(self.training(data))
        splits, model = self.splits(data), self._fit(trained)
        classes, rows = model.classes, self.analysis_set(data)
        found, chance = afx.stats.score_metrics(self, evidence), self.chance(evidence)
        metrics = found | by_chance(self, evidence) | scored_counts(evidence)

        protocol = summary.protocol(evidence, len(splits[0].train & set(rows.patient)))
        line = self.evidence_metrics(evidence)
        tables = [summary.score_table("scores", f"Scores with 95 % intervals on {protocol}.", found, chance, line)]
        if not any(split.fold for split in splits):
            everyone = frozenset(rows.patient)
            whole = data.cross_validate(self.judge, [split._replace(test=everyone) for split in splits])
            metrics |= {f"whole_{name}": value for name, value in self.score(whole).items()}
            caption = "The whole set. It includes the training data, so these scores are optimistic, with no interval."
            tables.append(summary.score_table("whole_set", caption, self.score(whole), self.chance(whole)))
        tables += summary.subgroup_table(evidence, data, self)
        tables += [summary.confusion_table(evidence, classes), summary.predictions_table(evidence)]

        task = f"{classes[1]} (positive) against {classes[0]}" if len(classes) == 2 else ", ".join(classes)
        auc = with_interval(estimate_in(found, "auc"), ".3f", remark="chance 0.5")
        verdict = "" if found["auc_low"] > 0.5 else " That is not shown to be better than chance."
        findings = afx.Findings(
            headline=f"{task}: AUC {auc} and accuracy {found['accuracy']:.3f} (chance {chance['accuracy']:.3f}) on "
            f"{protocol}.{verdict}",
            metrics=metrics | line,
            tables=tables,
            plots=[
                figures.roc_plot(evidence, classes, found),
                *([] if model.takes_arrays else [figures.inputs_plot(rows.table, model.features, classes)]),
            ],
            notes=[*summary.notes(model.inputs, data.features, evidence), *prediction.calibration_note(line)],
            skipped=(unscored := _unscored(rows, set(evidence["record"]), splits)),
            warnings=summary.alike_labels(data, classes),
            methods=[
                f"The classes were {task}.",
                afx.Sentence(
                    "The 95 % intervals are Newcombe's for the AUC, and Clopper and Pearson's for shares. They count "
                    "patients, and are widened to the variance of a bootstrap of the patients where that is larger.",
                    [references.NEWCOMBE, references.CLOPPER],
                ),
            ],
            ineligible=set(unscored),
            evidence=evidence,
            model=model,
        )
        if len(classes) == 2:
            table, plot = summary.calibration(evidence, line)
            note, method = summary.decision(model)
            plots = [plot] if model.covariates else []
            findings = findings.extended(
                tables=[table], plots=plots, notes=[afx.Sentence(note, about="calibration")], methods=[method]
            )
        findings = prediction.added_value(findings, "auc", "an AUC of", rows.covariate_titles, found)
        described = [cohort.by_group(rows, "auto"), *published_model.of_classifier(model, trained)]
        return rows.reported(findings.extended(tables=described, methods=rivals.described(model)))

    def _fit(self, rows: afx.AnalysisSet) -> afx.Model:
        if (data := rows.data).classifier is None:
            raise afx.InputError("These measurements come with no classifier.")
        _require_features(rows, classes := self._classes(data))
        inputs = [*rows.inputs, *rows.covariates]
        return afx.Model.fit(
            data.classifier, rows.table, inputs, classes, data.seed, rows.levels, self.decision_probability
        )

    def _classes(self, data: afx.Measurements) -> list[str]:
        """The positive class comes last."""
        present = sorted(label for label in set(data.all_records["label"].tolist()) if isinstance(label, str))
        if len(present) < 2:
            others = f" Its other columns are: {', '.join(data.subgroups)}." if data.subgroups else ""
            raise afx.InputError(
                f"It needs two labels or more, and the cohort has {', '.join(present) or 'none'}.{others} Name the "
                "manifest's column of labels with dataset.columns.label=NAME, put the files in a subfolder for each "
                "class, or let the data set take more classes (`afx plugins dataset`). `afx analyze` needs no labels."
            )
        classes = list(dict.fromkeys(afx.label_among(name, present) for name in self.classes)) or present
        positive = afx.label_among(self.positive, present) if self.positive else classes[-1]
        for key, name in [*(("classes", name) for name in classes), ("positive", positive)]:
            if name not in (valid := present if key == "classes" else classes):
                raise afx.InputError(
                    f"study.{key} names '{name}', but the labels are {', '.join(valid)}. Use one of those."
                )
        if len(classes) < 2:
            raise afx.InputError("study.classes needs two labels or more.")
        return sorted(classes, key=lambda name: name == positive)


def _labels(data: afx.Measurements, classes: Sequence[str]) -> afx.Outcome:
    """Labels count as they are typed, since a stored model and `study.classes` name them so."""
    labels = [label if isinstance(label, str) else None for label in data.table["label"].tolist()]
    others = sorted(set(filter(None, labels)) - set(classes))
    places = {label: place for place, label in enumerate([*classes, *others])}
    values = np.array([np.nan if label is None else places.get(label, np.nan) for label in labels], float)
    column = afx.Column("label", "category", np.array(labels, object), tuple(places), data.headings.get("label", ""))
    ineligible = {
        f"Its label {label} is not among the classes {', '.join(classes)}.": values == places[label] for label in others
    }
    return afx.Outcome(values[:, None], [column], tuple(classes), "It has no label.", ineligible)


def _require_features(rows: afx.AnalysisSet, classes: Sequence[str]) -> None:
    """If undefined features cost a whole class, the message names the feature."""
    for place, name in enumerate(classes) if len(rows) < len(rows.data.table) else ():
        own = rows.given.is_usable & (rows.given.values[:, 0] == place)
        undefined = {feature: int(np.isnan(values[own]).sum()) for feature, values in rows.measured.items()}
        if place not in rows.outcome and undefined[worst := max(undefined, key=undefined.__getitem__)]:
            raise afx.Declined(
                f"The feature {worst} is undefined (NaN) for {undefined[worst]} recordings, so none of '{name}' is "
                "usable. Check its method's parameters, or leave it out of study.inputs."
            )


def _require(labelled: set[tuple[str, str]], classes: list[str], fewest: int, purpose: str, fix: str) -> None:
    """`labelled` holds each usable patient's label and name."""
    for name in classes:
        if (count := sum(label == name for label, _ in labelled)) < fewest:
            raise afx.Declined(
                f"Too few patients: class '{name}' has {count} usable and needs {fewest} {purpose}. {fix}."
            )


def _require_at_all(labelled: set[tuple[str, str]], classes: list[str]) -> None:
    """No number of folds or size of a training set helps a class below this."""
    fix = f"Add patients{_or_leave_out(labelled, classes, FEWEST_PATIENTS)}"
    _require(labelled, classes, FEWEST_PATIENTS, "at the very least", fix)


def _or_leave_out(labelled: set[tuple[str, str]], classes: list[str], fewest: int) -> str:
    kept = [name for name in classes if sum(label == name for label, _ in labelled) >= fewest]
    if len(kept) < 2:
        return ", or compare other labels with study.classes or dataset.columns.label"
    typed = (name if re.fullmatch(r"[\w.+-]+", name) else f"'{name}'" for name in kept)
    return f', or leave the class out with "study.classes=[{",".join(typed)}]"'


def _draw(groups: Sequence[set[str]], count: int, rng: np.random.Generator) -> frozenset[str]:
    chosen: set[str] = set()
    for patients in groups:
        chosen.update(rng.permutation(sorted(patients - chosen))[: max(0, count - len(patients & chosen))].tolist())
    return frozenset(chosen)


def _unscored(rows: afx.AnalysisSet, scored: set[str], splits: list[afx.Split]) -> dict[str, str]:
    reasons, repeats = {}, [list(same) for _, same in groupby(splits, lambda split: split.repeat)]
    for record, patient in zip(rows.records, rows.patient):
        if record in scored:
            continue
        if all(any(patient in split.test for split in repeat) for repeat in repeats):
            reasons[record] = "The settings chosen for its fold could not measure it."
        elif patient not in splits[0].train | splits[0].test:
            reasons[record] = "It is in neither the training nor the test split."
    return reasons
