"""The words, tables and figures of a study of stationarity."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._metrics import estimate_in
from afx_plugins.studies._wording import p_text, with_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

MOST_LISTED = 40  # patients that the report names one by one
MOST_PLOTS = 8
SUMMARY = ["feature", "mean", "sd", "min", "max", "within_sd", "icc", "icc_low", "icc_high", "f", "p", "p_holm"]


def headline(frame: DataFrame, patients: int, recordings: int) -> str:
    tested = frame.dropna(subset="p")
    first, significant = tested.iloc[0], int((tested["p_holm"] < 0.05).sum())
    icc = with_interval(estimate_in(first, "icc"), ".2f", remark="chance 0")
    return (
        f"{significant} of {len(tested)} features are shown to depend on the patient (F test, p < 0.05 after Holm's "
        f"correction; {recordings} recordings of {patients} patients). For {int((tested['icc_low'] > 0.5).sum())} of "
        f"them, over half of the variance is shown to lie between patients. {first['feature']}: intraclass correlation "
        f"{icc}, {p_text(first['p'])}."
    )


def tables(frame: DataFrame, anovas: Mapping[str, afx.stats.Anova], patients: Sequence[str]) -> list[afx.Table]:
    import pandas as pd

    each = {"patient": patients, "recordings": np.max([anova.sizes for anova in anovas.values()], axis=0)}
    for name, anova in anovas.items():
        each |= {f"{name}_mean": np.where(anova.sizes > 0, anova.means, np.nan), f"{name}_sd": anova.patient_sds}
    caption = (
        "Between against within patients: the mean, SD and range of all recordings, the pooled SD within a patient, "
        "the intraclass correlation with the F distribution's 95 % interval (0 by chance), and the F test, raw "
        "and corrected."
    )
    listed = len(patients) <= MOST_LISTED and len(anovas) <= 4
    return [
        afx.Table("stationarity", caption, frame[SUMMARY]),
        afx.Table("anova", "The analysis of variance in full, with 95 % intervals.", frame, shown=False),
        afx.Table("patients", "Each patient's mean and SD.", pd.DataFrame(each), shown=listed),
    ]


def plots(table: DataFrame, anovas: Mapping[str, afx.stats.Anova], patients: Sequence[str]) -> list[afx.Plot]:
    spreads = [_spread_plot(name, anova, patients) for name, anova in list(anovas.items())[:MOST_PLOTS]]
    return [_course_plot(table, next(iter(anovas)), patients[:6]), *spreads]


def _course_plot(table: DataFrame, feature: str, patients: Sequence[str]) -> afx.Plot:
    def draw(figure: Figure) -> None:
        rows = math.ceil(len(patients) / 3)
        panels = np.ravel(figure.subplots(rows, 3, sharey=True))
        for axes, patient in zip(panels, patients):
            values = table.loc[table["patient"] == patient, feature]
            axes.plot(np.arange(len(values)) + 1, values, "o-", markersize=4, rasterized=len(values) > 200)
            axes.set_title(patient, fontsize="medium", parse_math=False, gid="verbatim")
            axes.locator_params(axis="x", integer=True)
        for axes in panels[len(patients) :]:
            axes.remove()
        figure.supxlabel("recording", fontsize="medium")
        figure.supylabel(feature, fontsize="medium")

    caption = f"{feature} in each recording of the first {len(patients)} patients (as Figure 1 of Xi et al.)."
    return afx.Plot("recordings", caption, draw, size=(7.0, 4.0))


def _spread_plot(feature: str, anova: afx.stats.Anova, patients: Sequence[str]) -> afx.Plot:
    def draw(figure: Figure) -> None:
        axes, places, many = figure.subplots(), np.flatnonzero(anova.sizes), len(patients) > MOST_LISTED
        sds = np.nan_to_num(anova.patient_sds[places])
        axes.errorbar(places + 1, anova.means[places], sds, fmt="o", markersize=2 if many else 4, rasterized=many)
        axes.axhline(float(anova.mean), color="0.5", linestyle=":", linewidth=1)
        axes.set(xlabel="patient", ylabel=feature)
        if not many:
            axes.set_xticks(np.arange(len(patients)) + 1, patients, rotation=90, fontsize="small", parse_math=False)

    caption = f"{feature}: each patient's mean ± one SD, and the mean of all, dotted (as Figures 2 to 4 of Xi et al.)."
    return afx.Plot(f"patients_{feature}", caption, draw, size=(7.0, 3.0))
