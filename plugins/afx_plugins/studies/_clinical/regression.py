"""One regression on an analysis set, and what may be wrong with it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

import afx

MOST_INFLATION = 10  # of a variance, by the other terms
_ALIASED = 1e8  # the inflation of a term that follows from the others
_SEPARATED = 30  # a standard error per SD, on a log scale, that only a likelihood with no maximum gives
_FEWEST_FOR_A_CURVE = 10  # distinct values


@dataclass(frozen=True)
class Regression:
    effect: str
    """What its effect is called."""
    fit: Callable[[np.ndarray, np.ndarray, np.ndarray | None], afx.stats.Fit]
    """From the outcome, the terms and, if some have several rows, the patients. It gives no intercept."""
    counted: Callable[[np.ndarray], tuple[int, str]]
    """How many of what limit the number of terms."""
    is_ratio: bool = True


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model of the rows that have all its terms. It leaves out a term that follows from earlier ones."""

    regression: Regression
    outcome: np.ndarray
    patient: np.ndarray
    terms: Mapping[str, np.ndarray]
    inflation: Mapping[str, float]
    """Of each term that was asked for, by those before it."""

    @classmethod
    def of(cls, rows: afx.AnalysisSet, regression: Regression, names: Sequence[str]) -> Fitted:
        x = rows.matrix(names)
        complete = ~np.isnan(x).any(1)
        terms: dict[str, np.ndarray] = {}
        inflation = {}
        for name, values in zip(names, x[complete].T):
            inflation[name] = _inflation(values, list(terms.values())) if len(set(values)) > 1 else np.inf
            if inflation[name] < _ALIASED:
                terms[name] = values
        return cls(regression, rows.outcome[complete], rows.patient[complete], terms, inflation)

    @property
    def patient_count(self) -> int:
        return len(set(self.patient))

    @property
    def is_clustered(self) -> bool:
        return self.patient_count < len(self.patient)

    @property
    def is_possible(self) -> bool:
        return self.patient_count >= len(self.inflation) + 3 and bool(np.ptp(self.outcome, axis=0).any())

    @cached_property
    def separated(self) -> list[str]:
        """The terms whose effect is not finite."""
        if (plain := self._plain) is None:
            return list(self.terms)
        return [
            name for name, error in zip(self.terms, plain.errors) if self.regression.is_ratio > (error < _SEPARATED)
        ]

    def sd(self, name: str) -> float:
        return float(self.terms[name].std(ddof=1)) if name in self.terms else np.nan

    def effect(self, name: str, per: float | None = None) -> tuple[float, ...]:
        """For one SD, or for so many of the term's units: the effect, its interval and its p-value."""
        if not self._has(name) or (fit := self._fit) is None:
            return (np.nan,) * 4
        place = list(self.terms).index(name)
        ends = np.array(fit.estimate(place)) * (1 if per is None else per / self.sd(name))
        with np.errstate(over="ignore"):
            return *(np.exp(ends) if self.regression.is_ratio else ends), fit.p([place])

    @property
    def test_name(self) -> str:
        return "robust Wald" if self.is_clustered else "likelihood-ratio" if self.regression.is_ratio else "F"

    def p(self, names: Sequence[str]) -> float:
        """Whether these terms add to the others. Clustered rows have no likelihood, and least squares has its F."""
        if not (names and all(name in self.terms for name in names) and self.is_possible) or (fit := self._fit) is None:
            return np.nan
        if self.is_clustered or not self.regression.is_ratio:
            is_finite = all(map(self._has, names))
            return fit.p([list(self.terms).index(name) for name in names]) if is_finite else np.nan
        without = self._with({name: x for name, x in self.terms.items() if name not in names})._fit
        gain = fit.log_likelihood - without.log_likelihood if without else np.nan
        return float(scipy.special.chdtrc(len(names), 2 * max(gain, 0)))

    def linearity_p(self, name: str) -> float:
        """Whether a restricted cubic spline with knots at 10, 50 and 90 % fits better than the line."""
        if not self._has(name) or len(set(x := self.terms[name])) < _FEWEST_FOR_A_CURVE:
            return np.nan
        a, b, c = knots = np.quantile(x, [0.1, 0.5, 0.9])
        if not a < b < c:
            return np.nan
        bend = np.maximum(x[:, None] - knots, 0) ** 3 @ [1, (a - c) / (c - b), (b - a) / (c - b)]
        return self._with({**self.terms, "": bend}).p([""])

    def _has(self, name: str) -> bool:
        return name in self.terms and self.is_possible and name not in self.separated

    def _with(self, terms: Mapping[str, np.ndarray]) -> Fitted:
        return Fitted(self.regression, self.outcome, self.patient, terms, dict.fromkeys(terms, 1.0))

    @cached_property
    def _plain(self) -> afx.stats.Fit | None:
        return self._try(None)

    @cached_property
    def _fit(self) -> afx.stats.Fit | None:
        return self._try(self.patient) if self.is_clustered else self._plain

    def _try(self, patient: np.ndarray | None) -> afx.stats.Fit | None:
        x = np.reshape(list(self.terms.values()), (len(self.terms), len(self.patient))).T
        # Separation is told in plain words. The warnings are recorded, since importing statsmodels turns them on.
        with warnings.catch_warnings(record=True):
            warnings.simplefilter("ignore")
            try:
                return self.regression.fit(self.outcome, afx.stats.Scale.of(x)(x), patient)
            except (np.linalg.LinAlgError, ValueError):
                return None


def _inflation(term: np.ndarray, others: Sequence[np.ndarray]) -> float:
    """The variance inflation factor."""
    all_terms = np.column_stack([term, *others])
    y, *rest = afx.stats.Scale.of(all_terms)(all_terms).T
    x = np.column_stack([np.ones(len(term)), *rest])
    return float(1 / max(np.var(y - x @ np.linalg.lstsq(x, y)[0], ddof=1), 1e-20))
