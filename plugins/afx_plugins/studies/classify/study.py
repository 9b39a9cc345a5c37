from __future__ import annotations

from collections.abc import Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from annotated_types import Ge

import afx
from afx_plugins.studies.classify import summary
from afx_plugins.studies.classify.scores import chance_levels, point_scores, scores_with_intervals

if TYPE_CHECKING:
    from pandas import DataFrame

FEWEST_PATIENTS = 3  # in a class


@afx.method("study", "classify")
class Classify:
    """Predict each recording's label from its features, and score that on patients the model never saw.

    The protocol is the cohort's train/test split if it has one, else `train_per_class` if set, else repeated,
    stratified cross-validation by patient. Scores count recordings, pool the folds of a repeat, and average the
    repeats. With more than two classes the AUC is the mean of each class against the rest.

    A 95 % interval is the wider of a bootstrap over patients and a score interval (Wilson's; for the AUC, with the
    Hanley-McNeil variance). It covers the choice of test patients, not that of training patients. The stored model
    is fitted on the training set of a split, or on everyone after cross-validation.

    Interpretation: Ortigosa et al. picked their 10 + 10 training patients on clinical grounds. `train_per_class`
    draws them at random; a `split` column picks them.
    """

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
    objective: Literal["auc", "balanced_accuracy", "accuracy"] = "auc"
    """The score that searches and comparisons go by."""

    def __call__(self, data: afx.Measurements) -> afx.Findings:
        return self.conclude(data, data.cross_validate(self.judge, self.splits(data)))

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {self.objective: "max"}

    def splits(self, data: afx.Measurements) -> list[afx.Split]:
        classes, inputs = self._classes(data), self._inputs(data)
        rows = _usable(data.table, classes, inputs)
        planned = _planned(data)[_planned(data)["label"].isin(classes)]
        if planned["split"].notna().any():
            train, test = (frozenset(planned.loc[planned["split"] == side, "patient"]) for side in ("train", "test"))
            if both := train & test:
                raise afx.InputError(f"Patient '{min(both)}' is in both splits. Keep each patient on one side.")
        elif self.train_per_class:
            _require(
                rows, classes, self.train_per_class + 1, "in all", "Lower study.train_per_class, or set it to null"
            )
            train = _draw(planned, classes, self.train_per_class, data.seed)
            test = frozenset(planned["patient"]) - train
        else:
            fix = f"Add patients, or lower study.folds (each class needs {FEWEST_PATIENTS} patients at the very least)"
            _require(rows, classes, max(self.folds, FEWEST_PATIENTS), f"for {self.folds} folds", fix)
            return data.of(planned["patient"]).folds(self.folds, self.repeats)
        _require(rows[rows["patient"].isin(train)], classes, FEWEST_PATIENTS, "to train on", "Add training patients")
        _require(rows[rows["patient"].isin(test)], classes, 1, "to test on", "Add test patients")
        return [afx.Split(0, 0, train, test)]

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        model = self._fit(train)
        rows = _usable(test.table, model.classes, model.inputs)
        return rows[["record", "patient", "label"]].assign(positive=model.classes[-1], **model.predict(rows))

    def score(self, evidence: DataFrame) -> dict[str, float]:
        return point_scores(evidence) if len(evidence) else {self.objective: np.nan}

    def conclude(self, data: afx.Measurements, evidence: DataFrame) -> afx.Findings:
        splits = self.splits(data)
        model = self._fit(data.of(splits[0].train) if len(splits) == 1 else data)
        classes, rows = model.classes, _usable(data.table, model.classes, model.inputs)
        scores, chance = scores_with_intervals(evidence, data.seed), chance_levels(evidence["label"])
        patients, records = evidence["patient"].nunique(), evidence["record"].nunique()
        metrics = scores | {f"chance_{name}": level for name, level in chance.items() if name in scores}
        metrics |= {"scored_patients": patients, "scored_records": records}

        repeats = evidence["repeat"].nunique()
        protocol = (
            f"{patients} test patients, after training on {len(splits[0].train & set(rows['patient']))} others"
            if len(splits) == 1
            else f"{patients} patients, by {self.folds}-fold cross-validation"
            + f" repeated {repeats} times" * (repeats > 1)
        )
        tables = [summary.score_table("scores", f"Scores with 95 % intervals on {protocol}.", scores, chance)]
        if len(splits) == 1:
            everyone = rows[["patient", "label"]].assign(positive=classes[-1], **model.predict(rows))
            whole = scores_with_intervals(everyone, data.seed)
            metrics |= {f"whole_{name}": value for name, value in whole.items()}
            caption = "The whole set. It includes the training data, so these scores are optimistic."
            tables.append(summary.score_table("whole_set", caption, whole, chance_levels(rows["label"])))
        tables += summary.subgroup_table(evidence, data)
        tables += [summary.confusion_table(evidence, classes), summary.predictions_table(evidence)]

        task = f"{classes[1]} (positive) against {classes[0]}" if len(classes) == 2 else ", ".join(classes)
        verdict = "" if scores["auc_low"] > 0.5 else " That is not shown to be better than chance."
        return afx.Findings(
            headline=f"{task}: AUC {scores['auc']:.3f} (95 % interval {scores['auc_low']:.3f} to "
            f"{scores['auc_high']:.3f}; chance 0.5) and accuracy {scores['accuracy']:.3f} (chance "
            f"{chance['accuracy']:.3f}) on {protocol}.{verdict}",
            metrics=metrics,
            tables=tables,
            plots=[summary.roc_plot(evidence, classes), summary.inputs_plot(rows, model.inputs, classes)],
            notes=[f"The classifier's inputs: {', '.join(model.inputs)}."],
            skipped=_left_out(data.table, model, set(evidence["record"]), splits),
            evidence=evidence,
            model=model,
        )

    def _fit(self, data: afx.Measurements) -> afx.Model:
        if data.classifier is None:
            raise afx.InputError("These measurements come with no classifier.")
        classes, inputs = self._classes(data), self._inputs(data)
        return afx.Model.fit(data.classifier, _usable(data.table, classes, inputs), inputs, classes, data.seed)

    def _classes(self, data: afx.Measurements) -> list[str]:
        """The positive class comes last."""
        present = sorted(set(_planned(data)["label"].dropna()))
        if len(present) < 2:
            raise afx.InputError(
                f"It needs two labels or more, and the cohort has {', '.join(present) or 'none'}. Give the manifest a "
                "`label` column, put the files in a subfolder for each class, or let the data set take more classes "
                "(`afx plugins dataset`). `afx analyze` needs no labels."
            )
        classes = list(dict.fromkeys(self.classes)) or present
        for key, name in [*(("classes", name) for name in classes), ("positive", self.positive or classes[-1])]:
            if name not in (valid := present if key == "classes" else classes):
                raise afx.InputError(
                    f"study.{key} names '{name}', but the labels are {', '.join(valid)}. Set it to suit."
                )
        if len(classes) < 2:
            raise afx.InputError("study.classes needs two labels or more.")
        return sorted(classes, key=lambda name: name == self.positive)

    def _inputs(self, data: afx.Measurements) -> tuple[str, ...]:
        for name in self.inputs:
            if name not in data.table or data.table[name].dtype.kind != "f":
                nearest = "".join(f" Did you mean '{near}'?" for near in get_close_matches(name, data.features, 1))
                raise afx.InputError(
                    f"study.inputs names '{name}', which was not measured.{nearest} "
                    f"Measured: {', '.join(data.features)}. "
                    "Add its method with +features=NAME, or set study.inputs=[] to use all."
                )
        if not (self.inputs or data.features):
            raise afx.InputError("No feature was measured. Choose some with features=[NAME,...].")
        return self.inputs or data.features


