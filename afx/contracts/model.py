"""A fitted classifier, and its stored form.

The stored form is the classifier's settings, its seed and its training table: plain JSON that runs no code and
outlives any scikit-learn version. Loading fits it again, and checks that it gives the scores it gave before.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from afx.contracts.blame import blaming
from afx.contracts.kinds import Classifier
from afx.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from afx.contracts.measurements import Measurements


@dataclass(frozen=True, eq=False)
class Model:
    """A fitted classifier that `afx predict` can use. Make one with `Model.fit`.

    Attributes:
        inputs: The columns that it takes.
        classes: The labels. With two, the second is the positive one.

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
    covariates: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The cohort's columns among the inputs, where they come last: each with its categories, or none for a number."""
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
        covariates: Mapping[str, Sequence[str]] | None = None,
    ) -> Model:
        """Fit on rows that have a `label` among the classes and a value for each input."""
        labels = rows["label"].tolist()
        if absent := set(classes) - set(labels):
            raise InputError(f"No training patient has the label '{min(absent)}'. Add patients, or lower study.folds.")
        y = np.array([list(classes).index(label) for label in labels])
        return cls(classifier, tuple(inputs), tuple(classes), _matrix(rows, inputs), y, seed, covariates or {})

    @property
    def features(self) -> tuple[str, ...]:
        """The inputs that are measured in the ECG."""
        return self.inputs[: len(self.inputs) - sum(max(1, len(levels) - 1) for levels in self.covariates.values())]

    def rows_of(self, data: Measurements) -> DataFrame:
        """The table, with the covariates as this model takes them."""
        terms: dict[str, np.ndarray] = {}
        for name, levels in self.covariates.items():
            try:
                terms |= replace(data.column(name), name=name).terms(levels)
            except InputError as error:
                needed = ", ".join(self.covariates)
                raise InputError(f"The model needs a manifest with these columns: {needed}. {error}") from None
        return data.table.assign(**terms) if terms else data.table

    def predict(self, rows: DataFrame) -> dict[str, np.ndarray]:
        """The columns `predicted` and `score`; with more than two classes, also `score_<class>` for each.

        Two classes also get the `probability` of the positive one, in patients like those in training.

        Scores lie in 0 to 1. `score` is that of the positive class, or of the predicted one among several.
        """
        x = _matrix(rows, self.inputs)
        with blaming("classifier", self.classifier):
            chosen = np.asarray(self._estimator.predict(x), int) if len(x) else np.empty(0, int)
            scores = self.scores(x) if len(x) else np.empty((0, len(self.classes)))
        columns = {"predicted": np.array(self.classes, object)[chosen]}
        if len(self.classes) == 2:
            return columns | {
                "score": scores[:, 1],
                "probability": scipy.special.expit(_logit(scores[:, 1]) + self._shift),
            }
        each = {f"score_{name}": column for name, column in zip(self.classes, scores.T)}
        return columns | {"score": scores[np.arange(len(x)), chosen]} | each

    def why_unscored(self, row: Mapping[str, Any]) -> str | None:
        """Why a row of measurements cannot be held against the model's prediction, if so."""
        if not isinstance(row["label"], str):
            return "It has no label."
        if row["label"] not in self.classes:
            return f"Its label {row['label']} is not among the classes {', '.join(self.classes)}."
        return self.why_unpredicted(row)

    def why_unpredicted(self, row: Mapping[str, Any]) -> str | None:
        """For a row of `rows_of`."""
        for name in (name for name in self.inputs if not np.isfinite(row.get(name, np.nan))):
            if name in self.features:
                return f"Its {name} is undefined."
            return f"Its {name.partition('=')[0]} is missing, or is a category that the model never saw."
        return None

    def scores(self, x: np.ndarray) -> np.ndarray:
        """Rows x classes."""
        if hasattr(self._estimator, "predict_proba"):
            return self._estimator.predict_proba(x)
        return self._scaled(self._estimator.decision_function(x))

    def _scaled(self, margins: np.ndarray) -> np.ndarray:
        """By their spread in training, so that those of different folds can be pooled."""
        scores = scipy.special.expit(2 * margins / (np.std(self._margins) or 1.0))
        return np.column_stack([1 - scores, scores]) if scores.ndim == 1 else scores

    @cached_property
    def _margins(self) -> np.ndarray:
        return self._estimator.decision_function(self.x)

    @cached_property
    def _shift(self) -> float:
        """Classifiers weigh the classes equally. This brings the mean probability in training to the true share."""
        scores = self.scores(self.x) if hasattr(self._estimator, "predict_proba") else self._scaled(self._margins)
        logits = _logit(scores[:, 1])
        return scipy.optimize.brentq(lambda shift: scipy.special.expit(logits + shift).mean() - self.y.mean(), -30, 30)

    def to_json(self) -> dict[str, Any]:
        arrays = {"x": self.x, "y": self.y, "scores": self.scores(self.x)}
        return {"inputs": self.inputs, "classes": self.classes, "seed": self.seed, "covariates": self.covariates} | {
            name: array.tolist() for name, array in arrays.items()
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], classifier: Classifier) -> Model:
        inputs, classes = tuple(map(str, stored["inputs"])), tuple(map(str, stored["classes"]))
        x, y = np.array(stored["x"], float), np.array(stored["y"], int)
        if x.shape != (len(y), len(inputs)) or set(y) != set(range(len(classes))):
            raise ValueError("its table does not fit its inputs and classes")
        covariates = {str(name): tuple(map(str, levels)) for name, levels in stored.get("covariates", {}).items()}
        model = cls(classifier, inputs, classes, x, y, int(stored["seed"]), covariates)
        if (drift := np.abs(model.scores(x) - np.array(stored["scores"], float)).max()) > 1e-3:
            raise InputError(
                f"The stored model scores its own training data differently now (by up to {drift:.3f}). Install the "
                "scikit-learn and plugin versions in the run's run.json, or train it again with `afx rerun`."
            )
        return model


def _logit(share: np.ndarray) -> np.ndarray:
    return scipy.special.logit(np.clip(share, 1e-4, 1 - 1e-4))


def _matrix(rows: DataFrame, inputs: Sequence[str]) -> np.ndarray:
    return np.column_stack([rows[name].to_numpy(float) for name in inputs])
