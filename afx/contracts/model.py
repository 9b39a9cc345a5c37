"""A fitted classifier, and its stored form.

The stored form is the classifier's settings, its seed and its training table: plain data that runs no code and
outlives any scikit-learn version. Loading fits it again, and checks that it gives the scores it gave before. A slow
estimator has `to_arrays` and `from_arrays`, and its weights are stored and loaded instead.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from afx.basics.errors import InputError
from afx.contracts.blame import blaming
from afx.contracts.kinds import Classifier
from afx.contracts.predictor import Covariates, Predictor, covariates_from_json, matrix
from afx.contracts.probability import Calibration, out_of_bag
from afx.contracts.splits import dealt

if TYPE_CHECKING:
    from pandas import DataFrame

_CALIBRATION_FOLDS = 5
_LARGEST_ARRAY = 2**26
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
    weights: Mapping[str, np.ndarray] | None = field(default=None, repr=False, kw_only=True)
    """With them, it is not fitted."""
    _estimator: Any = field(init=False, repr=False)

    def __post_init__(self) -> None:
        with blaming("classifier", self.classifier):
            estimator = self.classifier(self.seed)
            fitted = self._fitted(estimator) if self.weights is None else estimator.from_arrays(self.weights)
            object.__setattr__(self, "_estimator", fitted)

    def _fitted(self, estimator: Any) -> Any:
        """One that holds rows back, as to stop early, learns whose they are by the parameter `groups`."""
        whose = {"groups": self._groups} if "groups" in inspect.signature(estimator.fit).parameters else {}
        try:
            return estimator.fit(self.x, self.y, **whose)
        except ValueError as error:
            if self.x.ndim <= 2 or isinstance(error, InputError):
                raise
            raise InputError(
                f"It does not take {self.inputs[0]}, an array of shape {self.x.shape[1:]} ({error}). Choose a "
                "classifier for arrays, such as rocket or cnn, or flatten them in a scikit-learn pipeline."
            ) from None

    @property
    def _groups(self) -> np.ndarray:
        return np.unique(self.patients, return_inverse=True)[1] if self.patients else np.arange(len(self.y))

    @property
    def takes_arrays(self) -> bool:
        return self.x.shape[1:] != (len(self.inputs),)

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
            raise InputError(
                f"No training patient has the label '{min(absent)}'. Add patients, or leave it out of study.classes."
            )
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
        x, names = matrix(rows, self.inputs) if len(rows) else self.x[:0], np.array(self.classes, object)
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

    def why_unpredicted(self, row: Mapping[str, Any]) -> str | None:
        shape, first = self.x.shape[1 + (len(self.inputs) > 1) :], self.inputs[0]
        if (why := super().why_unpredicted(row)) or not self.takes_arrays or np.shape(row[first]) == shape:
            return why
        return f"Its {first} has the shape {np.shape(row[first])}, and the model takes {shape}."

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
        return bool(getattr(self.classifier, "calibrated", is_linear and not self.takes_arrays))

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
            inner = replace(self, x=self.x[~held], y=self.y[~held], patients=tuple(patients[~held]))
            with blaming("classifier", self.classifier):
                scores[held] = inner.scores(self.x[held])[:, 1]
        return scores

    @property
    def holds_signals(self) -> bool:
        """Whether its stored form has the training patients' arrays."""
        return self.takes_arrays and not hasattr(self._estimator, "to_arrays")

    def to_arrays(self) -> dict[str, np.ndarray]:
        if hasattr(self._estimator, "to_arrays"):
            return self._estimator.to_arrays()
        return {"x": self.x} if self.takes_arrays else {}

    def to_json(self) -> dict[str, Any]:
        facts = {"inputs": self.inputs, "classes": self.classes, "seed": self.seed, "covariates": self.covariates}
        if len(self.classes) == 2:
            facts |= {"calibration": self._calibration, "decision_probability": self.decision_probability}
        if has_weights := hasattr(self._estimator, "to_arrays"):
            facts |= {"margin_sd": None if hasattr(self._estimator, "predict_proba") else self._margin_sd}
        if self.takes_arrays and has_weights:
            arrays = {"shape": np.array(self.x.shape[1:]), "scores": self.scores(_probe(self.x.shape[1:]))}
        else:
            arrays = {"y": self.y, "groups": self._groups, "scores": self.scores(self.x)}
            arrays |= {} if self.takes_arrays else {"x": self.x}
        return facts | {"has_weights": has_weights} | {name: array.tolist() for name, array in arrays.items()}

    @classmethod
    def from_json(cls, stored: dict[str, Any], classifier: Classifier, arrays: Mapping[str, np.ndarray] = {}) -> Model:
        inputs, classes = tuple(map(str, stored["inputs"])), tuple(map(str, stored["classes"]))
        if "shape" in stored:
            x, y = _probe(stored["shape"]), np.empty(0, int)
        else:
            x, y = np.array(stored["x"], float) if "x" in stored else arrays["x"], np.array(stored["y"], int)
            if (
                len(x) != len(y)
                or set(y) != set(range(len(classes)))
                or ("x" in stored and x.shape[1:] != (len(inputs),))
            ):
                raise ValueError("its table does not fit its inputs and classes")
        cut = None if stored.get("decision_probability") is None else float(stored["decision_probability"])
        whose = {"patients": tuple(stored.get("groups", ())), "weights": arrays if stored.get("has_weights") else None}
        model = cls(classifier, inputs, classes, x, y, int(stored["seed"]), covariates_from_json(stored), cut, **whose)  # type: ignore[arg-type]
        if stored.get("margin_sd"):
            vars(model)["_margin_sd"] = float(stored["margin_sd"])
        with blaming("classifier", classifier):
            scores = model.scores(x)
        if (drift := np.abs(scores - np.array(stored["scores"], float)).max()) > 1e-3:
            raise InputError(
                f"The stored model scores its own training data differently now (by up to {drift:.3f}). Install the "
                "scikit-learn and plugin versions in the run's run.json, or train it again with `afx rerun`."
            )
        if len(classes) == 2:
            line = stored.get("calibration")
            calibration = Calibration(*map(float, line)) if line else Calibration.shifted(scores[:, 1], y)
            vars(model)["_calibration"] = calibration
        return model


def _probe(shape: Sequence[int]) -> np.ndarray:
    """Two made-up arrays, whose scores show that stored weights still do what they did."""
    if not 0 < (size := math.prod(map(int, shape))) <= _LARGEST_ARRAY:
        raise ValueError("its shape is not that of a feature")
    return np.sin(np.arange(2 * size) ** 1.5 / 7).reshape(2, *shape).astype(np.float32)