def _planned(data: afx.Measurements) -> DataFrame:
    return data.table if data.planned is None else data.planned


def _usable(table: DataFrame, classes: tuple[str, ...] | list[str], inputs: tuple[str, ...]) -> DataFrame:
    finite = np.all([np.isfinite(table[name].to_numpy(float)) for name in inputs], axis=0)
    return table[table["label"].isin(classes).to_numpy() & finite]


def _require(rows: DataFrame, classes: list[str], fewest: int, purpose: str, fix: str) -> None:
    for name in classes:
        if (count := rows.loc[rows["label"] == name, "patient"].nunique()) < fewest:
            raise afx.Declined(
                f"Too few patients: class '{name}' has {count} usable and needs {fewest} {purpose}. {fix}."
            )


def _draw(planned: DataFrame, classes: list[str], count: int, seed: int) -> frozenset[str]:
    rng = np.random.default_rng(seed)
    chosen: set[str] = set()
    for name in sorted(classes):
        patients = set(planned.loc[planned["label"] == name, "patient"])
        chosen.update(rng.permutation(sorted(patients - chosen))[: max(0, count - len(patients & chosen))].tolist())
    return frozenset(chosen)


def _left_out(table: DataFrame, model: afx.Model, scored: set[str], splits: list[afx.Split]) -> dict[str, str]:
    reasons = {}
    for row in table[~table["record"].isin(scored)].to_dict("records"):
        undefined = [name for name in model.inputs if not np.isfinite(row[name])]
        if not isinstance(row["label"], str):
            reasons[row["record"]] = "It has no label."
        elif row["label"] not in model.classes:
            reasons[row["record"]] = f"Its label {row['label']} is not among study.classes."
        elif undefined:
            reasons[row["record"]] = f"Its {undefined[0]} is undefined."
        elif len(splits) > 1 or row["patient"] in splits[0].test:
            reasons[row["record"]] = "The settings chosen for its fold could not measure it."
        elif row["patient"] not in splits[0].train:
            reasons[row["record"]] = "It is in neither the training nor the test split."
    return reasons
