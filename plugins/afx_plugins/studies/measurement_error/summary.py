"""The words, tables and figures of a study of measurement error."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._intervals import skew_warnings
from afx_plugins.studies._metrics import estimate_in, finite, scored_counts
from afx_plugins.studies._wording import with_interval
from afx_plugins.studies.measurement_error.cases import REFERENCE

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

LIMITS = (0.025, 0.975)
MEANINGS = {
    "usable": "no flag and right, of all cases",
    "silent": "wrong, of the cases with no flag",
    "right": "right, of all cases",
}


def findings(
    study: afx.ScoredStudy,
    evidence: DataFrame,
    data: afx.Measurements,
    tolerances: Mapping[str, float | None],
    percent_tolerance: float,
) -> afx.Findings:
    """An input without a tolerance of its own is judged by `percent_tolerance`."""
    import pandas as pd

    metrics, patients = afx.stats.score_metrics(study, evidence), evidence["patient"].nunique()
    scores = [(name, text, *estimate_in(metrics, name)) for name, text in MEANINGS.items()]
    by_case = [
        {"case": case, "cases": len(rows), **study.score(rows)} for case, rows in evidence.groupby("case", sort=False)
    ]
    agreement = {name: _agreement(evidence, name, tolerance is None) for name, tolerance in tolerances.items()}
    metrics |= {f"{name}_{key}": value for name, row in agreement.items() for key, value in row.items()}
    metrics |= {"cases": len(evidence)} | scored_counts(evidence)
    rows = [{"feature": name, "unit": "its own" if tolerances[name] else "%"} | row for name, row in agreement.items()]

    def percent(name: str) -> str:
        return with_interval([100 * share for share in estimate_in(metrics, name)], ".0f", unit=" %")

    silent = (
        f"Of those with no flag, {percent('silent')} are wrong." if evidence["passed"].any() else "Each has a flag."
    )
    passed = evidence[evidence["passed"].to_numpy(bool)]
    biases = {
        name: pd.Series(_errors(passed, name, tolerance is None))
        .groupby(passed["patient"].to_numpy())
        .mean()
        .to_numpy()
        for name, tolerance in tolerances.items()
    }
    limits = " and ".join(
        f"{afx.in_words(name)} was within {f'{tolerance:g}' if tolerance else f'{percent_tolerance:g} %'}"
        for name, tolerance in tolerances.items()
    )
    unused = data.table["record"][~data.table["record"].isin(evidence["record"])]
    return afx.Findings(
        f"Of {len(evidence)} cases from {patients} patients, {percent('usable')} have no flag and are right. {silent}",
        finite(metrics),
        [
            afx.Table(
                "scores",
                "Shares of the cases, with 95 % intervals.",
                pd.DataFrame(scores, columns=["score", "meaning", "value", "low", "high"]).round(3),
            ),
            afx.Table(
                "agreement",
                "The cases with no flag: the bias with Student's 95 % interval, and the limits that hold 95 % of the "
                "errors.",
                pd.DataFrame(rows),
            ),
            afx.Table(
                "by_case", "The same shares for each kind of case.", pd.DataFrame(by_case), shown=len(by_case) > 1
            ),
            afx.Table("cases", "Every case.", evidence, shown=False),
        ],
        [_bland_altman(evidence, name, tolerance is None, agreement[name]) for name, tolerance in tolerances.items()],
        methods=[
            f"A case was right if {limits} of its reference. Shares have Clopper and Pearson's intervals, which count "
            "patients, and the bias has Student's."
        ],
        warnings=skew_warnings(biases, "That concerns the bias."),
        skipped=dict.fromkeys(
            unused, "It cannot be a reference: it has a flag or no value, or is shorter than a piece."
        ),
        evidence=evidence,
    )


def _errors(evidence: DataFrame, name: str, in_percent: bool) -> np.ndarray:
    value, reference = evidence[name].to_numpy(float), evidence[name + REFERENCE].to_numpy(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return 100 * (value - reference) / np.abs(reference) if in_percent else value - reference


def _agreement(evidence: DataFrame, name: str, in_percent: bool) -> dict[str, float]:
    errors = _errors(evidence, name, in_percent)
    counted = evidence["passed"].to_numpy(bool) & np.isfinite(errors)
    bias = afx.stats.Anova.of(errors[counted], evidence["patient"][counted].factorize()[0]).mean_estimate()
    limits = np.quantile(errors[counted], LIMITS) if counted.any() else (np.nan, np.nan)
    return bias.named("bias") | {"lower_limit": float(limits[0]), "upper_limit": float(limits[1])}


def _bland_altman(evidence: DataFrame, name: str, in_percent: bool, agreement: Mapping[str, float]) -> afx.Plot:
    def draw(figure: Figure) -> None:
        axes, errors, passed = figure.subplots(), _errors(evidence, name, in_percent), evidence["passed"].to_numpy(bool)
        middle = (evidence[name] + evidence[name + REFERENCE]).to_numpy(float) / 2
        for rows, colour, label in (~passed, "0.75", "flagged"), (passed, "C0", "no flag"):
            axes.plot(
                middle[rows], errors[rows], ".", color=colour, label=label, markersize=4, rasterized=len(errors) > 300
            )
        for key, style in ("bias", "-"), ("lower_limit", "--"), ("upper_limit", "--"):
            axes.axhline(agreement[key], color="C1", linestyle=style, linewidth=1)
        error = "Error (%)" if in_percent else f"{name}: error"
        axes.set(xlabel=f"{name}: mean of the case and its reference", ylabel=error)
        figure.legend(loc="outside upper right", ncols=2)

    caption = (
        f"Bland-Altman plot of {name}. The lines are the bias and the limits of agreement of the cases with no flag."
    )
    return afx.Plot(f"bland_altman_{name}", caption, draw)
