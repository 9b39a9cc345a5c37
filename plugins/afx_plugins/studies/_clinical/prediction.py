"""What the ECG adds to the covariates, and whether probabilities can be taken at their word."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

PARTS = ("clinical", "ecg")  # the models beside the combined one. Their scores end in these names.
CALIBRATION_GROUPS = 5


def held_out(metrics: Mapping[str, float], score: str) -> str:
    value, low, high = (metrics[score + end] for end in ("", "_low", "_high"))
    return f"{value:.3f} ({low:.3f} to {high:.3f})" if np.isfinite(low + high) else f"{value:.3f}"


def added_value(
    findings: afx.Findings, score: str, title: str, covariates: Sequence[str], metrics: Mapping[str, float]
) -> afx.Findings:
    """Add the comparison of the three models, from `<score>_clinical`, `<score>_ecg`, `<score>` and `<score>_gain`."""
    import pandas as pd

    if f"{score}_gain" not in metrics:
        return findings
    models = {"clinical": "_clinical", "ECG": "_ecg", "combined": "", "combined minus clinical": "_gain"}
    rows = [
        (
            model,
            *(
                metrics.get(f"{name}{ending}{end}", np.nan)
                for name in (score, "brier")
                for end in ("", "_low", "_high")
            ),
        )
        for model, ending in models.items()
    ]
    frame = pd.DataFrame(rows, columns=["model", score, "low", "high", "brier", "brier_low", "brier_high"])
    caption = (
        f"Does the ECG add to {', '.join(covariates)}? Three models on the same held-out patients and folds, with 95 % "
        "intervals. A lower Brier score is better."
    )
    before, gain, low, high = (metrics[f"{score}_{key}"] for key in ("clinical", "gain", "gain_low", "gain_high"))
    verdict = "so the ECG adds to them" if low > 0 else "so the ECG is not shown to add anything"
    sentence = (
        f" The covariates alone give {title} {before:.3f}. The ECG changes that by {gain:+.3f} ({low:+.3f} to "
        f"{high:+.3f}), {verdict}."
    )
    method = "A clinical model, an ECG model and their combination were compared on the same folds."
    findings = findings.extended(
        tables=[afx.Table("added_value", caption, frame.dropna(axis=1, how="all"))], methods=[method]
    )
    return replace(findings, headline=findings.headline + sentence)


def risk_groups(evidence: DataFrame) -> list[DataFrame]:
    """The recordings by their mean held-out `probability`, in groups of about equal size."""
    rows = evidence.assign(probability=evidence.groupby("record")["probability"].transform("mean"))
    rows = rows.drop_duplicates("record")
    count = int(np.clip(rows["patient"].nunique() // 10, 1, CALIBRATION_GROUPS))
    edges = np.quantile(rows["probability"], np.arange(1, count) / count)
    return [part for _, part in rows.groupby(np.searchsorted(edges, rows["probability"]))]


def calibration(
    groups: Sequence[DataFrame], observed: Sequence[afx.stats.Estimate], of: str
) -> tuple[afx.Table, afx.Plot]:
    import pandas as pd

    rows = [(part["patient"].nunique(), part["probability"].mean(), *seen) for part, seen in zip(groups, observed)]
    frame = pd.DataFrame(rows, columns=["patients", "predicted", "observed", "low", "high"])

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.plot([0, 1], [0, 1], ":", color="0.5")
        axes.plot(frame["predicted"], frame["observed"], "o-", markersize=4, clip_on=False)
        axes.vlines(frame["predicted"], frame["low"], frame["high"])
        axes.set(xlabel="predicted probability", ylabel="observed share", xlim=(0, 1), ylim=(0, 1), aspect="equal")

    caption = (
        f"Calibration on held-out patients, in groups by their predicted probability of {of}, with 95 % intervals."
    )
    return afx.Table("calibration", caption, frame), afx.Plot("calibration", caption, draw, size=(3.8, 3.6))
