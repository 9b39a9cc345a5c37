"""A model for each feature, crude and adjusted, and what may be wrong with it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

import afx
from afx_plugins.studies._clinical.patients import Patients
from afx_plugins.studies._repeated import p_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

EVENTS_PER_TERM = 10
MOST_INFLATION = 10  # of a variance, by the other terms
_SEPARATED = 30  # a standard error per SD, on a log scale, that only a likelihood with no maximum gives
_MOST_IN_FOREST, _LISTED = 40, 5


class Fit(NamedTuple):
    coefficients: np.ndarray
    errors: np.ndarray
    freedom: float = 1e12  # as good as the normal distribution


@dataclass(frozen=True)
class Regression:
    effect: str
    """What its effect is called."""
    fit: Callable[[np.ndarray, np.ndarray, np.ndarray | None], Fit]
    """From the outcome, the terms and any clusters."""
    counted: Callable[[np.ndarray], tuple[int, str]]
    """How many of what limit the number of terms."""
    is_ratio: bool = True


def effects_of(patients: Patients, regression: Regression) -> tuple[DataFrame, list[str]]:
    """A row for each feature, and warnings."""
    import pandas as pd

    rows = []
    doubts: dict[str, list[str]] = {}
    for name, values in patients.features.items():
        known = ~np.isnan(values)
        sd = float(values[known].std(ddof=1)) if known.sum() > 1 else np.nan
        terms = {key: term[known] for key, term in patients.covariates.items()}
        subject = patients.outcome[known], patients.patient[known]
        adjusted, faults = _effect(regression, *subject, values[known], terms)
        crude = _effect(regression, *subject, values[known], {})[0] if terms else adjusted
        rows.append((name, *adjusted, *crude, sd, len(set(subject[1]))))
        for fault in faults:
            doubts.setdefault(fault, []).append(name)
    parts = ["effect", "low", "high", "p"]
    frame = pd.DataFrame(rows, columns=["feature", *parts, *(f"crude_{part}" for part in parts), "sd", "patients"])
    frame.insert(5, "p_holm", afx.stats.holm(frame["p"]))
    told = [f"{fault} It concerns {_some(names, len(frame))}." for fault, names in doubts.items()]
    count, what = regression.counted(patients.outcome[patients.firsts])
    if count < EVENTS_PER_TERM * (terms_count := 1 + len(patients.covariates)):
        told.append(
            f"Too few {what}: {count}, where a model with {terms_count} term{'s' * (terms_count > 1)} should have "
            f"{EVENTS_PER_TERM * terms_count}. Effects may be too strong and intervals too narrow."
        )
    return frame, told


def findings(frame: DataFrame, regression: Regression, about: str, covariates: Sequence[str]) -> afx.Findings:
    """The headline, the table and the forest plot. `about` names the outcome."""
    adjusted = f"adjusted for {', '.join(covariates)}" if covariates else "not adjusted"
    if frame["p"].isna().all():
        headline = f"{about}: no effect could be estimated."
    else:
        best, tested = frame.loc[frame["p"].idxmin()], int(frame["p"].count())
        headline = (
            f"{about}: the {regression.effect} per SD of {best['feature']} is {best['effect']:.3g} (95 % interval "
            f"{best['low']:.3g} to {best['high']:.3g}), {adjusted}, in {best['patients']} patients; "
            f"{p_text(best['p_holm'])}"
        )
        found = int((frame["p_holm"] < 0.05).sum())
        corrected = f" after correction. That is the strongest of {tested} features; {found or 'none'} of them "
        headline += f"{corrected}{'have' if found > 1 else 'has'} p < 0.05." if tested > 1 else "."
    caption = (
        f"{about}: the {regression.effect} per standard deviation (sd) of each feature, {adjusted}, with its 95 % "
        "interval. Each feature has a model of its own. p_holm is corrected over the features; the intervals are not."
    )
    parts = {"effect": "effect", "low": "effect_low", "high": "effect_high", "p": "p"}
    metrics = {f"{row['feature']}_{key}": row[part] for row in frame.to_dict("records") for part, key in parts.items()}
    return afx.Findings(
        headline,
        {name: value for name, value in metrics.items() if np.isfinite(value)},
        [afx.Table("effects", caption, frame)],
        [_forest_plot(frame, regression, adjusted if covariates else "")] if frame["p"].count() else [],
    )


def _effect(
    regression: Regression, outcome: np.ndarray, patient: np.ndarray, feature: np.ndarray, terms: dict[str, np.ndarray]
) -> tuple[tuple[float, ...], list[str]]:
    """The effect, its interval and its p-value; and the faults of its model."""
    none, faults = (np.nan,) * 4, []
    if len(set(patient)) < len(terms) + 4 or not np.ptp(feature) or not np.ptp(outcome, axis=0).any():
        return none, ["No effect can be estimated where a feature is constant, or defined in too few patients."]
    kept: dict[str, np.ndarray] = {}
    for name, term in terms.items():
        if not np.ptp(term) or (inflation := _inflation(term, list(kept.values()))) > 1e8:
            faults.append(f"Collinearity: {name} is constant or follows from other covariates, and was left out.")
            continue
        kept[name] = term
        if inflation > MOST_INFLATION:
            faults.append(f"Collinearity: {name} nearly follows from other covariates. Consider leaving it out.")
    if (inflation := _inflation(feature, list(kept.values()))) > MOST_INFLATION:
        faults.append(
            f"Collinearity: the covariates explain over {100 - 100 / MOST_INFLATION:.0f} % of a feature's variance, so "
            "its adjusted effect is unstable or undefined."
        )
        if inflation > 1e8:
            return none, faults

    x = per_sd(np.column_stack([feature, *kept.values()]))
    clusters = np.unique(patient.astype(str), return_inverse=True)[1] if len(set(patient)) < len(patient) else None
    with warnings.catch_warnings(action="ignore"):  # of separation, which is told below in plain words
        try:
            fit = regression.fit(outcome, x, None)
            separated = ~(fit.errors < _SEPARATED) if regression.is_ratio else np.zeros(x.shape[1], bool)
            fit = fit if clusters is None else regression.fit(outcome, x, clusters)
        except (np.linalg.LinAlgError, ValueError):
            separated = np.ones(x.shape[1], bool)
    if separated[0]:
        return none, [*faults, "Separation: the model predicts the outcome without error, so the effect is not finite."]
    if culprits := ", ".join(name for name, has in zip(kept, separated[1:]) if has):
        faults.append(f"Separation: {culprits} fixes the outcome of some patients, who then add nothing to the effect.")
    value, error = fit.coefficients[0], fit.errors[0]
    ends = value + np.array([0, -1, 1]) * scipy.special.stdtrit(fit.freedom, 0.975) * error
    with np.errstate(divide="ignore"):
        p = 2 * scipy.special.stdtr(fit.freedom, -abs(value) / error)
    return (*(np.exp(ends) if regression.is_ratio else ends), p), faults


def _inflation(term: np.ndarray, others: Sequence[np.ndarray]) -> float:
    """The variance inflation factor."""
    y, x = per_sd(term), np.column_stack([np.ones(len(term)), *map(per_sd, others)])
    return float(1 / max(np.var(y - x @ np.linalg.lstsq(x, y)[0], ddof=1), 1e-20))


def per_sd(x: np.ndarray) -> np.ndarray:
    return (x - x.mean(0)) / x.std(0, ddof=1)


def _some(names: Sequence[str], of: int) -> str:
    if len(names) == of > 1:
        return "every feature"
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if names[_LISTED:] else "")


def _forest_plot(frame: DataFrame, regression: Regression, adjusted: str) -> afx.Plot:
    shown = frame.dropna(subset="p").nsmallest(_MOST_IN_FOREST, "p").sort_index()

    def draw(figure: Figure) -> None:
        from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

        axes, place = figure.subplots(), np.arange(len(shown))
        for prefix, label, colour, shift in [("", adjusted, "C0", -0.13), ("crude_", "crude", "0.55", 0.13)][
            : 1 + bool(adjusted)
        ]:
            y = place + shift * bool(adjusted)
            axes.hlines(y, shown[f"{prefix}low"], shown[f"{prefix}high"], color=colour)
            axes.plot(shown[f"{prefix}effect"], y, "s", color=colour, markersize=4, label=label)
        axes.axvline(float(regression.is_ratio), color="black", linestyle=":", linewidth=0.8)
        if regression.is_ratio:
            axes.set_xscale("log")
            width = np.divide(*axes.get_xlim()[::-1])
            axes.xaxis.set_major_locator(
                MaxNLocator(6) if width < 5 else LogLocator(subs=(1, 2, 5) if width < 500 else (1,))
            )
            axes.xaxis.set_minor_locator(NullLocator())
        axes.set_yticks(place, shown["feature"])
        axes.set(xlabel=f"{regression.effect} per SD", ylim=(len(shown) - 0.5, -0.5))
        if adjusted:
            figure.legend(loc="outside upper right", ncols=2)

    part = f" These are the {len(shown)} with the smallest p." if len(shown) < frame["p"].count() else ""
    caption = f"Forest plot: each feature's {regression.effect} per SD, with its 95 % interval.{part}"
    return afx.Plot("forest", caption, draw, size=(7.0, 1.2 + 0.3 * len(shown)))
