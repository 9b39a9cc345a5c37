"""A trial's patients by visit, and the effects in them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import afx
from afx_plugins.studies._intervals import range_of_change
from afx_plugins.studies._repeated import visit_means
from afx_plugins.studies.paired.arms import Arms

if TYPE_CHECKING:
    from pandas import DataFrame

EVERYONE = "all"  # the one group of a study without arms


class Effect(NamedTuple):
    """One row of effects.csv."""

    feature: str
    condition: str
    group: str
    reference: str
    effect: float
    low: float
    high: float
    p: float
    patients: int
    """Those in the model."""
    patients_at_visit: int
    """Those among them who have a value at this visit, in the groups that are compared."""


@dataclass(frozen=True, eq=False)
class Trial:
    """The measurements as patients x visits. The first visit is the baseline."""

    data: afx.Measurements
    conditions: Sequence[str]
    features: Sequence[str]
    arms: Arms | None
    covariates: Sequence[afx.Column]
    """Each with a value for every row of `data.table`."""

    @cached_property
    def _visit(self) -> np.ndarray:
        """Each recording's place among the conditions, or -1."""
        places = {name: place for place, name in enumerate(self.conditions)}
        return np.array([places.get(name, -1) for name in self.data.table["condition"]], int)

    @cached_property
    def _rows(self) -> DataFrame:
        return self.data.table[self._visit >= 0]

    @cached_property
    def patients(self) -> np.ndarray:
        return np.asarray(self._rows["patient"].unique(), object)

    @cached_property
    def values(self) -> dict[str, np.ndarray]:
        """Each feature as patients x visits, with NaN where there is none. Recordings of one visit are averaged."""
        return dict(zip(self.features, self._by_visit(self._rows, self.features)))

    def _by_visit(self, rows: DataFrame, columns: Sequence[str]) -> np.ndarray:
        return visit_means(rows, self._visit[self._visit >= 0], columns, len(self.conditions)).swapaxes(1, 2)

    @cached_property
    def groups(self) -> dict[str, np.ndarray]:
        """Each group's name, to which patients are in it."""
        if self.arms is None:
            return {EVERYONE: np.ones(len(self.patients), bool)}
        own = np.array([self.arms.of_patient.get(patient) for patient in self.patients], object)
        return {name: own == name for name in self.arms.names}

    @cached_property
    def _covariate_terms(self) -> dict[str, np.ndarray]:
        """Each covariate as patients x terms, from each patient's first visit: a later value may be an effect."""
        first = self._rows.assign(visit=self._visit[self._visit >= 0]).groupby("patient", sort=False)["visit"].min()
        found = {}
        for column in self.covariates:
            terms = column.terms() or {column.name: np.where(column.missing, np.nan, 0)}
            means = self._by_visit(self.data.table.assign(**terms)[self._visit >= 0], list(terms))
            found[column.title] = means[:, np.arange(len(first)), first.to_numpy()].T
        return found

    def lacks(self, feature: str) -> dict[str, np.ndarray]:
        """Each reason for which patients are not in a feature's model, to those patients."""
        is_missed, reasons = np.isnan(self.values[feature]), {}
        if self.arms:
            reasons[f"has no group in `{self.arms.column.title}`"] = ~np.any(list(self.groups.values()), axis=0)
            reasons["has no value at the baseline"] = is_missed[:, 0]
            reasons["has no value at the later visits that are compared"] = is_missed[:, 1:].all(1)
        reasons["has no value at any visit"] = is_missed.all(1)
        return reasons | {
            f"has no {name} at the first visit": np.isnan(terms).any(1) for name, terms in self._covariate_terms.items()
        }

    def included(self, feature: str) -> np.ndarray:
        return ~np.any(list(self.lacks(feature).values()), axis=0)

    @cached_property
    def skipped(self) -> dict[str, str]:
        """Why each measured recording that enters no model was left out."""
        is_out = ~np.any([self.included(feature) for feature in self.features], axis=0)
        why: dict[str, str] = {}
        for reason, lacking in reversed(self.lacks(self.features[0]).items()):
            why |= {patient: f"Patient {patient} {reason}." for patient in self.patients[is_out & lacking]}
        reasons = {}
        for row, visit in zip(self.data.table[["record", "patient", "condition"]].itertuples(), self._visit):
            if not isinstance(row.condition, str):
                reasons[row.record] = "It has no condition."
            elif visit < 0:
                reasons[row.record] = f"Its condition {row.condition} is not among study.conditions."
            elif row.patient in why:
                reasons[row.record] = why[row.patient]
        return reasons

    @cached_property
    def models(self) -> Mapping[str, Model]:
        return {feature: self._model(feature) for feature in self.features}

    def _model(self, feature: str) -> Model:
        included = self.included(feature)
        values, groups = self.values[feature][included], {name: own[included] for name, own in self.groups.items()}
        covariates = [terms[included] for terms in self._covariate_terms.values()]
        adjusted = np.hstack([values[:, :1] if self.arms else values[:, :0], *covariates])
        terms = np.column_stack([*groups.values(), afx.stats.Scale.of(adjusted)(adjusted)])
        # Changes and values give the same differences, and changes lose fewer digits.
        outcome = values[:, 1:] - values[:, :1] if self.arms else values - afx.stats.Scale.of(values.ravel()).centre
        fit = afx.stats.repeated_measures(outcome, terms)

        effects = []
        for visit, group, weights in self._contrasts(np.zeros((outcome.shape[1], terms.shape[1]))):
            estimate, p = fit.contrast(weights)
            if not (self.arms or fit.is_joint):  # visits that are taken as independent give no paired test
                estimate, p = _paired_test(values[:, visit] - values[:, 0])
            reference = self.arms.names[0] if self.arms else self.conditions[0]
            is_compared = groups[group] | next(iter(groups.values()))
            counts = len(values), int(np.sum(is_compared & ~np.isnan(values[:, visit])))
            estimate = estimate.within(*range_of_change(feature, values))
            effects.append(Effect(feature, self.conditions[visit], group, reference, *estimate, p, *counts))
        changes = [values[own, 1:] - values[own, :1] for own in groups.values()]
        about_means = np.vstack([own - afx.stats.Scale.of(own).centre for own in changes])
        return Model(effects, about_means, fit.is_joint)

    def _contrasts(self, zeros: np.ndarray) -> Iterator[tuple[int, str, np.ndarray]]:
        """Each comparison's visit and group, and its weights on the coefficients of visits x terms."""
        for visit in range(1, len(self.conditions)):
            if self.arms is None:
                weights = zeros.copy()
                weights[[0, visit], 0] = -1, 1
                yield visit, EVERYONE, weights
                continue
            for place, group in enumerate(self.arms.names[1:], 1):
                weights = zeros.copy()
                weights[visit - 1, [0, place]] = -1, 1
                yield visit, group, weights


class Model(NamedTuple):
    """What one feature's model gave."""

    effects: Sequence[Effect]
    changes: np.ndarray
    """Patients x later visits: each change from the baseline, less the mean of its group."""
    is_joint: bool


def _paired_test(changes: np.ndarray) -> tuple[afx.stats.Estimate, float]:
    known = changes[~np.isnan(changes)]
    estimate = afx.stats.mean(known)
    return estimate, afx.stats.t_test(known)[1] if np.isfinite(estimate.low) else np.nan


def effects_frame(effects: Sequence[Effect]) -> DataFrame:
    """With Holm's correction over all the rows."""
    import pandas as pd

    frame = pd.DataFrame(effects, columns=Effect._fields)
    frame.insert(frame.columns.get_loc("p") + 1, "p_holm", afx.stats.holm(frame["p"]))
    return frame
