"""What the ECG adds to the covariates, and whether probabilities can be taken at their word."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._clinical import paper
from afx_plugins.studies._figures import unit_square
from afx_plugins.studies._metrics import estimate_in, finite
from afx_plugins.studies._scoring import each_repeat
from afx_plugins.studies._wording import capitalised, held_out

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

CALIBRATION_GROUPS = 5
CHANCE = 0.5  # of an AUC and of a concordance


def added_value(
    findings: afx.Findings, score: str, title: str, covariates: Sequence[str], metrics: Mapping[str, float]
) -> afx.Findings:
    """Add the comparison of the three models, from `<score>_clinical`, `<score>_ecg`, `<score>` and `<score>_gain`."""
    import pandas as pd

    if f"{score}_gain" not in metrics:
        return findings
    models = {"clinical": "_clinical", "ECG": "_ecg", "combined": "", "combined minus clinical": "_gain"}
    rows = [
        (model, *estimate_in(metrics, score + ending), *estimate_in(metrics, "brier" + ending))
        for model, ending in models.items()
    ]
    frame = pd.DataFrame(rows, columns=["model", score, "low", "high", "brier", "brier_low", "brier_high"])
    caption = (
        f"Does the ECG add to {', '.join(covariates)}? Three models on the same held-out patients and folds, with 95 % "
        "intervals. A lower Brier score is better."
    )
    before, (gain, low, high) = metrics[f"{score}_clinical"], estimate_in(metrics, f"{score}_gain")
    if low > 0 and metrics.get(f"{score}_low", 1) <= CHANCE:
        verdict = "but together they are not shown to be better than chance, so the ECG is not shown to add anything"
    else:
        verdict = "so the ECG adds to them" if low > 0 else "so the ECG is not shown to add anything"
    if before < CHANCE:
        verdict += ". The covariates score below chance, which makes the change look larger than it is"
    sentence = (
        f" The covariates alone give {title} {before:.3f}. The ECG changes that by {gain:+.3f} ({low:+.3f} to "
        f"{high:+.3f}), {verdict}."
    )
    method = "A clinical model, an ECG model and their combination were compared on the same folds."
    heads = ["Model", f"{afx.in_words(score)} (95 % CI)", "Brier score (95 % CI)"]
    printed = [(capitalised(row[0]), row[1:4], row[4:]) for row in rows]
    table = paper.table("added_value", caption, frame.dropna(axis=1, how="all"), heads, printed)
    findings = findings.extended(tables=[table], methods=[method])
    return replace(findings, headline=findings.headline + sentence)


def calibration_line(
    evidence: DataFrame, outcomes: Callable[[DataFrame], tuple[np.ndarray, np.ndarray | None]]
) -> dict[str, float]:
    """The slope and the intercept, as means over the repeats. `outcomes` gives a repeat's, with any weights."""
    each = []
    for rows in each_repeat(evidence):
        happened, weights = outcomes(rows)
        each.append(
            afx.stats.calibration(happened, rows["probability"].to_numpy(), rows["patient"].to_numpy(), weights)
        )
    slope, intercept = (afx.stats.Estimate(*part) for part in np.mean(each, axis=0))
    return finite(slope.named("calibration_slope") | intercept.named("calibration_intercept"))


def calibration_note(line: Mapping[str, float]) -> list[str]:
    if "calibration_slope_low" not in line:
        return []
    note = (
        f"The held-out calibration slope is {held_out(line, 'calibration_slope')}, and the intercept "
        f"{held_out(line, 'calibration_intercept')}. Ideal are 1 and 0; a lower slope means too extreme probabilities."
    )
    return [afx.Sentence(note, about="calibration")]


def risk_groups(evidence: DataFrame) -> list[DataFrame]:
    """The recordings by their mean held-out `probability`, in groups of about equal size."""
    rows = evidence.assign(probability=evidence.groupby("record")["probability"].transform("mean"))
    rows = rows.drop_duplicates("record")
    count = int(np.clip(rows["patient"].nunique() // 10, 1, CALIBRATION_GROUPS))
    edges = np.quantile(rows["probability"], np.arange(1, count) / count)
    return [part for _, part in rows.groupby(np.searchsorted(edges, rows["probability"]))]


def calibration(
    groups: Sequence[DataFrame], observed: Sequence[afx.stats.Estimate], of: str, line: Mapping[str, float]
) -> tuple[afx.Table, afx.Plot]:
    import pandas as pd

    rows = [(part["patient"].nunique(), part["probability"].mean(), *seen) for part, seen in zip(groups, observed)]
    frame = pd.DataFrame(rows, columns=["patients", "predicted", "observed", "low", "high"])

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        unit_square(axes, "predicted probability", "observed share")
        axes.plot(frame["predicted"], frame["observed"], "o-", markersize=4, clip_on=False)
        axes.vlines(frame["predicted"], frame["low"], frame["high"])
        if "calibration_slope" in line:
            text = f"slope {line['calibration_slope']:.2f}\nintercept {line['calibration_intercept']:.2f}"
            axes.text(0.97, 0.03, text, ha="right", va="bottom")

    caption = (
        f"Calibration on held-out patients, in groups by their predicted probability of {of}, with 95 % intervals. "
        "A patient with several rows may be in more than one group."
    )
    return afx.Table("calibration", caption, frame), afx.Plot("calibration", caption, draw, size=(3.8, 3.6))
