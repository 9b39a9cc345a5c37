"""The figures of a paired study."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._figures import ROC, unit_square
from afx_plugins.studies.paired.pairs import is_paired
from afx_plugins.studies.paired.settings import recommended
from afx_plugins.studies.paired.summary import leading

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Pairs = Mapping[str, tuple[np.ndarray, np.ndarray]]
EXAMPLE_S = 12.0
MOST_FEATURES = 8
MOST_CURVES = 7


def plots(
    data: afx.Measurements, rows: DataFrame, frame: DataFrame, pairs: Pairs, conditions: Sequence[str]
) -> list[afx.Plot]:
    main, stability = leading(frame).head(MOST_FEATURES), frame[frame["measure"] == "stability"].dropna(subset="auc")
    listed = [_change_plot(main, pairs, conditions)]
    of_maps = [name for name in data.features if name.startswith(("main_frequency", "stability"))]
    if of_maps and is_paired(mapped := rows.dropna(subset=of_maps[:1]), conditions).any():
        listed.append(_example_plot(data, mapped[is_paired(mapped, conditions)], conditions))
    if len(stability):
        listed.append(_range_plot(stability, conditions))
        best = recommended(stability).iloc[0]
        at_step = stability[stability["step_s"] == best["step_s"]]
        nearest = (at_step["threshold_hz"] - best["threshold_hz"]).abs().nsmallest(MOST_CURVES)
        stability = at_step.loc[nearest.index].sort_values("threshold_hz")
    return [*listed, _roc_plot(main, stability, pairs)]


def _change_plot(main: DataFrame, pairs: Pairs, conditions: Sequence[str]) -> afx.Plot:
    across = min(4, len(main))
    down = math.ceil(len(main) / across)

    def draw(figure: Figure) -> None:
        for place, name in enumerate(main["feature"], 1):
            axes, both = figure.add_subplot(down, across, place), np.array(pairs[name])
            axes.plot(both[:, :500], color="C0", alpha=0.4, linewidth=0.8, rasterized=both.shape[1] > 100)
            axes.plot(both.mean(1), "o-", color="black")
            axes.set_xticks([0, 1], conditions, parse_math=False)
            axes.set_xlim(-0.25, 1.25)
            axes.set_title(name, fontsize="small")

    caption = "Each patient's change (the first 500 at most), with the mean in black."
    return afx.Plot("changes", caption, draw, size=(max(3.0, min(7.0, 2.4 * across)), 2.8 * down))


def _example_plot(data: afx.Measurements, rows: DataFrame, conditions: Sequence[str]) -> afx.Plot:
    own = rows[rows["patient"] == rows["patient"].iloc[0]]

    def draw(figure: Figure) -> None:
        for axes, condition in zip(np.ravel(figure.subplots(1, 2, sharey=True)), conditions):
            record = own.loc[own["condition"] == condition, "record"].iloc[0]
            tf = data.analysis(record).time_frequency
            shown = tf.times < EXAMPLE_S
            power = tf.power[:, shown].clip(0)
            relative = power / (np.percentile(power, 99.8) or 1)
            mesh = axes.pcolormesh(tf.times[shown], tf.freqs, relative, vmin=0, vmax=1, rasterized=True)
            axes.set_title(f"{condition}: {record}", fontsize="medium", parse_math=False, gid="verbatim")
            axes.set_xlabel("time (s)")
            axes.grid(False)
        figure.axes[0].set_ylabel("frequency (Hz)")
        figure.colorbar(mesh, ax=figure.axes, label="relative power")

    caption = (
        "The time-frequency map of the first patient's f-waves in each condition, each on its own colour scale "
        "(as Figure 1 of Mora et al.)."
    )
    return afx.Plot("example_maps", caption, draw, size=(7.0, 2.8), traces=True)


def _range_plot(stability: DataFrame, conditions: Sequence[str]) -> afx.Plot:
    steps = stability.sort_values("threshold_hz").groupby("step_s")

    def draw(figure: Figure) -> None:
        panels = figure.subplots(2, len(steps), sharex=True, sharey="row", squeeze=False)
        for (top, bottom), (step, rows) in zip(panels.T, steps):
            at = rows["threshold_hz"]
            curves = (top, "range_before", "C0"), (top, "range_after", "C1"), (bottom, "auc", "C2")
            for axes, column, colour in curves:
                axes.plot(at, rows[column], ".-", color=colour, markersize=3)
                axes.fill_between(at, rows[f"{column}_low"], rows[f"{column}_high"], color=colour, alpha=0.15, lw=0)
            bottom.plot(at, rows["chance_auc"], ":", color="0.4")
            top.set_title(f"step {step:g} s", fontsize="medium")
        panels[0, 0].set_ylabel("range (%)")
        panels[1, 0].set_ylabel("AUC")
        for text in panels[0, 0].legend(panels[0, 0].lines, conditions, fontsize="small").get_texts():
            text.set_parse_math(False)
        figure.supxlabel("threshold (Hz)", fontsize="medium")

    caption = (
        "The index of stability at each threshold and time step. Above, its range across patients (as Figure 2 of Mora "
        "et al.); below, how well it tells the conditions apart, with chance dotted. Bands are 95 % intervals, "
        "where the patients are enough for one."
    )
    return afx.Plot("stability_range", caption, draw, size=(7.0, 4.2))


def _roc_plot(main: DataFrame, stability: DataFrame, pairs: Pairs) -> afx.Plot:
    panels = [("features", main, list(main["feature"]))]
    if len(stability):
        title = f"stability at a step of {stability['step_s'].iloc[0]:g} s"
        panels.append((title, stability, [f"{hz:g} Hz" for hz in stability["threshold_hz"]]))

    def draw(figure: Figure) -> None:
        from sklearn.metrics import roc_curve

        for axes, (title, rows, labels) in zip(np.ravel(figure.subplots(1, len(panels))), panels):
            for row, label in zip(rows.itertuples(), labels):
                false, true, _ = roc_curve(np.repeat([0, 1], row.pairs), row.direction * np.ravel(pairs[row.feature]))
                axes.plot(false, true, label=f"{afx.in_words(label)}: {row.auc:.2f}", linewidth=1.2, clip_on=False)
            unit_square(axes, *ROC)
            axes.set_title(title, fontsize="medium")
            axes.legend(loc="lower right", fontsize="x-small")

    caption = (
        "ROC curves for telling the second condition from the first, with their areas (as Figure 3 of Mora et al.)."
    )
    return afx.Plot("roc", caption, draw, size=(3.5 * len(panels), 3.6))
