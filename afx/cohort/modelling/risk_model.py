"""The risk of an event by a given time, from ridge Cox models. Its stored form is its coefficients."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from afx.cohort.modelling.analysis_set import AnalysisSet
from afx.contracts.predictor import Covariates, Predictor, covariates_from_json, matrix
from afx.stats.fits import Scale
from afx.stats.hazards import maximised

if TYPE_CHECKING:
    from pandas import DataFrame

_RIDGE = 4.0  # a prior SD of 0.5 for each log hazard ratio per SD, so that many features can share one model


@dataclass(frozen=True, eq=False)
class RiskModel(Predictor):
    """A model of the time to an event, that `afx predict` can use. Make one with `RiskModel.fit`.

    Attributes:
        inputs: The terms that it takes. An undefined feature is put at the mean of the training patients.
        horizon: The time by which it gives the risk.

    Example:
        >>> rows = afx.create("study", "survival", condition="before").analysis_set(data)
        >>> list(afx.RiskModel.fit(rows, horizon=200).predict(data.table))
        ['score', 'probability']
    """

    penalty: ClassVar[float] = _RIDGE
    """Half of it, times the sum of the squared coefficients, is taken from the log likelihood."""

    inputs: tuple[str, ...]
    covariates: Covariates
    horizon: float
    scale: Scale = field(repr=False)
    coefficients: np.ndarray = field(repr=False)
    """Causes x inputs: the event, and any competing one."""
    hazards: np.ndarray = field(repr=False)
    """Causes x times: the steps of each baseline hazard, up to the horizon."""
    records: tuple[str, ...] = field(default=(), repr=False)
    config: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """The settings that its training rows were measured with."""

    @classmethod
    def fit(cls, rows: AnalysisSet, horizon: float, terms: Sequence[str] | None = None) -> RiskModel:
        """The rows' outcome is a time, and 1 for the event, 2 for a competing one, or 0. `terms` are by default all."""
        inputs = tuple([*rows.features, *rows.covariates] if terms is None else terms)
        scale, (time, event) = Scale.of(rows.matrix(inputs), ddof=0), rows.outcome.T
        causes = (1, 2) if (event == 2).any() else (1,)
        fits = [maximised(time, event == cause, scale(rows.matrix(inputs)), _RIDGE) for cause in causes]
        hazards = np.array([sets.baseline_steps()[sets.times <= horizon] for _, sets in fits])
        covariates = rows.levels if rows.covariates.keys() <= set(inputs) else {}
        coefficients = np.array([own for own, _ in fits])
        whose = tuple(rows.records), rows.data.config
        return cls(inputs, covariates, horizon, scale, coefficients, hazards[:, hazards.any(0)], *whose)

    def predict(self, rows: DataFrame) -> dict[str, np.ndarray]:
        """`score`, the log hazard against an average training patient, and the `probability` of the event."""
        return self.risks(matrix(rows.reindex(columns=list(self.inputs)), self.inputs))

    def risks(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """The same for rows x inputs."""
        scores = self.scale(x) @ self.coefficients.T
        relative, free, incidence = np.exp(scores.clip(-50, 50)), np.ones(len(x)), np.zeros(len(x))
        # With one cause, the order of the steps does not matter.
        for steps in self.hazards.T if len(self.hazards) > 1 else self.hazards.sum(1, keepdims=True).T:
            total = relative @ steps
            lost = -free * np.expm1(-total)
            incidence, free = incidence + lost * relative[:, 0] * steps[0] / np.maximum(total, 1e-300), free - lost
        return {"score": scores[:, 0], "probability": incidence}

    def why_unpredicted(self, row: Mapping[str, Any]) -> str | None:
        if not any(np.isfinite(row.get(name, np.nan)) for name in self.features):
            return "None of its features is defined."
        return super().why_unpredicted({**row, **dict.fromkeys(self.features, 0.0)})

    def usual_range(self, name: str) -> tuple[float, float]:
        centre, sd = (part[self.inputs.index(name)] for part in self.scale)
        return centre - 2.5 * sd, centre + 2.5 * sd

    def to_json(self) -> dict[str, Any]:
        arrays = self.scale._asdict() | {"coefficients": self.coefficients, "hazards": self.hazards}
        facts = {"inputs": self.inputs, "covariates": self.covariates, "horizon": self.horizon}
        return facts | {name: array.tolist() for name, array in arrays.items()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> RiskModel:
        inputs = tuple(map(str, stored["inputs"]))
        centre, sd, coefficients, hazards = (
            np.array(stored[name], float) for name in ("centre", "sd", "coefficients", "hazards")
        )
        if not centre.shape == sd.shape == coefficients.shape[1:] == (len(inputs),) or (
            hazards.ndim != 2 or len(hazards) != len(coefficients)
        ):
            raise ValueError("its coefficients do not fit its inputs")
        covariates, horizon = covariates_from_json(stored), float(stored["horizon"])
        return cls(inputs, covariates, horizon, Scale(centre, sd), coefficients, hazards)
