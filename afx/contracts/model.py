"""A fitted classifier, and its stored form.

The stored form is the classifier's settings, its seed and its training table: plain JSON that runs no code and
outlives any scikit-learn version. Loading fits it again, and checks that it gives the scores it gave before.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from afx.contracts.blame import blaming
from afx.contracts.kinds import Classifier
from afx.contracts.predictor import Covariates, Predictor, covariates_from_json, matrix
from afx.contracts.probability import Calibration, out_of_bag
from afx.contracts.splits import dealt
from afx.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

_CALIBRATION_FOLDS = 5
_LINEAR = ("LogisticRegression", "LogisticRegressionCV", "LinearDiscriminantAnalysis")
_KEEP_LINEAR = ("Scaler", "Imputer")


@dataclass(frozen=True, eq=False)
class Model(Predictor):
    """A fitted classifier that `afx predict` can use. Make one with `Model.fit`.

    Attributes:
        inputs: The columns that it takes.
        classes: The labels. With two, the second is the positive one.
        decision_probability: The probability above which it says the positive one; None leaves that to the classifier.

    Example:
        >>> model = afx.Model.fit(data.classifier, data.table, data.features, ["a", "b"], seed=0)
        >>> list(model.predict(data.table))
        ['predicted', 'score', 'probability']
    """

    classifier: Classifier
    inputs: tuple[str, ...]
    classes: tuple[str, ...]
    x: np.ndarray = field(repr=False)
    y: np.ndarray = field(repr=False)
    """Indices into `classes`."""
    seed: int
    covariates: Covariates = field(default_factory=dict)
    decision_probability: float | None = None
    records: tuple[str, ...] = field(default=(), repr=False)
    patients: tuple[str, ...] = field(default=(), repr=False)
    """Of each training row. Without them, each row counts as a patient."""
    _estimator: Any = field(init=False, repr=False)

    def __post_init__(self) -> None:
        with blaming("classifier", self.classifier):
            object.__setattr__(self, "_estimator", self.classifier(self.seed).fit(self.x, self.y))

    @classmethod
    def fit(
        cls,
        classifier: Classifier,
        rows: DataFrame,
        inputs: Sequence[str],
        classes: Sequence[str],
        seed: int,
        covariates: Covariates | None = None,
        decision_probability: float | None = None,
    ) -> Model:
        """Fit on rows that have a `label` among the classes and a value for each input.

        If they have a `patient`, the folds that calibrate the probability keep each patient's rows together.
        """
        labels = rows["label"].tolist()
        if absent := set(classes) - set(labels):
            raise InputError(f"No training patient has the label '{min(absent)}'. Add patients, or lower study.folds.")
        if decision_probability is not None and len(classes) != 2:
            raise InputError(
                "study.decision_probability is for two classes. Remove it, or choose two in study.classes."
            )
        x, y = matrix(rows, inputs), np.array([list(classes).index(label) for label in labels])
        whose = (tuple(map(str, rows[name].tolist())) if name in rows else () for name in ("record", "patient"))
        return cls(
            classifier, tuple(inputs), tuple(classes), x, y, seed, covariates or {}, decision_probability, *whose
        )

    def predict(self, rows: DataFrame, *, probability: bool = True) -> dict[str, np.ndarray]:
        """The columns `predicted` and `score`; with more than two classes, also `score_<class>` for each.

        Two classes also get the `probability` of the positive one, in patients like those in training. It can take
        further fits, which `probability=False` saves.

        Scores lie in 0 to 1. `score` is that of the positive class, or of the predicted one among several.
        """
        x, names = matrix(rows, self.inputs), np.array(self.classes, object)
        with blaming("classifier", self.classifier):
            chosen = np.asarray(self._estimator.predict(x), int) if len(x) else np.empty(0, int)
            scores = self.scores(x) if len(x) else np.empty((0, len(self.classes)))
        if len(self.classes) > 2:
            each = {f"score_{name}": column for name, column in zip(self.classes, scores.T)}
            return {"predicted": names[chosen], "score": scores[np.arange(len(x)), chosen]} | each
        if self.decision_probability is not None:
            chosen = (self._calibration(scores[:, 1]) > self.decision_probability).astype(int)
        columns = {"predicted": names[chosen], "score": scores[:, 1]}
        return columns | ({"probability": self._calibration(scores[:, 1])} if probability else {})

    @property
    def decides_at(self) -> float:
        """The probability above which it predicts the positive one of two classes."""
        own = self.decision_probability
        return float(self._calibration(np.array(0.5))) if own is None else own

    def deciding_at(self, probability: float | None) -> Model:
        """The same model with another `decision_probability`."""
        vars(other := copy(self))["decision_probability"] = probability
        return other

    @property
    def is_calibrated(self) -> bool:
        """False for a stored model from before afx calibrated, unless its classifier needs none."""
        return self.scores_are_odds or self._calibration.softening > 0

    def why_unscored(self, row: Mapping[str, Any]) -> str | None:
        """Why a row of measurements cannot be held against the model's prediction, if so."""
        if not isinstance(row["label"], str):
            return "It has no label."
        if row["label"] not in self.classes:
            return f"Its label {row['label']} is not among the classes {', '.join(self.classes)}."
        return self.why_unpredicted(row)

    def usual_range(self, name: str) -> tuple[float, float]:
        values = self.x[:, self.inputs.index(name)]
        return values.min(), values.max()

    def scores(self, x: np.ndarray) -> np.ndarray:
        """Rows x classes."""
        if hasattr(self._estimator, "predict_proba"):
            return self._estimator.predict_proba(x)
        # By their spread in training, so that those of different folds can be pooled.
        scores = scipy.special.expit(2 * self._estimator.decision_function(x) / self._margin_sd)
        return np.column_stack([1 - scores, scores]) if scores.ndim == 1 else scores

    @cached_property
    def _margin_sd(self) -> float:
        return float(np.std(self._estimator.decision_function(self.x))) or 1.0

    @property
    def scores_are_odds(self) -> bool:
        """Whether its scores need no more than a shift: the classifier says so, or it is a plain linear model."""
        *before, last = [step for _, step in getattr(self._estimator, "steps", [("", self._estimator)])]
        is_linear = type(last).__name__ in _LINEAR and all(
            type(step).__name__.endswith(_KEEP_LINEAR) for step in before
        )
        return bool(getattr(self.classifier, "calibrated", is_linear and self.x.ndim == 2))

    @cached_property
    def _calibration(self) -> Calibration:
        if self.scores_are_odds or (held_out := self._held_out_scores()) is None:
            return Calibration.shifted(self.scores(self.x)[:, 1], self.y)
        return Calibration.of_held_out(held_out, self.y)

    def _held_out_scores(self) -> np.ndarray | None:
        """Each training row's score by a model that never saw its patient. None if the patients are too few."""
        patients = np.array(self.patients or range(len(self.y)), object)
        if len(set(patients)) == len(patients) and hasattr(self._estimator, "oob_decision_function_"):
            return out_of_bag(self._estimator)
        scores = np.empty(len(self.y))
        for fold in dealt(patients.tolist(), self.y.tolist(), _CALIBRATION_FOLDS, self.seed, repeat=0):
            held = np.array([patient in fold for patient in patients])
            if len(set(self.y[~held])) < 2:
                return None
            inner = Model(self.classifier, self.inputs, self.classes, self.x[~held], self.y[~held], self.seed)
            with blaming("classifier", self.classifier):
                scores[held] = inner.scores(self.x[held])[:, 1]
        return scores

    def to_json(self) -> dict[str, Any]:
        arrays = {"x": self.x, "y": self.y, "scores": self.scores(self.x)}
        facts = {"inputs": self.inputs, "classes": self.classes, "seed": self.seed, "covariates": self.covariates}
        if len(self.classes) == 2:
            facts |= {"calibration": self._calibration, "decision_probability": self.decision_probability}
        return facts | {name: array.tolist() for name, array in arrays.items()}

    @classmethod
    def from_json(cls, stored: dict[str, Any], classifier: Classifier) -> Model:
        inputs, classes = tuple(map(str, stored["inputs"])), tuple(map(str, stored["classes"]))
        x, y = np.array(stored["x"], float), np.array(stored["y"], int)
        if x.shape != (len(y), len(inputs)) or set(y) != set(range(len(classes))):
            raise ValueError("its table does not fit its inputs and classes")
        cut = None if stored.get("decision_probability") is None else float(stored["decision_probability"])
        model = cls(classifier, inputs, classes, x, y, int(stored["seed"]), covariates_from_json(stored), cut)
        if (drift := np.abs((scores := model.scores(x)) - np.array(stored["scores"], float)).max()) > 1e-3:
            raise InputError(
                f"The stored model scores its own training data differently now (by up to {drift:.3f}). Install the "
                "scikit-learn and plugin versions in the run's run.json, or train it again with `afx rerun`."
            )
        if len(classes) == 2:
            line = stored.get("calibration")
            vars(model)["_calibration"] = (
                Calibration(*map(float, line)) if line else Calibration.shifted(scores[:, 1], y)
            )
        return model
