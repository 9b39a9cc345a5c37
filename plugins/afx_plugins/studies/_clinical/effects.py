"""A model for each feature, crude and adjusted."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._clinical import paper
from afx_plugins.studies._clinical.regression import MOST_INFLATION, Fitted, Regression
from afx_plugins.studies._metrics import by_feature, finite
from afx_plugins.studies._wording import first_few, holm_sentence, p_text, with_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

EVENTS_PER_TERM = 10
_MOST_IN_FOREST, _LISTED = 40, 5
_PARTS = ["effect", "low", "high", "p"]
_LINEARITY = (
    "Linearity was tested by comparing each model with one that also had a restricted cubic spline with three knots."
)


def effects_of(rows: afx.AnalysisSet, regression: Regression) -> tuple[DataFrame, list[str]]:
    """A row for each feature, and warnings."""
    import pandas as pd

    lines = []
    doubts: dict[str, list[str]] = {}
    for name in rows.features:
        adjusted = Fitted.of(rows, regression, [*rows.covariates, name])
        crude = Fitted.of(rows, regression, [name]) if rows.covariates else adjusted
        checks = crude.sd(name), crude.patient_count, adjusted.linearity_p(name)
        lines.append((name, *adjusted.effect(name), *crude.effect(name), *checks))
        for fault in _faults(adjusted, name):
            doubts.setdefault(fault, []).append(name)
    crude_parts = [f"crude_{part}" for part in _PARTS]
    frame = pd.DataFrame(lines, columns=["feature", *_PARTS, *crude_parts, "sd", "patients", "linearity_p"])
    frame.insert(5, "p_holm", afx.stats.holm(frame["p"]))
    told = []
    for fault, names in doubts.items():
        which = "every feature" if len(names) == len(frame) > 1 else first_few(names, _LISTED)
        told.append(f"{fault} It concerns {which}.")
    return frame, told + too_few(rows, regression, 1 + len(rows.covariates))


def too_few(rows: afx.AnalysisSet, regression: Regression, terms: int) -> list[str]:
    count, what = regression.counted(rows.outcome[rows.firsts])
    warning = (
        f"Too few {what}: {count}, where a model with {terms} term{'s' * (terms > 1)} should have "
        f"{EVENTS_PER_TERM * terms}. Effects may be too strong and intervals too narrow."
    )
    return [warning] if count < EVENTS_PER_TERM * terms else []


def findings(frame: DataFrame, rows: afx.AnalysisSet, regression: Regression, about: str) -> afx.Findings:
    """The headline, the table and the forest plot. `about` names the outcome."""
    adjusted = _adjusted(rows)
    tested = int(frame["p"].count())
    if not tested:
        headline = f"{about}: no effect could be estimated."
    else:
        best = frame.loc[frame["p"].idxmin()]
        own_p = f"uncorrected {p_text(best['p'])}" if tested > 1 else ""
        effect = with_interval(best[["effect", "low", "high"]], ".3g", remark=own_p)
        headline = (
            f"{about}: the {regression.effect} per SD of {best['feature']} is {effect}, {adjusted}, "
            f"in {best['patients']} patients; {p_text(best['p_holm'])}"
        )
        found = int((frame["p_holm"] < 0.05).sum())
        corrected = f" after correction. That is the strongest of {tested} features; {found or 'none'} of them "
        headline += f"{corrected}{'have' if found > 1 else 'has'} p < 0.05." if tested > 1 else "."
    named = frame.rename(columns={"low": "effect_low", "high": "effect_high"})
    bent = frame["feature"][np.array(afx.stats.holm(frame["linearity_p"])) < 0.05].tolist()
    curves = f"A curve fits {first_few(bent, _LISTED)} better than the line does (p < 0.05 after correction)."
    return afx.Findings(
        headline,
        finite(by_feature(named, ["effect", "effect_low", "effect_high", "p"])),
        [table("effects", frame, rows, regression, about)],
        [_forest_plot(frame, regression, bool(rows.levels))] if tested else [],
        notes=[curves] if bent else [],
        methods=[
            f"Each feature had a model of its own, {adjusted}, and its effect is given per standard deviation.",
            *holm_sentence(tested),
            *([_LINEARITY] if frame["linearity_p"].notna().any() else []),
        ],
    )


def _adjusted(rows: afx.AnalysisSet) -> str:
    return f"adjusted for {', '.join(rows.covariate_titles)}" if rows.levels else "not adjusted"


def table(name: str, frame: DataFrame, rows: afx.AnalysisSet, regression: Regression, about: str) -> afx.Table:
    adjusted, effect = _adjusted(rows), regression.effect
    caption = (
        f"{about}: the {effect} per standard deviation (SD) of each feature, {adjusted}, with its 95 % interval. Each "
        "feature has a model of its own."
        + " Holm's p is corrected over the features; the intervals are not."
        * (len(frame) > 1)
    )
    own = f"Adjusted {effect}" if rows.levels else effect.capitalize()
    heads = ["Feature", "Patients", "SD", f"Crude {effect} (95 % CI)", f"{own} (95 % CI)", "p", "p (Holm)"]
    printed = [
        (
            *(rows.title(row["feature"]), row["patients"], row["sd"]),
            (row["crude_effect"], row["crude_low"], row["crude_high"]) if rows.levels else "",
            *((row["effect"], row["low"], row["high"]), paper.p_value(row["p"])),
            paper.p_value(row["p_holm"]) if len(frame) > 1 else "",
        )
        for row in frame.to_dict("records")
    ]
    return paper.table(name, caption, frame, heads, printed)


def _faults(model: Fitted, feature: str) -> list[str]:
    if not model.is_possible or np.isinf(model.inflation[feature]):
        return ["No effect can be estimated where a feature is constant, or defined in too few patients."]
    faults = []
    for name, inflation in model.inflation.items():
        if name == feature and inflation > MOST_INFLATION:
            faults.append(
                f"Collinearity: the covariates explain over {100 - 100 / MOST_INFLATION:.0f} % of a feature's "
                "variance, so its adjusted effect is unstable or undefined."
            )
        elif name not in model.terms:
            faults.append(f"Collinearity: {name} is constant or follows from other covariates, and was left out.")
        elif inflation > MOST_INFLATION:
            faults.append(f"Collinearity: {name} nearly follows from other covariates. Consider leaving it out.")
    if feature in model.separated:
        faults.append("Separation: the model predicts the outcome without error, so the effect is not finite.")
    elif culprits := ", ".join(model.separated):
        faults.append(f"Separation: {culprits} fixes the outcome of some patients, who then add nothing to the effect.")
    return faults


def _forest_plot(frame: DataFrame, regression: Regression, is_adjusted: bool) -> afx.Plot:
    shown = frame.dropna(subset="p").nsmallest(_MOST_IN_FOREST, "p").sort_index()
    series = [("", "adjusted", "C0", -0.13), ("crude_", "crude", "0.55", 0.13)][: 1 + is_adjusted]

    def draw(figure: Figure) -> None:
        from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

        axes, place = figure.subplots(), np.arange(len(shown))
        for prefix, label, colour, shift in series:
            y = place + shift * is_adjusted
            axes.hlines(y, shown[f"{prefix}low"], shown[f"{prefix}high"], color=colour)
            axes.plot(shown[f"{prefix}effect"], y, "s", color=colour, markersize=4, label=label)
        axes.axvline(float(regression.is_ratio), color="black", linestyle=":", linewidth=0.8)
        if regression.is_ratio:
            axes.set_xscale("log")
            width = np.divide(*axes.get_xlim()[::-1])
            axes.xaxis.set_major_locator(
                MaxNLocator(5) if width < 5 else LogLocator(subs=(1, 2, 5) if width < 100 else (1,))
            )
            axes.xaxis.set_minor_locator(NullLocator())
        axes.set_yticks(place, list(map(afx.in_words, shown["feature"])))
        axes.set(xlabel=f"{regression.effect} per SD", ylim=(len(shown) - 0.5, -0.5))
        numbers = axes.secondary_yaxis("right")
        numbers.set_yticks(place, [f"{paper.interval(*row[:3])}, {p_text(row[3])}" for row in shown[_PARTS].to_numpy()])
        numbers.tick_params(length=0)
        numbers.spines["right"].set_visible(False)
        if is_adjusted:
            figure.legend(loc="outside upper center", ncols=2)

    part = f" These are the {len(shown)} with the smallest p." if len(shown) < frame["p"].count() else ""
    caption = (
        f"Forest plot: each feature's {regression.effect} per SD, with its 95 % interval. The numbers are the "
        f"{'adjusted ' * is_adjusted}effect and its uncorrected p.{part}"
    )
    return afx.Plot("forest", caption, draw, size=(7.5, 1.2 + 0.3 * len(shown)))
